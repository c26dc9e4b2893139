"""What a catalogue covers, in years and on the map, and the periods of observation within that."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from jishindo.errors import InputError, Text, some
from jishindo.models import kano_kubo_katayama as classes
from jishindo.models.geodesy import RADIUS_KM
from jishindo.models.ground_motion import Integers
from jishindo.motion.arrays import Floats
from jishindo.processes.hazard_grid import HazardInputs

_YEAR_DAYS = 365.2425


def _new_year_day(year: int) -> float:
    return float(np.datetime64(year - 1970, "Y").astype("datetime64[D]").astype(float))


def _silence_yr(days_in: Floats) -> float:
    """The time before the first event, if it is far longer than any gap that follows; else 0."""
    days = np.unique(days_in)[:200]
    if len(days) < 30 or days[0] < max(30, 3 * np.diff(days).max()) or days[0] > 366:
        return 0
    return float(min(days[0], 365)) / _YEAR_DAYS


def span(events: pl.DataFrame) -> tuple[float, float]:
    """In decimal years. Whole years, unless the catalogue plainly starts or stops within one."""
    years, days = events["year"].to_numpy(), events["day"].drop_nulls().to_numpy()
    first, end = int(years.min()), int(years.max()) + 1
    return first + _silence_yr(days - _new_year_day(first)), end - _silence_yr(_new_year_day(end) - days)


def _shown(year: float) -> str:
    return f"{year:.0f}" if year % 1 == 0 else f"{int(year)}-{int(year % 1 * 12) + 1:02}"


def reliable_eras(edges: Floats) -> Integers:
    """For each class, the first of these eras that the paper trusts, or else the last."""
    return np.minimum(np.searchsorted(edges[:-1], classes.FIRST_YEARS), len(edges) - 2)


def eras(inputs: HazardInputs, start: float, stop: float, warnings: list[Text]) -> tuple[Floats, Integers]:
    """The edges of the eras, as (class, edge), and each class's reliable era."""
    end = stop if inputs.end_year is None else inputs.end_year + 1
    if end > stop:
        last = _shown(stop if stop % 1 else stop - 1)
        warnings.append(
            Text(
                f"`end_year` is {inputs.end_year}, but the catalogue ends in {last}. The rates are too low.",
                f"end_year は{inputs.end_year}ですが、カタログは{last}年までです。発生率が過小になります。",
            )
        )
    if inputs.completeness:
        firsts = np.array(inputs.completeness, float)
        if firsts.max() >= end:
            raise InputError(
                f"completeness: {firsts.max():g} is after the catalogue's end.",
                f"completeness: {firsts.max():g}年はカタログの終わりより後です。",
            )
        if early := [
            f"M {label} ({first:g})"
            for label, first in zip(classes.CLASS_LABELS, firsts, strict=True)
            if first < start
        ]:
            warnings.append(
                Text(
                    f"The period of observation starts before the catalogue does ({_shown(start)}) for {some(early)}. "
                    "Those rates are too low.",
                    f"{some(early)} の観測期間が、カタログの始まり（{_shown(start)}年）より前からです。発生率が過小になります。",
                )
            )
        return np.column_stack([firsts, np.full(5, end)]), np.zeros(5, np.intp)
    if end <= max(start, classes.ERA_STARTS[0]):
        raise InputError(
            "the catalogue has no events from 1601 to `end_year`. Give `completeness` and `end_year`.",
            "1601年から end_year までの地震がありません。completeness と end_year を指定してください。",
        )
    edges = np.unique(np.clip([*classes.ERA_STARTS, end], start, end)).astype(float)
    return np.tile(edges, (5, 1)), reliable_eras(edges)


def gap_warnings(years: Floats, magnitudes: Floats, edges: Floats) -> list[Text]:
    """`years` are those of all the events of M 4.5 and up, and `edges` the periods of observation."""
    warnings, latest = (
        [],
        np.arange(max(int(edges[0, 0]), years.min()), min(np.ceil(edges[0, -1]), years.max() + 1)),
    )
    counts = np.array([np.count_nonzero(years == year) for year in latest])
    if counts.any() and np.median(counts[counts > 0]) >= 15 and len(empty := latest[counts == 0]):
        listing = some(f"{year:g}" for year in empty)
        warnings.append(
            Text(
                f"The catalogue has no event in {len(empty)} years of the period of observation ({listing}). "
                "If they are missing, the rates are too low.",
                f"観測期間のうち{len(empty)}年（{listing}）に地震がありません。欠けているなら発生率が過小になります。",
            )
        )
    if magnitudes.min() > 4.65 and len(magnitudes) >= 30:
        warnings.append(
            Text(
                f"The catalogue has nothing below M {magnitudes.min():g}, so the hazard from M 4.5 up to that is missing.",
                f"カタログに M{magnitudes.min():g} 未満の地震がないため、M4.5 からそこまでの寄与が含まれません。",
            )
        )
    return warnings


def reaches_past(coverage: list[float], lat: Floats, lon: Floats, reach_km: float) -> NDArray[np.bool_]:
    west, south, east, north = coverage
    angle = reach_km / RADIUS_KM
    tall, wide = (
        np.degrees(angle),
        np.degrees(np.arcsin(np.minimum(1, np.sin(angle) / np.cos(np.radians(lat))))),
    )
    return np.asarray(
        (lat - tall < south) | (lat + tall > north) | (lon % 360 - wide < west) | (lon % 360 + wide > east)
    )
