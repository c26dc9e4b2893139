"""An example on made-up data."""

from typing import Any

from jishindo.examples import inline, made_up


def inputs() -> dict[str, Any]:
    return {
        "catalog": inline(made_up.catalog(), "made-up-catalog.csv"),
        "sites": inline("name,lat,lon,vs30_m_s\nA,35.5,139.8,250\nB,36.4,139.1,600\n", "sites.csv"),
        "smoothing_km": 25,
        "return_periods_yr": [50, 150],
    }
