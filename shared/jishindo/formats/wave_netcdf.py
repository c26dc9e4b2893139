"""An ensemble of waves as NetCDF-4."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import dask.array as da
import h5netcdf
import numpy as np

from jishindo.motion.arrays import Floats

WAVES = "acceleration_gal"
_UNITS = {WAVES: "cm s-2", "sd_cm": "cm", "sv_cm_s": "cm s-1", "sa_gal": "cm s-2"}


def write_waves(
    path: Path, arrays: Mapping[str, da.Array], dt_s: float, periods_s: Floats, attributes: Mapping[str, Any]
) -> None:
    """Streams WAVES as (wave, time) and the spectra as (wave, period), a chunk at a time."""
    count, samples = arrays[WAVES].shape
    with h5netcdf.File(path, "w") as file:
        file.attrs.update({**attributes, "dt_s": dt_s})
        file.dimensions = {"wave": count, "time": samples, "period": len(periods_s)}
        file.create_variable("wave", ("wave",), data=np.arange(count, dtype=np.int32))
        for name, values in (("time", np.arange(samples) * dt_s), ("period", periods_s)):
            # Not "seconds", which readers turn into a type of their own.
            file.create_variable(name, (name,), data=values).attrs["units"] = "s"
        for name, array in arrays.items():
            variable = file.create_variable(name, ("wave", "time" if name == WAVES else "period"), "f4")
            variable.attrs["units"] = _UNITS[name]
            da.store(array, variable, lock=False, scheduler="synchronous")
