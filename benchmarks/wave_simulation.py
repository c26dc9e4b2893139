"""wave-simulation's kernels and the service: `python -m benchmarks.wave_simulation`."""

import io
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.kernels import HERE, fastest, peer_python
from benchmarks.measure import heading, peak_mb, row, seconds
from jishindo.examples.made_up import quake
from jishindo.models import wave_measures
from jishindo.models.kameda_sugito.spectrum import Parameters, Synthesis
from jishindo.models.simulated_waves import BLOCK, Ensemble
from jishindo.motion import inelastic
from jishindo.motion.periods import PERIODS_S
from tests.support import Service

SCENARIO = {"magnitude": 7, "distance_km": 30, "duration_s": 40.96, "seed": 1}
WORKERS = 2


def from_peer(peer: str, work: str, folder: Path, repeats: int = 1) -> float:
    """The best run's seconds."""
    lines = subprocess.check_output(
        [peer_python(peer), HERE / "peer.py", work, folder], input="\n" * repeats, text=True
    )
    return min(float(line.split()[0]) for line in lines.splitlines())


def synthesis(parameters: Parameters, folder: Path) -> None:
    maker = Synthesis(parameters, 4096, 0.01)
    count = len(maker.frequency_hz)
    phases, square = np.random.default_rng(0).uniform(0, 2 * np.pi, (BLOCK, count)), np.ones((1024, 1024))
    # In turns: the machine's own speed drifts.
    own_s, product_s = map(
        min,
        zip(
            *((seconds(lambda: maker.waves(phases)), seconds(lambda: square @ square)) for _ in range(30)),
            strict=True,
        ),
    )
    share = (BLOCK * 2 * count * 4096 / own_s) / (1024**3 / product_s)
    row(
        f"Synthesis, {count} frequencies × 4,096 samples",
        f"{own_s / BLOCK * 1e3:.2f} ms a wave: {share:.0%} of the matrix-product rate",
        "60%",
        share >= 0.6,
    )
    row(
        "sgsim, whose model differs, 4,096 samples",
        f"{from_peer('sgsim', 'simulate', folder, 3) / 20 * 1e3:.1f} ms a wave",
    )


def against_gmspy(folder: Path) -> None:
    wave, periods_s = quake(1, 4096)[0], np.geomspace(0.2, 5, 20)
    np.savez(folder / "inelastic.npz", wave=wave, periods_s=periods_s)
    peer_s = from_peer("gmspy", "inelastic", folder, 2)
    theirs_cm, ductility = np.load(folder / "gmspy.npy")
    own = inelastic.constant_ductility(wave, 0.01, periods_s, 4, 0.05, 0.02)
    own_s = fastest(lambda: inelastic.constant_ductility(wave, 0.01, periods_s, 4, 0.05, 0.02), 5)
    # Where several strengths give one ductility, the two may settle on different ones.
    at_theirs = (
        inelastic.bilinear_response(wave, 0.01, periods_s, theirs_cm[:, None], 0.05, 0.02)[0, :, 0]
        / theirs_cm
    )
    worst = np.abs(at_theirs / ductility - 1).max()
    row(
        "Ductility at gmspy's own yield strengths, 20 periods",
        f"within {worst:.1%} of gmspy's",
        "2%",
        worst < 0.02,
    )
    ratios = own.yield_displacement_cm / theirs_cm
    agree = np.abs(ratios - 1) < 0.02
    row(
        "Yield displacement at ductility 4",
        f"within 2% at {agree.sum()} of 20; else {np.round(ratios[~agree], 2).tolist()} × gmspy's",
    )
    row("Its time", f"{own_s * 1e3:.0f} ms; gmspy {peer_s * 1e3:.0f} ms: {peer_s / own_s:.1f} ×")


def kernels_cpu_s(parameters: Parameters, count: int) -> float:
    """Drawing and measuring the waves in this process, with nothing stored."""
    ensemble, periods_s = Ensemble(parameters, 4096, 0.01, 1), np.array(PERIODS_S)

    def block(numbers: range) -> None:
        for wave in ensemble.waves(numbers):
            wave_measures.of_component(wave.acceleration_gal, 0.01, periods_s)

    block(range(BLOCK))
    start = time.process_time()
    for first in range(0, count, BLOCK):
        block(range(first, min(count, first + BLOCK)))
    return time.process_time() - start


def main() -> None:
    with tempfile.TemporaryDirectory() as name, Service(Path(name) / "data", workers=WORKERS) as service:

        def timed(count: int) -> float:
            start = time.perf_counter()
            job = service.run("wave-simulation", **SCENARIO, count=count)
            job.read("spectra")
            taken_s = time.perf_counter() - start
            job.remove()
            return taken_s

        warm = service.run("wave-simulation", **SCENARIO, count=2000)
        parameters = Parameters(*pl.read_csv(io.BytesIO(warm.read("parameters"))).to_numpy().T)
        heading()
        turns = [(kernels_cpu_s(parameters, 10_000), timed(10_000)) for _ in range(3)]
        cpu_s, whole_s = map(min, zip(*turns, strict=True))
        ratio = whole_s / (cpu_s / WORKERS)
        row(
            "10,000 waves with measures and spectra, 2 workers",
            f"{whole_s:.1f} s; kernels {cpu_s:.1f} s of CPU: {ratio:.2f} × half that",
            "1.3 ×",
            ratio <= 1.3,
        )
        row("100,000 waves", f"{timed(100_000):.0f} s")
        row("Largest process", f"{peak_mb(service):.0f} MB", "600 MB", peak_mb(service) < 600)
        matching_s = seconds(
            lambda: service.run("wave-simulation", **SCENARIO, count=200, target="building-very-rare")
        )
        row("200 waves matched to a design spectrum", f"{matching_s:.0f} s")
        synthesis(parameters, Path(name))
        against_gmspy(Path(name))


if __name__ == "__main__":
    main()
