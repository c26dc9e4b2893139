"""Waves from a job's NetCDF file as text, for structural analysis programs."""

import re
import zipfile
from pathlib import Path
from typing import IO

import h5netcdf
import numpy as np
import polars as pl

from jishindo.errors import InputError
from jishindo.motion.arrays import GRAVITY_GAL, Floats

MOST_WAVES = 2000
# So that the file reads back as records.
_MOST_CSV_VALUES = 4_500_000
_UNITS = {"gal": ("gal", 1.0), "m/s2": ("m_s2", 100.0), "g": ("g", GRAVITY_GAL)}


def _selected(text: str, count: int) -> list[int]:
    chosen: list[int] = []
    for item in (f"0-{count - 1}" if text == "all" else text).split(","):
        match = re.fullmatch(r" *([0-9]{1,9})(?: *- *([0-9]{1,9}))? *", item)
        if not match or not int(match[1]) <= int(match[2] or match[1]) < count:
            raise InputError(f"waves: {item!r} is not a number or a range within 0-{count - 1}.")
        chosen += range(int(match[1]), int(match[2] or match[1]) + 1)
        if len(chosen) > MOST_WAVES:
            raise InputError(f"waves: ask for up to {MOST_WAVES:,} at a time, as in 0-{MOST_WAVES - 1}.")
    return list(dict.fromkeys(chosen))


def _at2(number: int, wave_gal: Floats, dt_s: float) -> bytes:
    head = [
        "SIMULATED BY JISHINDO, NOT A RECORD",
        f"Simulated, wave {number}, H",
        "ACCELERATION TIME SERIES IN UNITS OF G",
        f"NPTS={len(wave_gal):7}, DT={dt_s:12.8f} SEC",
    ]
    lines, rest = divmod(len(wave_gal), 5)
    pattern = ("%15.7E" * 5 + "\n") * lines + ("%15.7E" * rest + "\n" if rest else "")
    return ("\n".join(head) + "\n" + pattern % tuple((wave_gal / GRAVITY_GAL).tolist())).encode()


def export(source: Path, target: IO[bytes], kind: str, selection: str, unit: str | None) -> tuple[str, str]:
    """Write the selection to `target`. Returns its file name and media type."""
    if kind not in ("csv", "at2", "opensees"):
        raise InputError(f"format: {kind!r} is not csv, at2 or opensees.")
    if unit not in (None, *(["g"] if kind == "at2" else _UNITS)):
        raise InputError(
            f"unit: {unit!r} is not {'g, the unit of AT2' if kind == 'at2' else 'gal, m/s2 or g'}."
        )
    label, scale = _UNITS[unit or "gal"]
    with h5netcdf.File(source, "r") as file:
        waves, dt_s = file["acceleration_gal"], float(file.attrs["dt_s"])
        numbers, samples = _selected(selection, waves.shape[0]), waves.shape[1]
        if kind == "csv":
            if (len(numbers) + 1) * samples > _MOST_CSV_VALUES:
                raise InputError(
                    f"waves: one CSV holds up to {_MOST_CSV_VALUES // samples - 1} of these waves. Ask for fewer."
                )
            columns = {f"wave{number}_{label}": waves[number] / np.float32(scale) for number in numbers}
            pl.DataFrame({"time_s": (np.arange(samples) * dt_s).round(9), **columns}).write_csv(
                target, include_bom=True
            )
            return f"wave{numbers[0]}.csv" if len(numbers) == 1 else "waves.csv", "text/csv; charset=utf-8"

        def text_of(number: int) -> tuple[str, bytes]:
            if kind == "at2":
                return f"wave{number}.AT2", _at2(number, waves[number].astype(float), dt_s)
            # OpenSees takes numbers only, so the name carries the step and the unit.
            column = pl.DataFrame({"a": waves[number] / np.float32(scale)}).write_csv(include_header=False)
            return f"wave{number}_dt{dt_s:g}_{label}.txt", column.encode()

        if len(numbers) == 1:
            name, content = text_of(numbers[0])
            target.write(content)
            return name, "text/plain; charset=utf-8"
        with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as bundle:
            for number in numbers:
                bundle.writestr(*text_of(number))
        return f"waves-{kind}.zip", "application/zip"
