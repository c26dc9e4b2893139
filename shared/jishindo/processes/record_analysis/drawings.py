"""The strongest waves, which the parts and the merge keep for the report."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from jishindo.motion.arrays import Floats

MOST = 8


class Drawing(NamedTuple):
    # The record's row, in its part's table or in `measures`.
    row: int
    waves_gal: Floats
    pseudo_velocity_cm_s: Floats


def write(drawings: Iterable[Drawing], folder: Path) -> None:
    text = json.dumps([each._asdict() for each in drawings], default=np.ndarray.tolist)
    (folder / "drawings.json").write_text(text, encoding="utf-8")


def read(folder: Path) -> list[Drawing]:
    return [
        Drawing(each["row"], np.array(each["waves_gal"]), np.array(each["pseudo_velocity_cm_s"]))
        for each in json.loads((folder / "drawings.json").read_bytes())
    ]
