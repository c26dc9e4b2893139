"""An example on made-up data."""

from typing import Any

from jishindo.examples import made_up, zipped


def inputs() -> dict[str, Any]:
    return {"records": zipped(made_up.small_records(4))}
