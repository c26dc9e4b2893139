"""What a catalogue covers, in years and on the map, and the periods of observation within that."""

from typing import Literal

import numpy as np
import polars as pl
from numpy.typing import NDArray

from jishindo.errors import InputError, Text, some
from jishindo.models import kano_kubo_katayama as classes
from jishindo.models.geodesy import RADIUS_KM
from jishindo.models.ground_motion import Integers
from jishindo.motion.arrays import Floats
from jishindo.processes.hazard_grid.inputs import HazardInputs

_YEAR_DAYS = 365.2425
_ENDS: tuple[tuple[float, Literal["lower", "higher"]], ...] = ((0.001, "lower"), (0.999, "higher"))


def _new_year_day(year: int) -> float:
    return float(np.datetime64(year - 1970, "Y").astype("datetime64[D]").astype(float))


def _silence_yr(days_in: Floats) -> float:
    """The time before the first event, if it is far longer than any gap that follows; else 0."""
    days = np.unique(days_in)[:200]
    if len(days) < 30 or days[0] < max(30, 3 * np.diff(days).max()) or days[0] > 366:
        return 0
    return float(min(days[0], 365)) / _YEAR_DAYS


def span(events: pl.DataFrame, years: Floats) -> tuple[float, float]:
    """
    From the first to the last of these years, in decimal years.

    They are whole, unless the catalogue's events of any size plainly start or stop within one.
    """
    first, end = int(years.min()), int(years.max()) + 1
    days = events.filter(pl.col("year").is_between(first - 1, end))["day"].drop_nulls().to_numpy()
    return first + _silence_yr(days - _new_year_day(first)), end - _silence_yr(_new_year_day(end) - days)


def _cut_off(years: Floats, counts: Integers, earliest: float) -> int:
    """How many of these rising years hold strays: a few events, and then a silence that the unbroken run after it rules out."""
    for index in np.flatnonzero(np.diff(years) > 1)[::-1] + 1:
        run, silence = slice(index, index + 5), years[index] - years[index - 1] - 1
        is_unbroken = np.ptp(years[run]) == len(years[run]) - 1 and years[index] > earliest
        before = counts[:index].sum()
        # A second catalogue that nearly joins the first hardly stretches the period.
        joins = before > 10 and silence < 0.1 * (years[-1] - years[index])
        if (
            is_unbroken
            and silence * np.median(counts[run]) > 50
            and before < 0.05 * counts.sum()
            and not joins
        ):
            return int(index)
    return 0


def _without_strays(years: Floats) -> Floats:
    own, counts = np.unique(years, return_counts=True)
    # Before 1885, the paper itself uses a sparse catalogue.
    first, last = (
        _cut_off(own, counts, classes.ERA_STARTS[1] + 1),
        _cut_off(-own[::-1], counts[::-1], -np.inf),
    )
    return np.extract((years >= own[first]) & (years <= own[-1 - last]), years)


def coverage(events: pl.DataFrame) -> list[float]:
    """West, south, east and north of what every large file covers, less the odd outlier."""
    large = events.filter(pl.len().over("upload", "file") >= max(100, len(events) / 10))
    boxes = [
        [
            np.quantile(values, share, method=method)
            for share, method in _ENDS
            for values in (each["lon"].to_numpy() % 360, each["lat"].to_numpy())
        ]
        for each in large.partition_by("upload", "file") or [events]
    ]
    return [round(float(each), 2) for each in (*np.max(boxes, axis=0)[:2], *np.min(boxes, axis=0)[2:])]


def _shown(year: float) -> str:
    return f"{year:.0f}" if year % 1 == 0 else f"{int(year)}-{int(year % 1 * 12) + 1:02}"


def reliable_eras(edges: Floats) -> Integers:
    """For each class, the first of these eras that the paper trusts, or else the last."""
    return np.minimum(np.searchsorted(edges[:-1], classes.FIRST_YEARS), len(edges) - 2)


def eras(
    inputs: HazardInputs, events: pl.DataFrame, years: Floats, warnings: list[Text]
) -> tuple[Floats, Integers]:
    """The edges of the eras, as (class, edge), and each class's reliable era. `years` are those of M 4.5 and up."""
    steady = _without_strays(years)
    start, stop = span(events, steady)
    if inputs.completeness and steady.min() > years.min():
        start = years.min()
    strays = years[
        ((years < steady.min()) & (not inputs.completeness))
        | ((years > steady.max()) & (not inputs.end_year))
    ]
    if len(strays):
        listing, run = some(f"{year:g}" for year in np.unique(strays)), f"{steady.min():g}-{steady.max():g}"
        warnings.append(
            Text(
                f"Events that lie years apart from the catalogue's run of {run} are not used: {len(strays):,} ({listing}). "
                "To use them, give `completeness` and `end_year`.",
                f"カタログの連続した期間（{run}）から離れた{len(strays):,}個の地震（{listing}）は使いません。"
                "使う場合は completeness と end_year を指定してください。",
            )
        )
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


def gap_warnings(events: pl.DataFrame, firsts: Floats, end: float) -> list[Text]:
    """Of the longest run of years with no event, in each class's period, where chance can't explain it."""
    size, years, gaps = classes.magnitude_class(events["magnitude"].to_numpy()), events["year"].to_numpy(), []
    for index, (label, first) in enumerate(zip(classes.CLASS_LABELS, firsts, strict=True)):
        own = years[(size == index) & (years >= np.floor(first)) & (years < end)]
        starts, stops = np.r_[first, np.unique(own) + 1], np.r_[np.unique(own), end]
        at, silence = (stops - starts).argmax(), (stops - starts).max()
        if len(own) and silence * len(own) > 15 * (end - first - silence):
            gaps.append(f"M {label}: {np.floor(starts[at]):g}-{np.ceil(stops[at]) - 1:g}")
    warning = Text(
        f"The catalogue has no event for years on end, within the period of observation ({some(gaps)}). "
        "If they are missing, those rates are too low.",
        f"観測期間内に地震のない期間があります（{some(gaps)}）。欠けているなら発生率が過小になります。",
    )
    return [warning] if gaps else []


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
