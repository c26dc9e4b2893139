"""
What a catalogue covers in years, in magnitude and on the map, and where it seems to lack events.

These rules are ours, not a paper's. Years are decimal, and days count from 1970 and are NaN for a partial date.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter
from scipy.special import xlogy

from jishindo.models import kano_kubo_katayama as classes
from jishindo.models.geodesy import RADIUS_KM
from jishindo.models.ground_motion import Integers
from jishindo.motion.arrays import Floats

_YEAR_DAYS = 365.2425
_ENDS: tuple[tuple[float, Literal["lower", "higher"]], ...] = ((0.001, "lower"), (0.999, "higher"))
# A step in the rate is of this ratio or more, and its likelihood-ratio statistic passes this.
_STEP_RATIO, _STEP_EVIDENCE = 1.5, 20
# A great earthquake leaves its region busier for decades, so a step that opens with a burst must be larger.
_STEP_RATIO_AFTER_BURST, _BURST_RATIO = 2.5, 4


def _silence_yr(days_in: Floats) -> float:
    """The time before the first event, if it is far longer than any gap that follows; else 0."""
    days = np.unique(days_in)[:200]
    if len(days) < 30 or days[0] < max(30, 3 * np.diff(days).max()) or days[0] > 366:
        return 0
    return float(min(days[0], 365)) / _YEAR_DAYS


def span(days: Floats, years: Floats) -> tuple[float, float]:
    """From the first to the last of these years: whole, unless the days plainly start or stop within one."""
    first, end = int(years.min()), int(years.max()) + 1
    new_years = (np.array([first - 1, first, end, end + 1]) - 1970).astype("datetime64[Y]")
    before, start, stop, after = new_years.astype("datetime64[D]").astype(float)
    days = days[(days >= before) & (days < after)]
    return first + _silence_yr(days - start), end - _silence_yr(stop - days)


def _cut_off(years: Floats, counts: Integers, earliest: float) -> int:
    """How many of these rising years hold strays: a few events, and then a silence that the unbroken run after it rules out."""
    for index in np.flatnonzero(np.diff(years) > 1)[::-1] + 1:
        run, silence = slice(index, index + 5), years[index] - years[index - 1] - 1
        is_unbroken = np.ptp(years[run]) == len(years[run]) - 1 and years[index] > earliest
        before = counts[:index].sum()
        # A second catalogue that nearly joins the first hardly stretches the period.
        joins = before > 10 and silence < 0.1 * (years[-1] - years[index])
        are_few = before < 0.05 * counts.sum() and not joins
        if is_unbroken and are_few and silence * np.median(counts[run]) > 50:
            return int(index)
    return 0


def unbroken_run(years: Floats) -> Floats:
    """The first and the last of the events' years, leaving out a few that lie years apart from the rest."""
    own, counts = np.unique(years, return_counts=True)
    # Before 1885, the paper itself uses a sparse catalogue.
    first = _cut_off(own, counts, classes.ERA_STARTS[1] + 1)
    return own[[first, -1 - _cut_off(-own[::-1], counts[::-1], -np.inf)]]


def lowest_magnitude(magnitudes: Floats) -> float | None:
    """Where the catalogue was cut, if it has enough events to tell. A 0 for "unknown" and the odd outlier don't move it."""
    known = np.sort(magnitudes[magnitudes > 0])
    return round(float(known[max(1, len(known) // 50)]), 1) if len(known) >= 30 else None


def gaps(magnitude: Floats, year: Floats, firsts: Floats, end: float) -> dict[int, tuple[int, int]]:
    """By class, the longest run of years with no event in its period, where chance would give it under e⁻¹⁵."""
    size, found = classes.magnitude_class(magnitude), {}
    for index, first in enumerate(firsts):
        own = year[(size == index) & (year >= np.floor(first)) & (year < end)]
        starts, stops = np.r_[first, np.unique(own) + 1], np.r_[np.unique(own), end]
        at, silence = (stops - starts).argmax(), (stops - starts).max()
        if len(own) and silence * len(own) > 15 * (end - first - silence):
            found[index] = int(np.floor(starts[at])), int(np.ceil(stops[at])) - 1
    return found


class Step(NamedTuple):
    """A lasting change in a class's rate. The rates are events a year."""

    year: int
    rate_before: float
    rate_after: float


def _split(counts: Floats, with_aftershocks: Integers) -> int:
    """The number of years before the likeliest step in these yearly counts, or 0 if none is plain."""
    # A burst of up to three years is cut down to what its neighbours would give by chance.
    usual = median_filter(counts, 7, mode="mirror")
    capped, years = np.minimum(counts, usual + 3 * np.sqrt(usual) + 2), np.arange(1, len(counts))
    total, before = capped.sum(), capped.cumsum()[:-1]
    early, late = before / years, (total - before) / years[::-1]
    busy_years = np.where(early > late, years, years[::-1])
    lasts = (busy_years >= 5) & (np.minimum(years, years[::-1]) >= 2)
    if not total or not lasts.any():
        return 0
    gain = 2 * (xlogy(before, early) + xlogy(total - before, late) - xlogy(total, total / len(counts)))
    at = int(np.argmax(gain * lasts))
    expected = np.where(np.arange(len(counts)) <= at, early[at], late[at])
    # Scatter beyond Poisson's weakens the evidence. A few busy years may be all burst, so there it counts in full.
    misfit = (capped if busy_years[at] >= 10 else counts) - expected
    scatter = max(1, (misfit**2 / np.maximum(expected, 0.1)).sum() / (len(counts) - 2))
    burst = with_aftershocks[at : at + 3].max() / (1 + np.median(with_aftershocks[at + 1 :]))
    ratio = _STEP_RATIO_AFTER_BURST if burst > _BURST_RATIO else _STEP_RATIO
    quiet, busy = sorted(np.split(capped, [at + 1]), key=np.mean)
    # A step stays up, where aftershocks die away.
    stays = min(third.mean() for third in np.array_split(busy, 3)) > (busy.mean() + 2 * quiet.mean()) / 3
    return (
        at + 1 if stays and busy.mean() >= ratio * quiet.mean() and gain[at] > _STEP_EVIDENCE * scatter else 0
    )


def steps(
    magnitude: Floats, year: Floats, firsts: Floats, end: float, is_main: NDArray[np.bool_] | None = None
) -> dict[int, Step]:
    """
    By class, the last step in the rate within the whole years of its period, by Poisson's likelihood ratio.

    A great earthquake's aftershocks raise the rate for years. With `is_main`, only main shocks can show a step.
    """
    size, found = classes.magnitude_class(magnitude), {}
    for index, first in enumerate(np.ceil(firsts).astype(int).tolist()):
        own, length = (size == index) & (year >= first) & (year < int(end)), max(0, int(end) - first)
        since = (year[own] - first).astype(int)
        counts = np.bincount(since, minlength=length)
        telling = counts if is_main is None else np.bincount(since[is_main[own]], minlength=length)
        while len(counts) >= 7 and (at := _split(telling.astype(float), counts)):
            first, before, counts, telling = first + at, counts[:at], counts[at:], telling[at:]
            found[index] = Step(first, float(before.mean()), float(counts.mean()))
    return found


def coverage(epicentres: Sequence[Floats]) -> list[float]:
    """West, south, east and north of what every large file covers, less the odd outlier. Each has rows of lon, lat."""
    whole = np.concatenate(epicentres)
    large = [each for each in epicentres if len(each) >= max(100, len(whole) / 10)] or [whole]
    boxes = [
        [
            np.quantile(own, share, method=way)
            for share, way in _ENDS
            for own in (each[:, 0] % 360, each[:, 1])
        ]
        for each in large
    ]
    return [round(float(each), 2) for each in (*np.max(boxes, axis=0)[:2], *np.min(boxes, axis=0)[2:])]


def reaches_past(box: Sequence[float], lat: Floats, lon: Floats, reach_km: float) -> NDArray[np.bool_]:
    """Whether the circle about each site leaves a box of west, south, east and north."""
    (west, south, east, north), angle = box, reach_km / RADIUS_KM
    tall, wide = (
        np.degrees(angle),
        np.degrees(np.arcsin(np.minimum(1, np.sin(angle) / np.cos(np.radians(lat))))),
    )
    return np.asarray(
        (lat - tall < south) | (lat + tall > north) | (lon % 360 - wide < west) | (lon % 360 + wide > east)
    )
