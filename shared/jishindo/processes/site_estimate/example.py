"""Twelve stations of the 2016 Kumamoto earthquake, as JMA published them."""

from importlib.resources import files
from typing import Any

from jishindo.examples import inline

_DEMO = "kumamoto_2016.csv"


def inputs() -> dict[str, Any]:
    return {
        "table": inline(files("jishindo.examples").joinpath(_DEMO).read_text(encoding="utf-8-sig"), _DEMO)
    }
