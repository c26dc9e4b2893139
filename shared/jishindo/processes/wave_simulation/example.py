"""A scenario, which needs no file."""

from typing import Any


def inputs() -> dict[str, Any]:
    return {"magnitude": 7, "distance_km": 30, "count": 20}
