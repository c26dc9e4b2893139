"""Sites about one earthquake: by distance, or by position."""

import unicodedata
from typing import IO

import numpy as np
import polars as pl

from jishindo.errors import InputError, Text
from jishindo.formats.tables.small_tables import (
    GROUND,
    NAME,
    POSITION,
    numbers,
    positions,
    site_names,
    small_table,
    unused_columns,
)
from jishindo.models.geodesy import azimuth_deg, distance_km

FARTHEST_KM = 2000
_PATTERNS = {
    "name": NAME,
    "ground": GROUND,
    "distance_km": "(?:epicentral)?distance(?:km)?|(?:震央)?距離(?:km)?",
    "azimuth_deg": "azimuth|bearing|方位角?",
    **POSITION,
}
_GROUNDS = {
    "rock": ("岩", "岩盤", "岩質"),
    "gravel": ("礫", "砂礫", "礫質", "gravelly"),
    "sand": ("砂", "砂質", "sandy"),
    "clay": ("粘土", "粘土質", "シルト", "シルト質", "silt", "silty", "clayey"),
}


def ground_name(typed: str) -> str:
    """One of Katada and Hoshiya's four classes in its usual spellings, or else the user's own class."""
    plain = unicodedata.normalize("NFKC", typed).lower().strip()
    return next((name for name, others in _GROUNDS.items() if plain.removesuffix("地盤") in others), plain)


def read_sites(
    name: str,
    stream: IO[bytes],
    epicentre: list[float] | None,
    warnings: list[Text],
    usual_epicentre: list[float] | None = None,
) -> pl.DataFrame:
    """`line`, `site`, `ground`, epicentral `distance_km`, and `azimuth_deg`, which is NaN if unknown."""
    with small_table(name, stream, _PATTERNS, ("distance_km",), ("lat", "lon")) as table:
        rows = table.rows
        # Stated distances yield only to an epicentre that the user gave.
        epicentre = epicentre or (None if "distance_km" in rows.columns else usual_epicentre)
        warnings += unused_columns(table.ignored_headings)
        if epicentre and {"lat", "lon"} <= set(rows.columns):
            lat, lon = positions(table)
            distance, azimuth = (
                measure(epicentre[0], epicentre[1], lat, lon) for measure in (distance_km, azimuth_deg)
            )
            if distance.max() > FARTHEST_KM:
                line = rows["line"][int(distance.argmax())]
                raise InputError(
                    f"line {line} is {distance.max():,.0f} km from the epicentre. The limit is {FARTHEST_KM:,} km.",
                    f"{line}行目は震央から{distance.max():,.0f} km離れています（上限{FARTHEST_KM:,} km）。",
                )
        elif "distance_km" in rows.columns:
            distance = numbers(rows, "distance_km", 0, FARTHEST_KM, unit="km")
            azimuth = numbers(rows, "azimuth_deg", -360, 360, optional=True)
        else:
            raise InputError(
                "it gives positions, so the input `epicentre` is needed.",
                "緯度・経度の表には入力 epicentre が必要です。",
            )
        typed = rows["ground"] if "ground" in rows.columns else pl.Series([None] * len(rows), dtype=pl.String)
        ground = typed.replace({each: ground_name(each) for each in typed.drop_nulls().unique()})
        columns = {"line": rows["line"], "site": site_names(rows), "ground": ground}
        return pl.DataFrame(columns | {"distance_km": distance, "azimuth_deg": np.asarray(azimuth)})
