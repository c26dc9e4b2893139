"""Kano, Kubo and Katayama: rates of earthquakes in 5 rings about a site and 5 classes of magnitude."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jishindo.models.geodesy import chord_km
from jishindo.models.ground_motion import Integers
from jishindo.motion.arrays import Floats
from jishindo.motion.recurrence import compiled

CITATION = "Kano, Kubo and Katayama (嘉納・久保・片山; our copy has no title)"
RING_EDGES_KM = (0, 20, 60, 120, 200, 400)
# Where each class starts, for magnitudes that are rounded to a tenth: 4.5, 5.4, 6.1, 6.8 and 7.5.
CLASS_STARTS = (4.45, 5.35, 6.05, 6.75, 7.45)
CLASS_EDGES = np.array([*CLASS_STARTS, np.inf])
CLASS_LABELS = ("4.5-5.3", "5.4-6.0", "6.1-6.7", "6.8-7.4", "7.5-")
ERA_STARTS = (1601, 1885, 1926, 1961)
# The reliable first years. Class 5 is reliable from 1885, and goes back to 1601 by the authors' judgement.
FIRST_YEARS = (1961, 1926, 1885, 1885, 1601)


def magnitude_class(magnitude: Floats) -> Integers:
    """0 to 4, or -1 below M 4.5."""
    return np.searchsorted(CLASS_STARTS, magnitude + 1e-9, side="right") - 1


def ring(distance_km: Floats) -> Integers:
    """0 to 4, from the epicentral distance: Table 1's D1 to D5."""
    return np.searchsorted(RING_EDGES_KM[1:-1], distance_km, side="right")


@compiled
def _count(sites: Floats, events: Floats, groups: Integers, edges: Floats, out: Floats) -> None:
    x, y, z = sites[0], sites[1], sites[2]
    spread = np.sqrt(((x - x[0]) ** 2 + (y - y[0]) ** 2 + (z - z[0]) ** 2).max()) + 1e-6
    for event in range(len(events)):
        ex, ey, ez = events[event, 0], events[event, 1], events[event, 2]
        away = (x[0] - ex) ** 2 + (y[0] - ey) ** 2 + (z[0] - ez) ** 2
        group = groups[event]
        # Most events lie in one ring for a whole block of neighbours, and are counted once for all.
        for edge in range(len(edges) - 1, -1, -1):
            if away > (edges[edge] + spread) ** 2:
                break
            if away < max(0.0, edges[edge] - spread) ** 2:
                out[group, edge, len(x)] += 1
                continue
            for site in range(len(x)):
                own = (x[site] - ex) ** 2 + (y[site] - ey) ** 2 + (z[site] - ez) ** 2
                out[group, edge, site] += own < edges[edge] ** 2


def count(sites_km: Floats, events_km: Floats, groups: Integers, group_count: int) -> Floats:
    """Events as (site, ring, group), from cartesian positions. Fastest for sites that lie together."""
    within = np.zeros((group_count, 5, len(sites_km) + 1))
    _count(np.ascontiguousarray(sites_km.T), events_km, groups, chord_km(RING_EDGES_KM[1:]), within)
    return np.diff(within[..., :-1] + within[..., -1:], axis=1, prepend=0).T


class Periods(NamedTuple):
    """Equation 1's n and T, and the year in which T starts. The class is on the last axis."""

    events: Floats
    years: Floats
    first_year: Floats


class Eras(NamedTuple):
    """The stretches of time from which each class's period of observation is chosen."""

    # In years, as (class, edge), oldest first.
    edges: Floats
    # For each class, the era in which its period starts at the latest.
    reliable: Integers

    @classmethod
    def by_rule(cls, edges: Floats) -> "Eras":
        """A class is reliable from the first of these eras that the paper trusts, or else from the last."""
        reliable = np.minimum(np.searchsorted(edges[:-1], FIRST_YEARS), len(edges) - 2)
        return cls(np.tile(edges, (5, 1)), reliable)

    @classmethod
    def within(cls, start: float, end: float) -> "Eras":
        """The paper's eras, cut to a catalogue's years."""
        return cls.by_rule(np.unique(np.clip([*ERA_STARTS, end], start, end)).astype(float))

    @classmethod
    def given(cls, first_years: Sequence[int], end: float) -> "Eras":
        """One era for each class, which leaves nothing to choose."""
        return cls(np.column_stack([first_years, np.full(5, end)]).astype(float), np.zeros(5, np.intp))

    def groups(self, magnitude: Floats, year: Floats) -> Integers:
        """For events of M 4.5 and up, the place in (class, era) flattened, or -1 outside the eras."""
        size = magnitude_class(magnitude)
        # A catalogue that starts within a year holds nothing from before its start.
        era = (year[:, None] >= np.floor(self.edges[size, :-1])).sum(axis=1) - 1
        return np.where(
            (era >= 0) & (year < self.edges[size, -1]), size * (self.edges.shape[1] - 1) + era, -1
        )

    def periods(self, counts: Floats) -> Periods:
        """
        The paper's rule: from each class's reliable era, step back an era while the rate of all rings rises.

        `counts` is (..., ring, class, era). The events are (..., ring, class), and the years (..., 1, class).
        """
        years, total = np.diff(self.edges), counts.sum(axis=-3, keepdims=True)
        since_n, since_years = (np.cumsum(each[..., ::-1], axis=-1)[..., ::-1] for each in (total, years))
        first = np.broadcast_to(self.reliable, total.shape[:-1]).copy()
        for era in range(counts.shape[-1] - 1, 0, -1):
            rises = since_n[..., era - 1] * since_years[:, era] > since_n[..., era] * since_years[:, era - 1]
            first[(first == era) & rises] = era - 1
        kept = np.arange(counts.shape[-1]) >= first[..., None]
        return Periods(
            (counts * kept).sum(axis=-1), (years * kept).sum(axis=-1), self.edges[np.arange(5), first]
        )

    def of_all(self, counts: Floats | Integers) -> Periods:
        """The same rule for all events together, from counts as (class, era)."""
        return Periods._make(each[0] for each in self.periods(counts[None].astype(float)))


def annual_rates(counts: Floats, years: Floats, prior_count: float) -> Floats:
    """Equation 1, ν = (n + 1) / T a year, with `prior_count` for the 1."""
    return np.asarray((counts + prior_count) / years)
