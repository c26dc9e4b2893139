"""Made-up records and a made-up catalogue, for examples and tests. They describe no real place."""

from typing import Any

import numpy as np
from scipy import fft

from jishindo.motion.arrays import Floats

_KM_A_DEGREE = 111.195


def quake(
    seed: int = 0, samples: int = 2000, peak_gal: float = 300.0, corner_hz: float = 4.0, dt_s: float = 0.01
) -> Floats:
    """Three components of filtered noise under an envelope, with no offset."""
    random = np.random.default_rng(seed)
    frequency_hz = fft.rfftfreq(samples, dt_s)
    shape = frequency_hz**2 / (0.1 + frequency_hz**2) / (1 + (frequency_hz / corner_hz) ** 2)
    time = np.linspace(0, 1, samples)
    waves = (
        fft.irfft(fft.rfft(random.normal(size=(3, samples))) * shape, samples) * time**2 * np.exp(-12 * time)
    )
    waves -= waves.mean(axis=1, keepdims=True)
    return np.asarray(waves * peak_gal / np.abs(waves).max())


def knet(
    wave: Floats,
    direction: str = "N-S",
    station: str = "TST001",
    rate_hz: int = 100,
    time: str = "2021/02/13 23:08:09",
    **changes: Any,
) -> bytes:
    """One component as K-NET ASCII."""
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


def knet_set(waves: Floats, stem: str = "TST0012102132308", **options: Any) -> dict[str, bytes]:
    return {
        f"{stem}.{name.replace('-', '')}": knet(wave, name, **options)
        for wave, name in zip(waves, ("N-S", "E-W", "U-D"), strict=True)
    }


def record(
    waves: Floats,
    station: int,
    earthquake: int,
    magnitude: float,
    distance_km: float,
    depth_km: float,
    rate_hz: int = 100,
) -> dict[str, bytes]:
    """The files of a station due north of an epicentre. Earthquakes are a month apart."""
    header: dict[str, Any] = {
        "Mag.": round(magnitude, 1),
        "Depth. (km)": round(depth_km),
        "Station Lat.": round(37.7 + distance_km / _KM_A_DEGREE, 4),
        "Station Long.": 141.8,
        "Memo.": "Made up",
    }
    code, month = f"TST{station:03}", f"{earthquake + 1:02}"
    return knet_set(
        waves,
        f"{code}21{month}132308",
        station=code,
        rate_hz=rate_hz,
        time=f"2021/{month}/13 23:08:09",
        **header,
    )


def strong_records(earthquakes: int, stations: int) -> dict[str, bytes]:
    random, files = np.random.default_rng(0), dict[str, bytes]()
    for earthquake, magnitude in enumerate(np.linspace(7.2, 6, earthquakes)):
        depth_km = random.uniform(8, 30)
        for station in range(stations):
            distance_km = random.uniform(8, 60)
            peak_gal = (
                10 ** (0.4 * magnitude + 1.4) / np.hypot(distance_km, depth_km) * random.lognormal(0, 0.25)
            )
            samples = 100 * round(8 * magnitude - 30 + distance_km / 5)
            waves = quake(stations * earthquake + station, samples, peak_gal, random.lognormal(1, 0.5))
            files |= record(waves, station, earthquake, magnitude, distance_km, depth_km)
    return files


def small_records(earthquakes: int, smallest: float = 3.4) -> dict[str, bytes]:
    """At one station, each after ten seconds of noise."""
    random, files = np.random.default_rng(0), dict[str, bytes]()
    for earthquake in range(earthquakes):
        magnitude, distance_km = smallest + 0.3 * earthquake, random.uniform(15, 30)
        # Differences, since a small earthquake has little acceleration at long periods.
        waves = np.diff(quake(earthquake, 2002, 1, 2.5), 2)
        waves = fft.irfft(fft.rfft(waves) / (1 + (fft.rfftfreq(2000, 0.01) / 7) ** 2))
        waves *= 10 ** (0.7 * magnitude - 0.4) / distance_km / np.abs(waves).max()
        files |= record(
            np.pad(waves, ((0, 0), (1000, 0))) + 0.002 * random.normal(size=(3, 3000)),
            1,
            earthquake,
            magnitude,
            distance_km,
            10,
        )
    return files


def catalog(
    count: int = 3000, years: tuple[int, int] = (1961, 2010), b_value: float = 1.0, seed: int = 0
) -> str:
    """Even in time and over central Japan, with Gutenberg and Richter's magnitudes from 4.5."""
    random = np.random.default_rng(seed)
    first, end = (np.datetime64(str(year), "D").astype(int) for year in (years[0], years[1] + 1))
    days = random.integers(first, end, count).astype("datetime64[D]")
    magnitude = np.minimum(4.45 + random.exponential(1 / (b_value * np.log(10)), count), 8.2).round(1)
    places = random.uniform((30, 133, 0), (41, 146, 90), (count, 3)).round(3)
    rows = (",".join(map(str, row)) for row in zip(days, *places.T, magnitude, strict=True))
    return "\n".join(["time,latitude,longitude,depth,mag", *rows, ""])
