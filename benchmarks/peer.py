"""
Runs in a peer's own environment: `python peer.py WORK FOLDER`.

Does the work once for each line on standard input, and answers with its seconds and one value to compare.
"""

import sys
import time
from pathlib import Path

import numpy as np


def simulate():
    from sgsim import StochasticModel

    time_s, ones = np.arange(4096) * 0.01, np.ones(4096)
    model = StochasticModel(
        4096, 0.01, time_s / 5 * np.exp(1 - time_s / 5), 5 * ones, 0.4 * ones, 0.5 * ones, 0.4 * ones
    )
    return lambda: model.simulate(20, seed=1).ac[0, 500]


def inelastic(folder):
    from gmspy import const_duct_spec

    given = np.load(folder / "inelastic.npz")
    # It steps at the samples, so it is given the same straight lines more finely.
    fine = np.interp(np.arange(4 * len(given["wave"]) - 3) / 4, np.arange(len(given["wave"])), given["wave"])

    def run():
        spectra = const_duct_spec(0.0025, fine, given["periods_s"], harden_ratio=0.02, mu=4)
        np.save(folder / "gmspy.npy", [spectra[:, 3], spectra[:, 2] / spectra[:, 3]])
        return spectra[0, 3]

    return run


def prepared(work, folder):
    if work in ("simulate", "inelastic"):
        return simulate() if work == "simulate" else inelastic(folder)
    waves, periods_s, record = (np.load(folder / f"{name}.npy") for name in ("waves", "periods", "record"))
    if work == "sgsim":
        from sgsim.motion.signal import response_spectra

        return lambda: response_spectra(0.01, waves, periods_s, 0.05)[0][0, -1]
    if work == "gmspy":
        from gmspy import elas_resp_spec

        return lambda: [elas_resp_spec(0.01, wave, periods_s) for wave in waves][0][-1, 4]  # noqa: RUF015
    if work == "im-calculation":
        from IM.ims import pseudo_spectral_acceleration

        scale = (periods_s[-1] / (2 * np.pi)) ** 2
        return lambda: (
            scale
            * pseudo_spectral_acceleration(waves.reshape(3, -1, waves.shape[1]), periods_s, 0.01)[
                "000"
            ].values[0, -1]
        )
    from pyshindo import calculate_measured_intensity

    def intensity(components):
        return calculate_measured_intensity(components, 100.0, retain_intermediates=False).intensity_raw

    if work == "intensity":
        columns = np.ascontiguousarray(record.T)
        return lambda: [intensity(columns) for _ in range(20)][-1]
    import obspy

    def from_files():
        traces = [obspy.read(path, format="KNET")[0] for path in sorted(folder.glob("TST*"))]
        return intensity(np.column_stack([trace.data * trace.stats.calib * 100 for trace in traces]))

    return lambda: [from_files() for _ in range(5)][-1]


if __name__ == "__main__":
    run = prepared(sys.argv[1], Path(sys.argv[2]))
    for _ in sys.stdin:
        start = time.perf_counter()
        value = run()
        print(time.perf_counter() - start, float(value), flush=True)
