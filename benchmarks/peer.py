"""
Runs in a peer's own environment: `python peer.py WORK FOLDER`.

Does the work once for each line on standard input, and answers with its seconds and one value to compare.
"""

import sys
import time
from pathlib import Path

import numpy as np


def prepared(work, folder):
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
