"""
Each source at its own magnitude and distance.

A site's rates are summed by the median and the sigma of the motion that they cause. One product with a table of
chances then gives its curves, so the cost of a source doesn't grow with the number of levels.
"""

import math

import numpy as np
from scipy.linalg import toeplitz

from jishindo.errors import InputError
from jishindo.models.ground_motion import GroundMotion, Integers
from jishindo.models.hazard import kernel
from jishindo.models.hazard.curves import LANES, LN_LOWEST, Ladder, Singles, exceedance
from jishindo.models.hazard.sources import KERNEL_REACH, Sources, ring_shares, rings_km
from jishindo.motion.arrays import Floats

# These spacings hold each source's rate within 1 % out to 4 sigmas.
_MAGNITUDE_STEP = 0.0125
_SIGMA_STEP_LN = 0.0125
_NODES_A_SIGMA, _NODES_A_SIGMA_TRUNCATED = 6, 20
_MOST_EXACT_MAGNITUDES = 200
_MOST_TABLE_VALUES = 40_000_000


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


def _deconvolved(steps: Floats, step_sigmas: float, truncation_sigma: float | None) -> Floats:
    """The chances at these steps above the median, less the blur of sharing a rate among nodes."""
    if truncation_sigma is None:
        # The spline has added a quarter of a step's square to the variance.
        return exceedance(steps * step_sigmas / math.sqrt(1 - step_sigmas**2 / 4), None)
    below, at, above = (exceedance((steps + shift) * step_sigmas, truncation_sigma) for shift in (-1, 0, 1))
    # Reading the curves by straight lines adds another sixth.
    return at - (1 / 4 + 1 / 6) / 2 * (below - 2 * at + above)


def _within_memory(values: int) -> None:
    if values > _MOST_TABLE_VALUES:
        raise InputError(
            "the tables for this model and these sources would be too large. Ask for fewer `periods_s` at a time.",
            "このモデルと震源では計算表が大きくなりすぎます。periods_s を減らしてください。",
        )


class Continuous:
    def __init__(
        self,
        sources: Sources,
        model: GroundMotion,
        truncation_sigma: float | None = None,
        smoothing_km: float = 0,
        farthest_km: float = 400,
    ) -> None:
        self._farthest_km = float(farthest_km)
        rows, depth_terms = self._group(sources, model, coarse=bool(smoothing_km) or len(sources.steps) > 1)
        reach_km = math.hypot(farthest_km + 10, sources.depth_km.max())
        least = min(
            float(np.min(model.sigma_ln(int(k), np.array([m]), np.array([[1.0], [reach_km]]))))
            for k, m in rows
        )
        self._low_bits = 18 - (least < 0.45) - (least < 0.25)
        distances_km = kernel.distance_nodes_km(reach_km, self._low_bits)[:, None]
        shape = (len(rows), len(distances_km), model.measures)
        _within_memory(3 * math.prod(shape))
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
        first, last = (
            math.floor((lowest - LN_LOWEST) / step) - 2,
            math.ceil((max(highest, lowest) - LN_LOWEST) / step) + 2,
        )
        self.ladder = Ladder.reaching(highest, float(sigmas.max()), truncation_sigma, step)
        nodes = [_sigma_nodes(sigmas[..., measure]) for measure in range(model.measures)]
        self._bounds = np.cumsum([0, *map(len, nodes)]) * (per_class := last - first + 1)
        _within_memory(self._bounds[-1] * (LANES + self.ladder.rungs))
        for measure, own in enumerate(nodes):
            classes = self._bounds[measure] // per_class + np.arange(len(own))
            sigmas[..., measure] = np.interp(sigmas[..., measure], own, classes)
        self._tables = (
            (medians - np.float32(LN_LOWEST)) / np.float32(step) - np.float32(first),
            sigmas,
            per_class,
        )
        self._groups = (*self._stretches, (depth_terms / step).astype(np.float32))
        self._chances = np.empty((self._bounds[-1], self.ladder.rungs), np.float32)
        for index, sigma in enumerate(np.concatenate(nodes).tolist()):
            steps = np.arange(-last, self.ladder.rungs - first, dtype=float)
            chances = _deconvolved(steps, step / sigma, truncation_sigma)
            self._chances[index * per_class : (index + 1) * per_class] = toeplitz(
                chances[per_class - 1 :: -1], chances[per_class - 1 :]
            )
        self._rates = np.empty((self._bounds[-1], LANES), np.float32)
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
        """For LANES sites, as (measure, rung, site). Fastest where they lie together."""
        self._rates[:] = 0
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
        curves = np.empty((len(self._bounds) - 1, self.ladder.rungs, LANES), np.float32)
        for measure, own in enumerate(map(slice, self._bounds[:-1], self._bounds[1:])):
            np.matmul(self._chances[own].T, self._rates[own], out=curves[measure])
        return curves
