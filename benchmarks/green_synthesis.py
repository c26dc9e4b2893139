"""The sum over a fault beside a plain one, and green-synthesis through the service: `python -m benchmarks.green_synthesis`."""

import tempfile
import time
from pathlib import Path

import numpy as np
from scipy import fft, signal

from benchmarks.measure import heading, peak_mb, row, seconds
from jishindo.examples.made_up import quake
from jishindo.models.kiyono_toki_sato import summation
from jishindo.models.kiyono_toki_sato.fault import Fault
from tests.support import Service, real

N, DT_S = 30, 0.01
FAULT = Fault(19, 9.5, 0, 90, 10, 0.3, 0.7, 2.52, 1.58, 3.5)


def with_slip(small: np.ndarray) -> np.ndarray:
    """F * u in time, from Irikura's K impulses, on a grid fine enough to hold them."""
    fine, each = 32, 200
    k = np.arange((N - 1) * each)
    comb = (
        np.bincount(np.rint(k * FAULT.rise_time_s / len(k) / DT_S * fine).astype(int), np.exp(-k / len(k)))
        / each
        / (1 - 1 / np.e)
    )
    comb[0] += 1
    return signal.fftconvolve(signal.resample(small, small.shape[1] * fine, axis=1), comb[None], axes=1)[
        :, ::fine
    ]


def kernel() -> None:
    small, site_km = quake(0, 12_000), np.array([30.0, 5, 0])
    samples = small.shape[1] + round(summation.longest_s(FAULT) / DT_S) + 2
    length = fft.next_fast_len(samples, real=True)
    # Both get F * u ready made, as it is the same for every site and rupture.
    in_time = np.ascontiguousarray(with_slip(small))
    transform = fft.rfft(small, length) * summation.slip_filter(
        fft.rfftfreq(length, DT_S), N, FAULT.rise_time_s
    )
    broken = summation.rupture(FAULT, N, np.random.default_rng(0))

    def own() -> np.ndarray:
        return summation.summed(transform, *summation.arrivals(FAULT, broken, site_km, 30), DT_S, length)

    def plain() -> np.ndarray:
        total, scaled = np.zeros((3, length)), np.empty_like(in_time)
        for delay_s, weight in zip(*summation.arrivals(FAULT, broken, site_km, 30), strict=True):
            start = round(delay_s / DT_S)
            total[:, start : start + in_time.shape[1]] += np.multiply(in_time, weight, out=scaled)
        return total

    own_s, plain_s = map(min, zip(*((seconds(own, 5), seconds(plain)) for _ in range(20)), strict=True))
    row(
        "N = 30, 3 × 12,000 samples",
        f"{own_s * 1e3:.2f} ms; numpy shift-and-add {plain_s * 1e3:.1f} ms: {plain_s / own_s:.0f} ×",
        "20 ×",
        plain_s / own_s >= 20,
    )
    worst = np.abs(own() - plain()).max() / np.abs(plain()).max()
    row("Their largest difference", f"{worst:.3%} of the peak", "1%", worst < 0.01)


def main() -> None:
    heading()
    kernel()
    records = sorted(real("records/archives").glob("IBRH17*"))
    with tempfile.TemporaryDirectory() as name, Service(Path(name) / "data", workers=2) as service:
        service.run("green-synthesis", record=records[1], magnitude=5, count=100)
        start = time.perf_counter()
        model = service.run("green-function-fit", records=records).results()["model"]
        row("Fitting 5 records", f"{time.perf_counter() - start:.1f} s")
        for title, count, target_s, inputs in (
            ("from a record of 120 s", 1000, 60, {"record": records[1]}),
            ("from a model", 1000, 60, {"green_function": model, "small_magnitude": 3.5, "distance_km": 50}),
            (
                "from a model, at 10 sites",
                1000,
                None,
                {"green_function": model, "small_magnitude": 3.5, "distance_km": list(range(10, 101, 10))},
            ),
        ):
            start = time.perf_counter()
            job = service.run("green-synthesis", magnitude=6.45, count=count, seed=1, **inputs)
            job.read("spectra")
            taken_s, summary = time.perf_counter() - start, job.summary()
            row(
                f"{count:,} realisations {title}: N = {summary['stations'][0]['n']}, 3 × {summary['samples']:,} samples",
                f"{taken_s:.1f} s",
                f"{target_s} s" if target_s else "",
                target_s and taken_s < target_s,
            )
            job.read("report")
            job.remove()
        row("Largest process", f"{peak_mb(service):.0f} MB", "600 MB", peak_mb(service) < 600)


if __name__ == "__main__":
    main()
