"""An example on made-up data."""

from typing import Any

from jishindo.examples import strong_records


def inputs() -> dict[str, Any]:
    return strong_records(1, 3)
