"""
The kernels beside their peers, on one thread: `python -m benchmarks.kernels`.

Each peer is installed into its own environment under benchmarks/.peers. They need Python 3.12:
PEER_PYTHON names it.
"""

import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy import fft

from benchmarks.measure import heading, row, seconds
from jishindo import jma_intensity, response_spectra
from jishindo.examples.made_up import knet_set, quake
from jishindo.formats.records import read_channels
from jishindo.formats.records.channel import Assumed

HERE = Path(__file__).parent
PEERS = {
    "sgsim": ["sgsim==1.6.3"],
    "gmspy": ["gmspy==0.1.3"],
    "im-calculation": ["im-calculation==2026.10.3"],
    "pyshindo": ["pyshindo==0.3.2", "obspy==1.5.2"],
    # What hazardlib imports. The engine itself follows without its requirements, which include GDAL.
    "openquake": "numba~=0.61.2 scipy pandas h5py psutil requests pyzmq h3 decorator~=5.1.1 pillow toml alpha_shapes "
    "docutils pyproj geopandas fiona".split(),
}
ROUNDS = 12


def peer_python(name: str) -> Path:
    folder = HERE / ".peers" / name
    if not (folder / "installed").exists():
        subprocess.run([os.environ.get("PEER_PYTHON", "python3.12"), "-m", "venv", folder], check=True)
        install = [folder / "bin/python", "-m", "pip", "install", "--quiet"]
        subprocess.run([*install, *PEERS[name]], check=True)
        if name == "openquake":
            subprocess.run([*install, "--no-deps", "openquake.engine==3.26.2"], check=True)
        (folder / "installed").touch()
    return folder / "bin/python"


def race(peer: str, work: str, folder: Path, *own: Callable[[], float]) -> list[float]:
    """The best time of the peer and of each own work. They take turns, so that all meet the same machine."""
    command = [peer_python(peer), HERE / "peer.py", work, folder]
    best = [math.inf] * (1 + len(own))
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        for _ in range(ROUNDS):
            print(file=process.stdin, flush=True)
            peer_s, value = map(float, process.stdout.readline().split())
            if any(not math.isclose(each(), value, rel_tol=0.005) for each in own):
                raise SystemExit(
                    f"{peer} gives {value}, and jishindo {own[0]()}: they are not doing the same work"
                )
            best = list(map(min, best, [peer_s, *map(seconds, own)]))
    return best


def compared(work: str, own_s: float, peer: str, peer_s: float, target: float) -> None:
    measured = f"{own_s * 1e3:.2f} ms; {peer} {peer_s * 1e3:.2f} ms: {peer_s / own_s:.1f} ×"
    row(work, measured, f"{target} ×", peer_s / own_s >= target)


def fastest(work: Callable[[], object], repeats: int = 50) -> float:
    return min(seconds(work) for _ in range(repeats))


def first_call_s(cache: str) -> float:
    code = "import jishindo; jishindo.response_spectra([0, 1, 0], 0.01, [1])"
    return seconds(
        lambda: subprocess.run(
            [sys.executable, "-c", code], env=os.environ | {"NUMBA_CACHE_DIR": cache}, check=True
        )
    )


def main() -> None:
    waves, periods_s = np.vstack([quake(seed, 8192) for seed in range(8)]), np.geomspace(0.05, 10, 100)
    record = quake(9, 12_000)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for label, array in (("waves", waves), ("periods", periods_s), ("record", record)):
            np.save(folder / label, array)
        for label, data in knet_set(record).items():
            (folder / label).write_bytes(data)

        def spectra(mode: str, batch: np.ndarray = waves) -> Callable[[], float]:
            return lambda: response_spectra(batch, 0.01, periods_s, interpolation=mode).sd_cm[0, -1]

        def from_files() -> float:
            channels = [
                read_channels(path.name, path.read_bytes(), Assumed())[0]
                for path in sorted(folder.glob("TST*"))
            ]
            return jma_intensity([channel.acceleration_gal for channel in channels], 0.01).raw

        times = {
            peer: np.array(race(peer, peer, folder, spectra("linear"), spectra("band-limited"))) / len(waves)
            for peer in list(PEERS)[:3]
        }
        heading()
        peer = min(times, key=lambda each: times[each][0])
        peer_s, linear_s, limited_s = times[peer]
        compared("Spectra, 8,192 samples × 100 periods, `linear`, a wave", linear_s, peer, peer_s, 10)
        compared("The same, `band-limited`", limited_s, peer, peer_s, 3)
        row(
            "The other peers",
            ", ".join(f"{each} {times[each][0] * 1e3:.2f} ms" for each in times if each != peer),
        )
        alone = [fastest(spectra(mode, waves[:1])) * 1e3 for mode in ("linear", "band-limited")]
        row("One wave alone", f"{alone[0]:.2f} ms `linear`, {alone[1]:.2f} ms `band-limited`")
        peer_s, intensity_s = race(
            "pyshindo", "intensity", folder, lambda: [jma_intensity(record, 0.01) for _ in range(20)][-1].raw
        )
        compared("Intensity, 3 × 12,000 samples", intensity_s / 20, "pyshindo", peer_s / 20, 2.5)
        peer_s, own_s = race("pyshindo", "files", folder, lambda: [from_files() for _ in range(5)][-1])
        compared("Three K-NET files to intensity", own_s / 5, "ObsPy with pyshindo", peer_s / 5, 4)

        # A step is 9 multiplies or multiply-adds and 3 maxima, which share the same two vector units.
        square = np.ones((512, 512))
        peak_rate = 512**3 / fastest(lambda: square @ square)
        row(
            "`linear`, as a share of the matrix-product rate", f"{12 * 8192 * 100 / linear_s / peak_rate:.0%}"
        )
        bare_s = fastest(lambda: fft.irfft(fft.rfft(record)), 500)
        row("Intensity, share of its time in the two bare FFTs", f"{bare_s / (intensity_s / 20):.0%}")
        row(
            "A new process to its first spectrum",
            f"{first_call_s(name):.1f} s with compilation, then {first_call_s(name):.1f} s",
        )


if __name__ == "__main__":
    main()
