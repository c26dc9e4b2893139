"""What a step leaves for a later one, or for the report: a dataclass or named tuple, as JSON."""

import json
from pathlib import Path
from typing import Annotated, TypeVar

import numpy as np
from pydantic import PlainValidator, TypeAdapter

from jishindo.motion.arrays import Floats

T = TypeVar("T")

# A field that is read back as an array.
Array = Annotated[Floats, PlainValidator(lambda values: np.array(values, float))]


def write_note(path: Path, note: object) -> None:
    text = json.dumps(note, default=lambda each: each.tolist() if hasattr(each, "tolist") else vars(each))
    path.write_text(text, encoding="utf-8")


def read_note(path: Path, kind: type[T]) -> T:
    return TypeAdapter(kind).validate_python(json.loads(path.read_bytes()))
