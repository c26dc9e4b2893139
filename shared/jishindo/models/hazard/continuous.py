"""
Each source at its own magnitude and distance.

A site's rates are summed by the median and the sigma of the motion that they cause. A convolution with the lognormal
then gives its curves, so the cost of a source doesn't grow with the number of levels.
"""

import math

import numpy as np

from jishindo.models.ground_motion import GroundMotion, Integers
from jishindo.models.hazard import breakdown, kernel
from jishindo.models.hazard.curves import (
    LANES,
    LN_LOWEST,
    MOST_SIGMAS,
    Ladder,
    Singles,
    exceedance,
    require_room,
)
from jishindo.models.hazard.sources import KERNEL_REACH, Sources, ring_shares, rings_km
from jishindo.motion.arrays import Floats

# These spacings hold each source's rate within 1 % out to 4 sigmas.
_MAGNITUDE_STEP = 0.0125
_SIGMA_STEP_LN = 0.0125
_NODES_A_SIGMA, _NODES_A_SIGMA_TRUNCATED = 6, 20
_MOST_EXACT_MAGNITUDES = 200


def _on_magnitude_nodes(sources: Sources) -> tuple[Integers, Floats, Floats]:
    """Each point's source, magnitude and rate. Where magnitudes are many, a source is shared between two."""
    magnitude, every = sources.magnitude.round(6), np.arange(len(sources.magnitude))
    if len(np.unique(magnitude)) <= _MOST_EXACT_MAGNITUDES:
        return every, magnitude, sources.annual_rate
    node, upper = np.divmod((magnitude / _MAGNITUDE_STEP).round(6), 1)
    rates = np.concatenate([1 - upper, upper]) * np.tile(sources.annual_rate, 2)
    kept = rates > 0
    return np.tile(every, 2)[kept], (np.concatenate([node, node + 1]) * _MAGNITUDE_STEP)[kept], rates[kept]


def _sigma_nodes(sigmas: Singles) -> Floats:
    low, high = float(sigmas.min()), float(sigmas.max())
    even = np.geomspace(low, high, math.ceil(math.log(high / low) / _SIGMA_STEP_LN) + 1)
    distinct = np.unique(sigmas).astype(float)
    return distinct if len(distinct) <= max(4, len(even)) else even


def _densities(step_sigmas: float, truncation_sigma: float | None) -> tuple[int, Floats]:
    """The first step from the median that motion can fall in, and the chance of each, less the blur of the nodes."""
    below, above = (
        math.ceil(min(truncation_sigma or most, most) / step_sigmas) + 2 for most in (4.5, MOST_SIGMAS)
    )
    sigmas = np.arange(-below, above, dtype=float) * step_sigmas
    if truncation_sigma is None:
        # The spline has added a quarter of a step's square to the variance.
        chances = exceedance(sigmas / math.sqrt(1 - step_sigmas**2 / 4), None)
    else:
        # Reading the curves by straight lines adds another sixth.
        lower, at, upper = (
            exceedance(sigmas + shift * step_sigmas, truncation_sigma) for shift in (-1, 0, 1)
        )
        chances = at - (1 / 4 + 1 / 6) / 2 * (lower - 2 * at + upper)
    return -below - 1, -np.diff(chances, prepend=1, append=0)


class Continuous:
    """It sums in scratch space of its own, so each thread needs its own instance."""

    bin_edges = (breakdown.MAGNITUDE_EDGES, breakdown.DISTANCE_EDGES_KM)

    def __init__(
        self,
        sources: Sources,
        model: GroundMotion,
        truncation_sigma: float | None = None,
        smoothing_km: float = 0,
        farthest_km: float = 400,
    ) -> None:
        self.model, self._sources, self._truncation_sigma = model, sources, truncation_sigma
        self._smoothing_km, self._farthest_km = smoothing_km, float(farthest_km)
        rows, depth_terms = self._group(sources, model, coarse=bool(smoothing_km) or len(sources.steps) > 1)
        reach_km = math.hypot(farthest_km + 10, sources.depth_km.max())
        least = min(
            float(np.min(model.sigma_ln(int(k), np.array([m]), np.array([[1.0], [reach_km]]))))
            for k, m in rows
        )
        self._low_bits = 18 - (least < 0.45) - (least < 0.25)
        distances_km = kernel.distance_nodes_km(reach_km, self._low_bits)[:, None]
        shape = (len(rows), len(distances_km), model.measures)
        require_room(3 * math.prod(shape))
        medians, sigmas = np.empty(shape, np.float32), np.empty(shape, np.float32)
        for row, (kind, magnitude) in enumerate(rows):
            # Nothing is nearer than its depth, and a deep source's equation would run away there.
            own_km = np.maximum(distances_km, 0.95 * self._shallowest_km[int(kind)])
            medians[row] = model.ln_median(int(kind), np.array([magnitude]), own_km)
            sigmas[row] = np.round(model.sigma_ln(int(kind), np.array([magnitude]), own_km), 6)

        step = float(sigmas.min()) / (_NODES_A_SIGMA_TRUNCATED if truncation_sigma else _NODES_A_SIGMA)
        highest = float(medians.max() + depth_terms.max())
        # A median further below the ladder adds nothing to it.
        lowest = max(float(medians.min() + min(0, depth_terms.min())), LN_LOWEST - 5 * float(sigmas.max()))
        self._first_node = first = math.floor((lowest - LN_LOWEST) / step) - kernel.MARGIN
        per_class = math.ceil((max(highest, lowest) - LN_LOWEST) / step) + kernel.MARGIN + 1 - first
        self.ladder = Ladder.reaching(highest, float(sigmas.max()), truncation_sigma, step, model.measures)
        classes: list[tuple[int, float]] = []
        for measure in range(model.measures):
            own = _sigma_nodes(sigmas[..., measure])
            sigmas[..., measure] = np.interp(sigmas[..., measure], own, len(classes) + np.arange(len(own)))
            classes += [(measure, sigma) for sigma in own.tolist()]
        require_room(len(classes) * per_class * LANES)
        self._tables = (
            (medians - np.float32(LN_LOWEST)) / np.float32(step) - np.float32(first),
            sigmas,
            per_class,
        )
        self._groups = (*self._stretches, (depth_terms / step).astype(np.float32))
        self._rates = np.zeros((len(classes), per_class, LANES), np.float32)
        bands = [_densities(step / sigma, truncation_sigma) for _, sigma in classes]
        self._bands = np.array(
            [(own[0], start, len(each)) for own, (start, each) in zip(classes, bands, strict=True)], np.int32
        )
        self._densities = np.zeros((len(bands), self._bands[:, 2].max() + 3), np.float32)
        for padded, (_, each) in zip(self._densities, bands, strict=True):
            padded[: len(each)] = each
        self._rings = (np.zeros(0, np.float32), np.zeros((0, 0), np.float32), 0.0, 0.0)
        if smoothing_km:
            step_km, kernel_km = smoothing_km / 16, KERNEL_REACH * smoothing_km
            centres_km = np.arange(0, farthest_km + kernel_km + 30, step_km)
            shares = ring_shares(centres_km, smoothing_km, farthest_km).T.astype(np.float32, order="C")
            self._rings = (
                rings_km(smoothing_km, farthest_km)[0].astype(np.float32),
                shares,
                step_km,
                kernel_km,
            )

    def _group(self, sources: Sources, model: GroundMotion, coarse: bool) -> tuple[Floats, Floats]:
        """Sorts the points into groups. Returns the tables' rows as (kind, magnitude), and each group's depth term."""
        source, magnitude, rate = _on_magnitude_nodes(sources)
        depth_km = sources.depth_km[source]
        kind = model.kinds(depth_km, sources.tectonic[source])
        self._shallowest_km = {int(each): float(depth_km[kind == each].min()) for each in np.unique(kind)}
        depths_km, which = np.unique(depth_km.round(0 if coarse else 2), return_inverse=True)
        terms, level = np.unique(model.depth_term(depths_km), axis=0, return_inverse=True)
        order = np.lexsort((level[which], magnitude, kind))
        keys = np.column_stack([kind, magnitude, level[which]])[order]
        starts = np.flatnonzero(np.r_[True, (keys[1:] != keys[:-1]).any(axis=1)])
        self._points = np.column_stack([sources.position_km[source], depth_km**2, rate])[order].astype(
            np.float32
        )
        each = len(sources.steps)
        keys, ends = keys[starts].repeat(each, axis=0), np.r_[starts[1:], len(order)]
        keys[:, 1] += np.tile(sources.steps, len(starts))
        rows, row = np.unique(keys[:, :2], axis=0, return_inverse=True)
        self._stretches = (
            np.column_stack([starts.repeat(each), ends.repeat(each), row]).astype(np.int32),
            np.tile(sources.shares, len(starts)).astype(np.float32),
        )
        return rows, terms[keys[:, 2].astype(int)]

    def curves(self, sites_km: Floats) -> Singles:
        """Annual rates of exceedance for LANES sites, as (measure, rung, site). Fastest where they lie together."""
        kernel.gather(
            sites_km.T.astype(np.float32, order="C"),
            self._points,
            self._groups,
            self._tables,
            self._rings,
            self._farthest_km,
            self._low_bits,
            self._rates.reshape(-1),
        )
        curves = np.zeros((self._tables[0].shape[2], self.ladder.rungs, LANES), np.float32)
        kernel.spread(self._rates, self._densities, self._bands, self._first_node, curves)
        return curves

    def break_down(self, site_km: Floats, levels_gal: Floats) -> breakdown.Breakdown:
        """By a direct sum over the sources."""
        rows = breakdown.seen_from(site_km, self._sources, self.model, self._smoothing_km, self._farthest_km)
        return breakdown.break_down(rows, self.model, levels_gal, self._truncation_sigma)
