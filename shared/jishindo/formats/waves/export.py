"""A selection of waves from a job's NetCDF file, as structural analysis programs take them."""

import io
import re
import unicodedata
import zipfile
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import IO

import h5py
import numpy as np
import polars as pl

from jishindo.errors import InputError
from jishindo.formats.waves.netcdf import WAVES, Labels, Layout, Wave, WaveFile, write_waves
from jishindo.motion.arrays import GRAVITY_GAL, Floats

MOST_WAVES = 2000
# A small file can scale one long record for thousands of sites.
_MOST_SELECTED_VALUES = 150_000_000
# So that a CSV reads back as records.
_MOST_VALUES = {"csv": 4_500_000, "netcdf": 20_000_000}
_UNITS = {"gal": ("gal", 1.0), "m/s2": ("m_s2", 100.0), "g": ("g", GRAVITY_GAL)}
_FIXED_UNITS = {"at2": ("g", "AT2"), "netcdf": ("gal", "NetCDF")}
_MEDIA_TYPES = {"csv": "text/csv; charset=utf-8", "netcdf": "application/x-netcdf"}
_DIRECTIONS = {"ns": "000", "ew": "090", "ud": "UP"}


def _selected(text: str, file: WaveFile) -> list[int]:
    chosen: list[int] = []
    # A Japanese keyboard types full-width digits and commas.
    text = unicodedata.normalize("NFKC", text).replace("、", ",")
    for item in (f"0-{file.count - 1}" if text == "all" else text).split(","):
        match = re.fullmatch(r" *([0-9]{1,9})(?: *- *([0-9]{1,9}))? *", item)
        if match and int(match[1]) <= int(match[2] or match[1]) < file.count:
            chosen += range(int(match[1]), int(match[2] or match[1]) + 1)
        elif not match and (of_type := file.by_type.get(item.strip().upper())):
            chosen += of_type
        else:
            raise InputError(
                f"waves: {item!r} is not a number or a range within 0-{file.count - 1}, nor a type that these waves have."
                if file.count
                else "waves: this job has none.",
                f"waves: 「{item}」に該当する波がありません（全{file.count}波、番号は0から）。",
            )
        if len(chosen) > MOST_WAVES:
            raise InputError(
                f"waves: ask for up to {MOST_WAVES:,} at a time, as in 0-{MOST_WAVES - 1}.",
                f"waves: 一度に{MOST_WAVES:,}波までです。",
            )
    chosen = list(dict.fromkeys(chosen))
    if (
        values := sum(file.shape(number)[1] for number in chosen) * (len(file.components) or 1)
    ) > _MOST_SELECTED_VALUES:
        raise InputError(
            f"waves: these hold {values:,} values, and the limit is {_MOST_SELECTED_VALUES:,}. Ask for fewer.",
            f"waves: 合計{values:,}点になり、上限の{_MOST_SELECTED_VALUES:,}点を超えます。波の数を減らしてください。",
        )
    return chosen


def _at2(wave: Wave, component: str, values_gal: Floats) -> bytes:
    # A record's name is the user's text, and must stay on its line.
    origin = re.sub(r"[^\w .()+-]", "_", wave.origin or "Simulated", flags=re.ASCII)
    head = [
        "A RECORD, SCALED BY JISHINDO" if wave.origin else "SIMULATED BY JISHINDO, NOT A RECORD",
        f"{origin}, wave {wave.number}, {_DIRECTIONS.get(component, 'H')}",
        "ACCELERATION TIME SERIES IN UNITS OF G",
        f"NPTS={len(values_gal):7}, DT={wave.dt_s:12.8f} SEC",
    ]
    lines, rest = divmod(len(values_gal), 5)
    pattern = ("%15.7E" * 5 + "\n") * lines + ("%15.7E" * rest + "\n" if rest else "")
    return (
        "\n".join(head) + "\n" + pattern % tuple((values_gal.astype(float) / GRAVITY_GAL).tolist())
    ).encode()


def _stem(number: int, component: str) -> str:
    return f"wave{number}_{component}" if component else f"wave{number}"


def _each_alone(file: WaveFile, numbers: list[int], kind: str, unit: str) -> Iterator[tuple[str, bytes]]:
    label, scale = _UNITS[unit]
    for wave in map(file.wave, numbers):
        for component, values in wave.acceleration_gal.items():
            if kind == "at2":
                yield f"{_stem(wave.number, component)}.AT2", _at2(wave, component, values)
                continue
            # OpenSees takes numbers only, so the name carries the step and the unit.
            column = pl.DataFrame({"a": values / np.float32(scale)}).write_csv(include_header=False)
            yield f"{_stem(wave.number, component)}_dt{wave.dt_s:g}_{label}.txt", column.encode()


def _together(file: WaveFile, numbers: list[int], kind: str, unit: str) -> Iterator[tuple[str, bytes]]:
    """A file for each time step. Shorter waves end in zeros."""
    (label, scale), shapes = _UNITS[unit], {number: file.shape(number) for number in numbers}
    steps_s, rows = sorted({dt_s for dt_s, _ in shapes.values()}), len(file.components) or 1
    for dt_s in steps_s:
        own = [number for number in numbers if shapes[number][0] == dt_s]
        samples = max(shapes[number][1] for number in own)
        if (len(own) * rows + 1) * samples > _MOST_VALUES[kind]:
            most, name = (_MOST_VALUES[kind] // samples - 1) // rows, "CSV" if kind == "csv" else "file"
            raise InputError(
                f"waves: one {name} holds up to {most} of these waves. Ask for fewer.",
                f"waves: 1ファイルには{most}波までです。",
            )
        values, origins = np.zeros((len(own), rows, samples), np.float32), []
        for place, wave in enumerate(map(file.wave, own)):
            values[place, :, : shapes[wave.number][1]] = list(wave.acceleration_gal.values())
            origins.append(wave.origin or "simulated")
        stem = f"wave{own[0]}" if len(numbers) == 1 else "selection" if kind == "netcdf" else "waves"
        stem, stream = stem + f"_dt{dt_s:g}" * (len(steps_s) > 1), io.BytesIO()
        if kind == "netcdf":
            labels: Labels = {"wave": np.array(own, np.int32), "origin": origins}
            write_waves(
                stream, Layout(len(own), samples, dt_s, {}, (), file.components, labels), {WAVES: [values]}
            )
        else:
            names = [
                f"{_stem(number, component)}_{label}"
                for number in own
                for component in file.components or [""]
            ]
            columns = dict(zip(names, values.reshape(-1, samples) / np.float32(scale), strict=True))
            pl.DataFrame({"time_s": (np.arange(samples) * dt_s).round(9), **columns}).write_csv(
                stream, include_bom=True
            )
        yield f"{stem}.{'nc' if kind == 'netcdf' else 'csv'}", stream.getvalue()


def export(source: Path, target: IO[bytes], kind: str, selection: str, unit: str | None) -> tuple[str, str]:
    """Write the selection to `target`. Returns its file name and media type."""
    if kind not in ("csv", "at2", "opensees", "netcdf"):
        raise InputError(
            f"format: {kind!r} is not csv, at2, opensees or netcdf.",
            f"format: csv、at2、opensees、netcdf のどれかです（入力: {kind}）。",
        )
    if kind in _FIXED_UNITS and unit not in (None, _FIXED_UNITS[kind][0]):
        raise InputError(
            f"unit: {unit!r} is not {', the unit of '.join(_FIXED_UNITS[kind])}.",
            f"unit: この形式の単位は {_FIXED_UNITS[kind][0]} だけです。",
        )
    if unit not in (None, *_UNITS):
        raise InputError(
            f"unit: {unit!r} is not gal, m/s2 or g.", f"unit: gal、m/s2、g のどれかです（入力: {unit}）。"
        )
    with h5py.File(source, "r") as opened:
        file = WaveFile(opened)
        files = (_together if kind in _MOST_VALUES else _each_alone)(
            file, _selected(selection, file), kind, unit or "gal"
        )
        first, second = next(files), next(files, None)
        if second is None:
            target.write(first[1])
            return first[0], _MEDIA_TYPES.get(kind, "text/plain; charset=utf-8")
        with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as bundle:
            for name, content in chain([first, second], files):
                bundle.writestr(name, content)
        return f"waves-{kind}.zip", "application/zip"
