"""Made-up motion, and writers for the record formats, for tests and benchmarks."""

import base64
import io
import zipfile

import numpy as np
from scipy import fft

from jishindo.formats import archive, records
from jishindo.formats.records.channel import Assumed


def quake(seed=0, samples=2000, peak_gal=300.0, corner_hz=4.0, dt_s=0.01):
    """Three components of filtered noise under an envelope, with no offset."""
    random = np.random.default_rng(seed)
    frequency_hz = fft.rfftfreq(samples, dt_s)
    shape = frequency_hz**2 / (0.1 + frequency_hz**2) / (1 + (frequency_hz / corner_hz) ** 2)
    time = np.linspace(0, 1, samples)
    waves = (
        fft.irfft(fft.rfft(random.normal(size=(3, samples))) * shape, samples) * time**2 * np.exp(-12 * time)
    )
    waves -= waves.mean(axis=1, keepdims=True)
    return waves * peak_gal / np.abs(waves).max()


def knet(wave, direction="N-S", station="TST001", rate_hz=100, time="2021/02/13 23:08:09", **changes):
    gal = 7845 / 8223790
    counts = np.round(wave / gal).astype(int) - 11000
    header = {
        "Origin Time": time[:-2] + "00",
        "Lat.": 37.7,
        "Long.": 141.8,
        "Depth. (km)": 60,
        "Mag.": 7.1,
        "Station Code": station,
        "Station Lat.": 37.7613,
        "Station Long.": 140.4799,
        "Station Height(m)": 64,
        "Record Time": time,
        "Sampling Freq(Hz)": f"{rate_hz}Hz",
        "Duration Time(s)": len(wave) // rate_hz,
        "Dir.": direction,
        "Scale Factor": "7845(gal)/8223790",
        "Max. Acc. (gal)": f"{np.abs(counts - counts.mean()).max() * gal:.3f}",
        "Last Correction": time,
        "Memo.": "",
    } | changes
    lines = [f"{label:18}{value}" for label, value in header.items()]
    lines += [
        "".join(f"{count:8} " for count in counts[start : start + 8].tolist())
        for start in range(0, len(counts), 8)
    ]
    return ("\n".join(lines) + "\n").encode()


def knet_set(waves, stem="TST0012102132308", **options):
    return {
        f"{stem}.{name.replace('-', '')}": knet(wave, name, **options)
        for wave, name in zip(waves, ("N-S", "E-W", "U-D"), strict=True)
    }


def plain(*columns, head="time,ns,ew,ud", delimiter=",", dt_s=0.01):
    rows = np.column_stack([*([np.arange(len(columns[0])) * dt_s] if dt_s else []), *columns])
    lines = [delimiter.join(f"{value:.8g}" for value in row) for row in rows]
    return "\n".join([*([head] if head else []), *lines, ""]).encode()


def zipped(files, name="records.zip"):
    """As a file input."""
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as bundle:
        for member, content in files.items():
            bundle.writestr(member, content)
    return {"value": base64.b64encode(stream.getvalue()).decode(), "encoding": "base64", "name": name}


def channels_in(path):
    with path.open("rb") as stream:
        files = [member for member in archive.members(path.name, stream) if not records.is_plot(*member)]
    return [
        channel for name, data in files for channel in records.read_channels(name, data, Assumed(unit_gal=1))
    ]
