"""
The exact step of a damped oscillator under piecewise-linear input (Nigam and Jennings), and its loops.

The loops run over oscillators innermost, where they vectorise, and over two samples at a time, which halves
the loads. They are compiled on first use, and avoid array expressions, which compile slowly.
"""

import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numpy.typing import NDArray

from jishindo.motion.arrays import Floats

F = TypeVar("F", bound=Callable[..., Any])

# The rows of a table of coefficients, after the eight of the step itself.
LEAD, STIFFNESS = 8, 9
# The rows of a block's record: the state at its start, and its peaks.
X, V, PEAK_X, PEAK_V, PEAK_A = range(5)
# The length of the blocks that are replayed.
BLOCK = 64
ANGLES = 180


def compiled(function: F) -> F:
    # No reassociation: a result must not depend on which vector lane computed it.
    flags = {"nnan", "ninf", "nsz", "contract"}
    return cast(F, njit(cache=True, nogil=True, fastmath=flags, error_model="numpy")(function))


def coefficients(step_s: float, periods_s: Floats, dampings: Floats) -> Floats:
    """
    With a0 and a1 the input at a step's two ends:

        x' = c0 x + c1 v + c2 a0 + c3 a1        v' = c4 x + c5 v + c6 a0 + c7 a1
        absolute acceleration = -c[STIFFNESS] (x + c[LEAD] v)
    """
    omega = 2 * np.pi / periods_s
    damped = omega * np.sqrt(1 - dampings**2)
    pole = -dampings * omega + 1j * damped
    z = pole * step_s
    growth = np.exp(z)
    # (e^z - 1 - z) / z². The published closed forms cancel badly at long periods; the series doesn't.
    small = np.abs(z) < 0.5
    series = np.polyval([1 / math.factorial(n) for n in range(16, 1, -1)], np.where(small, z, 0))
    second = np.where(small, series, (growth - 1 - z) / z**2)
    start, end = -step_s * (1 + (z - 1) * second), -step_s * second
    modes = np.array([-np.conj(pole) * growth, growth, start, end])
    return np.vstack([modes.imag / damped, (pole * modes).imag / damped, 2 * dampings / omega, omega**2])


@compiled
def _step(c: Floats, p: int, x: float, v: float, a0: float, a1: float) -> tuple[float, float]:
    return (
        c[0, p] * x + (c[1, p] * v + (c[2, p] * a0 + c[3, p] * a1)),
        c[4, p] * x + (c[5, p] * v + (c[6, p] * a0 + c[7, p] * a1)),
    )


@compiled
def scan(a: Floats, table: Floats, block: int, blocks: Floats) -> None:
    """Run every oscillator from rest, and fill `blocks`, (block, 5, oscillator), for blocks of an even length."""
    count = table.shape[1]
    # Arrays made here are aligned and known not to overlap, which spares the loops their checks.
    c = table.copy()
    xs, vs, peak_x, peak_v, peak_a = (
        np.zeros(count),
        np.zeros(count),
        np.zeros(count),
        np.zeros(count),
        np.zeros(count),
    )
    for b in range(len(blocks)):
        for p in range(count):
            # Ringing down through trailing zeros would reach denormal numbers, which are slow.
            alive = 1.0 if abs(xs[p]) + abs(vs[p]) > 1e-200 else 0.0
            x, v = xs[p] * alive, vs[p] * alive
            blocks[b, X, p], blocks[b, V, p], xs[p], vs[p] = x, v, x, v
            # A block's first sample counts too, as a crest may lie just after it.
            peak_x[p], peak_v[p], peak_a[p] = abs(x), abs(v), abs(x + c[LEAD, p] * v)
        end = min((b + 1) * block, len(a) - 1)
        for n in range(b * block, end - 1, 2):
            a0, a1, a2 = a[n], a[n + 1], a[n + 2]
            for p in range(count):
                x, v = _step(c, p, xs[p], vs[p], a0, a1)
                y, w = _step(c, p, x, v, a1, a2)
                xs[p], vs[p] = y, w
                peak_x[p], peak_v[p] = max(peak_x[p], abs(x), abs(y)), max(peak_v[p], abs(v), abs(w))
                peak_a[p] = max(peak_a[p], abs(x + c[LEAD, p] * v), abs(y + c[LEAD, p] * w))
        for p in range(count):
            # The record's last step is left over if their number is odd.
            x, v = _step(c, p, xs[p], vs[p], a[end - 1], a[end]) if end % 2 else (0.0, 0.0)
            blocks[b, PEAK_X, p], blocks[b, PEAK_V, p] = max(peak_x[p], abs(x)), max(peak_v[p], abs(v))
            blocks[b, PEAK_A, p] = max(peak_a[p], abs(x + c[LEAD, p] * v))


@compiled
def _cubic(q0: float, d0: float, q1: float, d1: float, t: float) -> float:
    """Hermite's curve through two values, with their slopes times the step."""
    rise = q1 - q0
    return q0 + t * (d0 + t * (3 * rise - 2 * d0 - d1 + t * (d0 + d1 - 2 * rise)))


@compiled
def _crest(q0: float, d0: float, q1: float, d1: float) -> float:
    """The size of the turning point between two samples, or 0."""
    return abs(_cubic(q0, d0, q1, d1, d0 / (d0 - d1))) if d0 * d1 < 0 else 0.0


@compiled
def refine(a: Floats, c: Floats, step_s: float, blocks: Floats, slack: Floats, peaks: Floats) -> None:
    """
    Raise `peaks` (x, v, x + lead v) to the crests between samples, replaying only the blocks that could.

    A crest stands above its samples by at most step²/8 times the curvature. That bound for x is left in
    `slack`, by block and oscillator.
    """
    reach = 1.3 * step_s * step_s / 8
    for b in range(len(blocks)):
        start, end = b * BLOCK, min((b + 1) * BLOCK, len(a) - 1)
        level, jump = abs(a[start]), 0.0
        for n in range(start, end):
            level, jump = max(level, abs(a[n + 1])), max(jump, abs(a[n + 1] - a[n]))
        s = blocks[b]
        for p in range(c.shape[1]):
            lead, stiffness = c[LEAD, p], c[STIFFNESS, p]
            # An oscillator this stiff follows its input, which is already sampled finely.
            if stiffness * step_s * step_s > 1:
                continue
            relative = level + stiffness * s[PEAK_A, p]
            over_x = reach * relative
            over_v = reach * (jump / step_s + stiffness * (s[PEAK_V, p] + lead * relative))
            slack[b, p] = over_x
            if (
                s[PEAK_X, p] + over_x <= peaks[0, p]
                and s[PEAK_V, p] + over_v <= peaks[1, p]
                and s[PEAK_A, p] + over_x + lead * over_v <= peaks[2, p]
            ):
                continue
            x0, v0 = s[X, p], s[V, p]
            dx0, dv0 = step_s * v0, -step_s * (a[start] + stiffness * (x0 + lead * v0))
            for n in range(start, end):
                x1, v1 = _step(c, p, x0, v0, a[n], a[n + 1])
                dx1, dv1 = step_s * v1, -step_s * (a[n + 1] + stiffness * (x1 + lead * v1))
                peaks[0, p] = max(peaks[0, p], _crest(x0, dx0, x1, dx1))
                peaks[1, p] = max(peaks[1, p], _crest(v0, dv0, v1, dv1))
                crest = _crest(x0 + lead * v0, dx0 + lead * dv0, x1 + lead * v1, dx1 + lead * dv1)
                peaks[2, p] = max(peaks[2, p], crest)
                x0, v0, dx0, dv0 = x1, v1, dx1, dv1


@compiled
def project(
    pair: Floats,
    c: Floats,
    step_s: float,
    blocks: Floats,
    slack: Floats,
    chosen: NDArray[np.bool_],
    floor: Floats,
    peaks: Floats,
) -> None:
    """
    Raise `peaks` (oscillator, angle) to the displacement along each axis, over the `chosen` blocks.

    Points nearer the origin than the oscillator's `floor` are passed over.
    """
    cosines, sines, row = np.zeros(ANGLES), np.zeros(ANGLES), np.zeros(ANGLES)
    for k in range(ANGLES):
        cosines[k], sines[k] = math.cos(math.pi * k / ANGLES), math.sin(math.pi * k / ANGLES)
    for p in range(chosen.shape[1]):
        for k in range(ANGLES):
            row[k] = peaks[p, k]
        for b in range(chosen.shape[0]):
            if not chosen[b, p]:
                continue
            # Enough points between two samples to come within 0.05 % of a crest.
            pieces = 1 + int(min(7.0, math.sqrt(slack[b, p] / (5e-4 * floor[p] + 1e-300))))
            near, least = max(0.0, floor[p] - slack[b, p]), floor[p] * floor[p]
            x0, v0, y0, w0 = blocks[0, b, X, p], blocks[0, b, V, p], blocks[1, b, X, p], blocks[1, b, V, p]
            for n in range(b * BLOCK, min((b + 1) * BLOCK, pair.shape[1] - 1)):
                x1, v1 = _step(c, p, x0, v0, pair[0, n], pair[0, n + 1])
                y1, w1 = _step(c, p, y0, w0, pair[1, n], pair[1, n + 1])
                if max(x0 * x0 + y0 * y0, x1 * x1 + y1 * y1) > near * near:
                    for piece in range(1, pieces + 1):
                        x = _cubic(x0, step_s * v0, x1, step_s * v1, piece / pieces)
                        y = _cubic(y0, step_s * w0, y1, step_s * w1, piece / pieces)
                        if x * x + y * y > least:
                            for k in range(ANGLES):
                                along = x * cosines[k] + y * sines[k]
                                # Not max(row, abs(along)), which compiles to a slow masked store.
                                row[k] = max(row[k], along, -along)
                x0, v0, y0, w0 = x1, v1, y1, w1
        for k in range(ANGLES):
            peaks[p, k] = row[k]


@compiled
def absolute_velocity(pair: Floats, ground: Floats, table: Floats, peaks: Floats) -> None:
    """Run both horizontals, and fill `peaks` with the largest length of their velocity plus the ground's."""
    c, count = table.copy(), table.shape[1]
    xs, vs, ys, ws, best = np.zeros(count), np.zeros(count), np.zeros(count), np.zeros(count), np.zeros(count)
    for n in range(1, pair.shape[1]):
        a0, a1, b0, b1 = pair[0, n - 1], pair[0, n], pair[1, n - 1], pair[1, n]
        north, east = ground[0, n], ground[1, n]
        for p in range(count):
            x, v = _step(c, p, xs[p], vs[p], a0, a1)
            y, w = _step(c, p, ys[p], ws[p], b0, b1)
            xs[p], vs[p], ys[p], ws[p] = x, v, y, w
            # The abs, as in `project`, avoids a masked store.
            best[p] = abs(max(best[p], (v + north) * (v + north) + (w + east) * (w + east)))
    for p in range(count):
        peaks[p] = math.sqrt(best[p])


@compiled
def squared_amplitudes(a: Floats, table: Floats, stride: int, out: Floats) -> None:
    """Fill `out` (sample, oscillator) with x² + (v/ω)² at every `stride`-th sample."""
    c, count = table.copy(), table.shape[1]
    xs, vs = np.zeros(count), np.zeros(count)
    for row in range(len(out)):
        for n in range(max(0, (row - 1) * stride), row * stride):
            for p in range(count):
                xs[p], vs[p] = _step(c, p, xs[p], vs[p], a[n], a[n + 1])
        for p in range(count):
            out[row, p] = xs[p] * xs[p] + vs[p] * vs[p] / c[STIFFNESS, p]


@compiled
def peak_places(a: Floats, table: Floats, places: Floats, peaks: Floats) -> None:
    """Fill in the sample at which each absolute acceleration is largest, and its signed value."""
    c, count = table.copy(), table.shape[1]
    xs, vs, best, where = np.zeros(count), np.zeros(count), np.zeros(count), np.zeros(count)
    for n in range(1, len(a)):
        a0, a1 = a[n - 1], a[n]
        for p in range(count):
            x, v = _step(c, p, xs[p], vs[p], a0, a1)
            xs[p], vs[p] = x, v
            value = -c[STIFFNESS, p] * (x + c[LEAD, p] * v)
            # Arithmetic and not a branch, as in `project`.
            higher = 1.0 * (abs(value) > abs(best[p]))
            best[p] += higher * (value - best[p])
            where[p] += higher * (n - where[p])
    for p in range(count):
        places[p], peaks[p] = where[p], best[p]
