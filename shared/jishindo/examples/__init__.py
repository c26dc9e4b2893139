"""For each process, inputs that run with no outside data. Everything but the demo's table is made up."""

import base64
import io
import zipfile
from collections.abc import Callable, Mapping
from importlib.resources import files
from typing import Any

from jishindo.examples import made_up

_DEMO = "kumamoto_2016.csv"


def inline(text: str, name: str = "table.csv") -> dict[str, str]:
    """As a file input."""
    return {"value": text, "name": name}


def zipped(members: Mapping[str, bytes | str], name: str = "made-up-records.zip") -> dict[str, str]:
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as bundle:
        for member, content in members.items():
            bundle.writestr(zipfile.ZipInfo(member), content, zipfile.ZIP_DEFLATED, 1)
    return {"value": base64.b64encode(stream.getvalue()).decode(), "encoding": "base64", "name": name}


def _strong(earthquakes: int, stations: int) -> dict[str, Any]:
    return {"records": zipped(made_up.strong_records(earthquakes, stations))}


EXAMPLES: dict[str, Callable[[], dict[str, Any]]] = {
    "site-estimate": lambda: {
        "table": inline(files(__package__).joinpath(_DEMO).read_text(encoding="utf-8-sig"), _DEMO)
    },
    "record-analysis": lambda: _strong(1, 3),
    "site-model-fit": lambda: _strong(6, 4),
    "wave-simulation": lambda: {"magnitude": 7, "distance_km": 30, "count": 20},
    "wave-model-fit": lambda: _strong(6, 3),
    "hazard-grid": lambda: {
        "catalog": inline(made_up.catalog(), "made-up-catalog.csv"),
        "sites": inline("name,lat,lon,vs30_m_s\nA,35.5,139.8,250\nB,36.4,139.1,600\n", "sites.csv"),
        "smoothing_km": 25,
        "return_periods_yr": [50, 150],
    },
    "wave-library": lambda: _strong(10, 3),
    # The paper's own example.
    "wave-prediction": lambda: {
        "magnitude": 6.5,
        "depth_km": 20,
        "sites": inline(
            "name,ground,distance_km\n芝公園,gravel,21\n南砂,sand,16\n大島,clay,13\n", "sites.csv"
        ),
    },
    "green-function-fit": lambda: {"records": zipped(made_up.small_records(4))},
    "green-synthesis": lambda: {
        "record": zipped(made_up.small_records(1, 4.6)),
        "magnitude": 6,
        "distance_km": [15, 25, 40],
        "dip_deg": 60,
    },
}
