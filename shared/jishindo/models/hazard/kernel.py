"""
The compiled loop of the fast path. Its innermost loops run over a block's sites, where they vectorise.

For each group of like sources, the rates are summed on nodes of distance, and each node's sum then moves to the
three nodes about its median. The distance nodes are the float32 values of the squared distance whose low bits
are zero, so a pair of site and source needs neither a root nor a logarithm.
"""

import numpy as np
from numpy.typing import NDArray

from jishindo.models.geodesy import RADIUS_KM
from jishindo.models.ground_motion import NEAREST_KM
from jishindo.models.hazard.curves import LANES, Singles
from jishindo.motion.recurrence import compiled

Words = NDArray[np.int32]

_NEAREST = np.float32(NEAREST_KM**2)
_FIRST_BITS = _NEAREST.view(np.int32)
_CURVATURE = np.float32(1 / (12 * RADIUS_KM**2))
_LANES = np.uint64(LANES)
_ONE, _HALF = np.float32(1), np.float32(0.5)
# No median is placed on this many nodes at each end, so the outer three stay empty.
MARGIN = 4
# The columns of a point.
X, Y, Z, DEPTH_SQUARED, RATE = range(5)
# The columns of a group: its stretch of the points, and its row in the tables.
START, END, ROW = range(3)


def distance_nodes_km(farthest_km: float, low_bits: int) -> NDArray[np.float64]:
    """The distances whose squares, as float32, have these low bits zero."""
    last = np.float32(farthest_km**2).view(np.int32) + (3 << low_bits)
    return np.sqrt(np.arange(_FIRST_BITS, last, 1 << low_bits, dtype=np.int32).view(np.float32), dtype=float)


@compiled
def _arcs_squared(sites: Singles, points: Singles, point: int, out: Singles) -> None:
    x, y, z = points[point, X], points[point, Y], points[point, Z]
    for lane in range(LANES):
        chord = (sites[0, lane] - x) ** 2 + (sites[1, lane] - y) ** 2 + (sites[2, lane] - z) ** 2
        out[lane] = chord + chord * chord * _CURVATURE


@compiled
def _add_point(
    squared: Singles,
    depth_squared: float,
    rate: float,
    reach: np.float32,
    low_bits: int,
    work: Singles,
    sums: Singles,
) -> None:
    bits, unit = work[0].view(np.int32), np.float32(1 / (1 << low_bits))
    for lane in range(LANES):
        work[0, lane] = max(_NEAREST, min(squared[lane], reach) + depth_squared)
        work[1, lane] = rate if squared[lane] < reach else np.float32(0)
    for lane in range(LANES):
        offset = bits[lane] - _FIRST_BITS
        node, upper = (
            np.uint64(offset >> low_bits),
            work[1, lane] * unit * np.float32(offset & ((1 << low_bits) - 1)),
        )
        sums[node, lane] += work[1, lane] - upper
        sums[node + np.uint64(1), lane] += upper


@compiled
def _add_smoothed(
    squared: Singles,
    depth_squared: float,
    rate: float,
    rings: tuple[Singles, Singles, float, float],
    low_bits: int,
    work: Singles,
    sums: Singles,
) -> None:
    rings_km, shares, step_km, kernel_km = rings
    rows, bits, unit = work[0].view(np.int32), work[2].view(np.int32), np.float32(1 / (1 << low_bits))
    nearest_km, farthest_km = np.float32(1e9), np.float32(0)
    for lane in range(LANES):
        distance_km = np.sqrt(squared[lane])
        nearest_km, farthest_km = min(nearest_km, distance_km), max(farthest_km, distance_km)
        place = min(distance_km / np.float32(step_km), np.float32(shares.shape[1] - 2))
        rows[lane] = np.int32(place)
        work[1, lane] = place - np.float32(rows[lane])
    for ring in range(len(rings_km)):
        if not nearest_km - kernel_km - step_km < rings_km[ring] < farthest_km + kernel_km + step_km:
            continue
        work[2, 0] = max(_NEAREST, rings_km[ring] ** 2 + depth_squared)
        node, upper = (bits[0] - _FIRST_BITS) >> low_bits, unit * np.float32(bits[0] & ((1 << low_bits) - 1))
        for lane in range(LANES):
            row = np.uint64(rows[lane])
            low = shares[ring, row]
            work[3, lane] = rate * (low + work[1, lane] * (shares[ring, row + np.uint64(1)] - low))
        for lane in range(LANES):
            sums[node, lane] += (_ONE - upper) * work[3, lane]
        for lane in range(LANES):
            sums[node + 1, lane] += upper * work[3, lane]


@compiled
def _share(
    sums: Singles, node: int, weight: np.float32, place: np.float32, first_row: np.int64, rates: Singles
) -> None:
    """By a quadratic spline, which adds the same variance wherever the median falls."""
    middle = np.int64(place + _HALF)
    off = place - np.float32(middle)
    below, above = weight * _HALF * (_HALF - off) ** 2, weight * _HALF * (_HALF + off) ** 2
    centre, at = weight - below - above, np.uint64(first_row + middle - 1) * _LANES
    for lane in range(_LANES):
        value = sums[node, lane]
        rates[at + lane] += below * value
        rates[at + _LANES + lane] += centre * value
        rates[at + _LANES + _LANES + lane] += above * value


@compiled
def gather(
    sites: Singles,
    points: Singles,
    groups: tuple[Words, Singles, Singles],
    tables: tuple[Singles, Singles, int],
    rings: tuple[Singles, Singles, float, float],
    farthest_km: float,
    low_bits: int,
    rates: Singles,
) -> None:
    """
    Add to `rates`, which is (sigma class, median node, lane) flattened.

    A group also has a weight and, for each measure, an offset of the median. The tables hold the place of the median
    and of sigma among their nodes, as (row, distance node, measure), and the number of median nodes.
    """
    (stretches, weights, offsets), (medians, sigmas, per_class) = groups, tables
    nodes, smoothed = medians.shape[1], len(rings[0]) > 0
    sums, work = np.zeros((nodes, LANES), np.float32), np.zeros((4, LANES), np.float32)
    squared, touched, count = np.zeros(LANES, np.float32), np.zeros(nodes, np.int64), 0
    spread_km = 0.0
    for lane in range(LANES):
        away = (sites[0, lane] - sites[0, 0]) ** 2 + (sites[1, lane] - sites[1, 0]) ** 2
        spread_km = max(spread_km, np.sqrt(away + (sites[2, lane] - sites[2, 0]) ** 2))
    outer_km, reach = farthest_km + rings[3] + rings[2] + spread_km + 1, np.float32(farthest_km**2)
    for group in range(len(stretches)):
        # The magnitudes of a recurrence law share their points, and so their sums.
        if group == 0 or stretches[group, START] != stretches[group - 1, START]:
            for index in range(count):
                sums[touched[index]] = 0
            count, lowest, highest = 0, 1e12, -1.0
            for point in range(stretches[group, START], stretches[group, END]):
                x, y, z = (
                    points[point, X] - sites[0, 0],
                    points[point, Y] - sites[1, 0],
                    points[point, Z] - sites[2, 0],
                )
                away_km = np.sqrt(x * x + y * y + z * z)
                if away_km > outer_km:
                    continue
                _arcs_squared(sites, points, point, squared)
                depth, rate = points[point, DEPTH_SQUARED], points[point, RATE]
                if smoothed:
                    _add_smoothed(squared, depth, rate, rings, low_bits, work, sums)
                else:
                    _add_point(squared, depth, rate, reach, low_bits, work, sums)
                leeway_km = spread_km + rings[3] + rings[2] + 0.01
                lowest = min(lowest, min(farthest_km, max(0.0, away_km - leeway_km)) ** 2 + depth)
                highest = max(highest, (1.01 * (away_km + leeway_km)) ** 2 + depth)
            work[0, 0], work[0, 1] = max(NEAREST_KM**2, 0.999 * lowest), max(NEAREST_KM**2, highest)
            bits = work[0].view(np.int32)
            for node in range(
                (bits[0] - _FIRST_BITS) >> low_bits, min(nodes, ((bits[1] - _FIRST_BITS) >> low_bits) + 2)
            ):
                filled = 0
                for lane in range(LANES):
                    filled += sums[node, lane] > 0
                if filled:
                    touched[count] = node
                    count += 1
        row, weight = stretches[group, ROW], weights[group]
        for measure in range(medians.shape[2]):
            for index in range(count):
                node = touched[index]
                place = min(
                    max(np.float32(MARGIN), medians[row, node, measure] + offsets[group, measure]),
                    np.float32(per_class - 1 - MARGIN),
                )
                sigma_class = np.int64(sigmas[row, node, measure])
                upper = sigmas[row, node, measure] - np.float32(sigma_class)
                _share(sums, node, weight * (_ONE - upper), place, sigma_class * per_class, rates)
                if upper > 0:
                    _share(sums, node, weight * upper, place, (sigma_class + 1) * per_class, rates)


@compiled
def spread(rates: Singles, densities: Singles, bands: Words, first_node: int, curves: Singles) -> None:
    """
    From rates as (sigma class, median node, lane) to curves as (measure, rung, lane). It leaves the rates zero.

    A class has a band: its measure, and the first and the number of the steps from the median that have a density.
    """
    nodes, rungs = rates.shape[1], curves.shape[1]
    for own in range(len(bands)):
        measure, lowest, highest = bands[own, 0], nodes, 0
        for node in range(nodes):
            filled = 0
            for lane in range(LANES):
                filled += rates[own, node, lane] > 0
            if filled:
                lowest, highest = min(lowest, node), node
        for rung in range(rungs):
            # Four steps at a time, which spares loads and stores. They are the same four for any block.
            for step in range(0, bands[own, 2], 4):
                node = rung - first_node - bands[own, 1] - step
                if node < lowest or node - 3 > highest:
                    continue
                a, b, c, d = (
                    densities[own, step],
                    densities[own, step + 1],
                    densities[own, step + 2],
                    densities[own, step + 3],
                )
                at = np.uint64(node - 3)
                for lane in range(LANES):
                    pair = d * rates[own, at, lane] + c * rates[own, at + np.uint64(1), lane]
                    curves[measure, rung, lane] += (
                        pair
                        + b * rates[own, at + np.uint64(2), lane]
                        + a * rates[own, at + np.uint64(3), lane]
                    )
        for node in range(lowest, highest + 1):
            for lane in range(LANES):
                rates[own, node, lane] = 0
    above = np.empty(LANES, np.float32)
    for measure in range(curves.shape[0]):
        above[:] = 0
        for rung in range(rungs - 1, -1, -1):
            for lane in range(LANES):
                above[lane] += curves[measure, rung, lane]
                curves[measure, rung, lane] = above[lane]
