"""An example on made-up data."""

from typing import Any

from jishindo.examples import made_up, zipped


def inputs() -> dict[str, Any]:
    return {
        "record": zipped(made_up.small_records(1, 4.6)),
        "magnitude": 6,
        "distance_km": [15, 25, 40],
        "dip_deg": 60,
    }
