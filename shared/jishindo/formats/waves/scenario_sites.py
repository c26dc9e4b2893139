"""Sites about one earthquake: by distance, or by position."""

import re
import unicodedata
from typing import IO

import numpy as np
import polars as pl

from jishindo.errors import InputError, Text, some
from jishindo.formats.tables.headers import OTHER
from jishindo.formats.tables.reader import Table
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
from jishindo.motion.arrays import Floats

FARTHEST_KM = 2000
_PATTERNS = {
    "name": NAME,
    "ground": GROUND,
    "distance_km": "(?:(?:epicentral)?(?:distance|dist)|(?:震央)?距離|repi|δ){1,2}(?:km|kmkm|m)?",
    "other_distance": "(?:(?:hypocentral|rupture|fault|closest)(?:distance|dist)|"
    "(?:震源|断層|断層最短|等価震源)距離|rhypo?|rrup)(?:km|m)?",
    "azimuth_deg": "(?:azimuth|bearing|方位角?)(?:deg)?",
    **POSITION,
    # In a row of units under the headings.
    OTHER: "k?m|deg",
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


def _stated(table: Table, optional: bool) -> tuple[Floats, Floats]:
    """Distances and azimuths as typed, with NaN where blank."""
    column = table.columns.get("distance_km")
    in_metres = column and re.search(r"(?i)(?<![a-z])m\W*$", unicodedata.normalize("NFKC", column.heading))
    scale, unit = (1000, "m") if in_metres else (1, "km")
    distance = (
        numbers(table.rows, "distance_km", 0, FARTHEST_KM * scale, optional=optional, unit=unit) / scale
    )
    return distance, numbers(table.rows, "azimuth_deg", -360, 360, optional=True, unit="[°度]")


def _from_positions(table: Table, epicentre: list[float], warnings: list[Text]) -> tuple[Floats, Floats]:
    lat, lon = positions(table)
    distance, azimuth = (
        measure(epicentre[0], epicentre[1], lat, lon) for measure in (distance_km, azimuth_deg)
    )
    if distance.max() > FARTHEST_KM:
        line = table.rows["line"][int(distance.argmax())]
        raise InputError(
            f"line {line} is {distance.max():,.0f} km from the epicentre. The limit is {FARTHEST_KM:,} km.",
            f"{line}行目は震央から{distance.max():,.0f} km離れています（上限{FARTHEST_KM:,} km）。",
        )
    stated_km, stated_deg = _stated(table, optional=True)
    turn_deg = np.abs((stated_deg - azimuth + 180) % 360 - 180)
    is_off = (np.abs(stated_km - distance) > 1 + 0.05 * distance) | (np.radians(turn_deg - 5) * distance > 1)
    if where := some(table.rows["line"].filter(pl.Series(is_off))):
        warnings.append(
            Text(
                f"`sites`, line {where}: the stated distance or azimuth is not that of the position from the epicentre. "
                "The positions were used.",
                f"sites の{where}行目は、距離か方位角が、緯度・経度と震央から求めた値と合いません。緯度・経度を使いました。",
            )
        )
    return distance, azimuth


def read_sites(
    name: str,
    stream: IO[bytes],
    epicentre: list[float] | None,
    warnings: list[Text],
    usual_epicentre: list[float] | None = None,
    unused: str = "",
) -> pl.DataFrame:
    """
    `line`, `site`, `ground`, epicentral `distance_km`, and `azimuth_deg`, which is NaN if unknown.

    `unused` names a field that the job has no use for.
    """
    forms, also = (("distance_km",), ("lat", "lon")), (("other_distance",),)
    with small_table(name, stream, _PATTERNS, *forms, also=also, warnings=warnings) as table:
        rows, has_positions = table.rows, {"lat", "lon"} <= table.columns.keys()
        # Stated distances yield only to an epicentre that the user gave.
        origin = epicentre or (None if "distance_km" in table.columns else usual_epicentre)
        idle = ["other_distance", unused, *(() if origin and has_positions else ("lat", "lon"))]
        warnings += unused_columns(
            [
                *table.ignored_headings,
                *(table.columns[each].heading for each in idle if each in table.columns),
            ]
        )
        if origin and has_positions:
            distance, azimuth = _from_positions(table, origin, warnings)
        elif "distance_km" in table.columns:
            distance, azimuth = _stated(table, optional=False)
        elif not has_positions:
            heading = table.columns["other_distance"].heading
            raise InputError(
                f"{heading!r} is not the epicentral distance. Give that as `distance_km`, or give `lat,lon`.",
                f"「{heading}」は震央距離ではありません。震央距離を distance_km に記すか、lat,lon を記してください。",
            )
        else:
            raise InputError(
                "it gives positions, so the input `epicentre` is needed.",
                "緯度・経度の表には入力 epicentre が必要です。",
            )
        typed = rows["ground"] if "ground" in rows.columns else pl.Series([None] * len(rows), dtype=pl.String)
        ground = typed.replace({each: ground_name(each) for each in typed.drop_nulls().unique()})
        columns = {"line": rows["line"], "site": site_names(rows), "ground": ground}
        return pl.DataFrame(columns | {"distance_km": distance, "azimuth_deg": np.asarray(azimuth)})
