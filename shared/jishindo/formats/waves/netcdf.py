"""Waves as NetCDF-4: each one stored, or as a few records with a factor for each wave."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import IO, Any, NamedTuple

import h5netcdf
import h5py
import numpy as np
from numpy.typing import NDArray

from jishindo.motion.arrays import Floats

WAVES, SOURCES = "acceleration_gal", "source_acceleration_gal"
SPECTRA = ("sd_cm", "sv_cm_s", "sa_gal")
_UNITS = {WAVES: "cm s-2", "sd_cm": "cm", "sv_cm_s": "cm s-1", "sa_gal": "cm s-2"}

# For each wave, such as its site.
Labels = Mapping[str, NDArray[Any] | Sequence[Any]]


class Wave(NamedTuple):
    number: int
    dt_s: float
    # By component. A wave of one unnamed component has the key "".
    acceleration_gal: dict[str, Floats]
    # For a scaled record, what it is.
    origin: str | None


class Layout(NamedTuple):
    """A file of waves, less its arrays."""

    waves: int
    samples: int
    dt_s: float
    attributes: Mapping[str, object]
    periods_s: Sequence[float] = ()
    components: Sequence[str] = ()
    labels: Labels | None = None


def _label(file: Any, dimension: str, labels: Labels) -> None:
    for name, values in labels.items():
        is_text = np.asarray(values[:1]).dtype.kind in "OU"
        data = np.array(values, object if is_text else None)
        file.create_variable(name, (dimension,), h5py.string_dtype() if is_text else None, data=data)


def write_waves(
    target: Path | IO[bytes], layout: Layout, blocks: Mapping[str, Iterable[NDArray[Any]]]
) -> None:
    """Streams WAVES as (wave, time) and the spectra as (wave, period), with any components between."""
    count, samples, dt_s, attributes, periods_s, components, labels = layout
    with h5netcdf.File(target, "w") as file:
        file.attrs.update({**attributes, "dt_s": dt_s})
        file.dimensions = {"wave": count, "time": samples}
        _label(file, "wave", {"wave": np.arange(count, dtype=np.int32), **(labels or {})})
        if periods_s:
            file.dimensions["period"] = len(periods_s)
        if components:
            file.dimensions["component"] = len(components)
            _label(file, "component", {"component": components})
        for name, values in (("time", np.arange(samples) * dt_s), ("period", np.array(periods_s))):
            if len(values):
                # Not "seconds", which readers turn into a type of their own.
                file.create_variable(name, (name,), data=values).attrs["units"] = "s"
        for name, own in blocks.items():
            dimensions = ("wave", *["component"] * bool(components), "time" if name == WAVES else "period")
            variable, done = file.create_variable(name, dimensions, "f4"), 0
            variable.attrs["units"] = _UNITS[name]
            for block in own:
                variable[done : done + len(block)] = block.reshape(-1, *variable.shape[1:])
                done += len(block)


def write_scaled(
    path: Path,
    sources: Labels,
    accelerations_gal: Iterable[Floats],
    waves: Labels,
    attributes: Mapping[str, Any],
) -> None:
    """`sources` has `source_name`, `dt_s` and `samples`. `waves` has `source_index` and `scale_factor`."""
    count, longest = len(sources["samples"]), int(max(sources["samples"], default=1))
    with h5netcdf.File(path, "w") as file:
        file.attrs.update(
            {**attributes, "comment": f"A wave is scale_factor * {SOURCES}[source_index, :samples]."}
        )
        file.dimensions = {"wave": len(waves["scale_factor"]), "source": count, "sample": longest}
        _label(file, "wave", {"wave": np.arange(len(waves["scale_factor"]), dtype=np.int32), **waves})
        _label(file, "source", sources)
        # In chunks, so that a short record's padding takes no room.
        variable = file.create_variable(
            SOURCES, ("source", "sample"), "f4", fillvalue=np.nan, chunks=(1, min(4096, longest))
        )
        variable.attrs["units"] = _UNITS[WAVES]
        for index, values in enumerate(accelerations_gal):
            variable[index, : len(values)] = values


class WaveFile:
    """Reads either kind."""

    def __init__(self, file: h5py.File) -> None:
        self._file, self.count = file, len(file["wave"])
        self.components: list[str] = list(file["component"].asstr()) if "component" in file else []

    @cached_property
    def by_type(self) -> dict[str, list[int]]:
        types = self._file["type"].asstr()[:] if "type" in self._file else np.array([])
        return {name: np.flatnonzero(types == name).tolist() for name in set(types)}

    def shape(self, number: int) -> tuple[float, int]:
        """The time step and the number of samples."""
        file = self._file
        if SOURCES not in file:
            return float(np.ravel(file.attrs["dt_s"])[0]), file[WAVES].shape[-1]
        source = file["source_index"][number]
        return float(file["dt_s"][source]), int(file["samples"][source])

    def wave(self, number: int) -> Wave:
        file, (dt_s, samples) = self._file, self.shape(number)
        if SOURCES not in file:
            rows = np.atleast_2d(file[WAVES][number])
            return Wave(number, dt_s, dict(zip(self.components or [""], rows, strict=True)), None)
        source, factor = file["source_index"][number], file["scale_factor"][number]
        origin = f"{file['source_name'].asstr()[source]} x {factor:.6g}"
        return Wave(number, dt_s, {"": file[SOURCES][source, :samples] * np.float32(factor)}, origin)
