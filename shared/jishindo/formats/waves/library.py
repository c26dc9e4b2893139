"""A wave library's file: a zip of `model.json` and each wave's samples, as little-endian float32 in gal."""

import io
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from jishindo.errors import InputError
from jishindo.formats.archives import archive
from jishindo.formats.model_file import MOST_BYTES, model_json, read_model
from jishindo.formats.records.channel import DT_RANGE_S, MOST_SAMPLES
from jishindo.models.katada_hoshiya import PEAK, Fit, Six
from jishindo.motion.arrays import Floats

PROCESS = "wave-library"
FILE = "wave-library.zip"
ALL = "all"
MOST_WAVES = 50_000
# The samples are written unpacked. Zipped again, recorded motion shrinks far less than this.
_MOST_PACKING = 50


@dataclass(frozen=True)
class Entry:
    """One horizontal component."""

    record: str
    component: str
    station: str | None
    event_time: str | None
    ground: str | None
    magnitude: float
    distance_km: float
    depth_km: float
    dt_s: float
    samples: int
    features: Six

    def __post_init__(self) -> None:
        if (
            min(self.features) <= 0
            or not 0 < self.samples <= MOST_SAMPLES
            or not DT_RANGE_S[0] / 2 < self.dt_s < 1
        ):
            raise ValueError("a feature, the length or the time step is out of range")


@dataclass(frozen=True)
class Library:
    # ALL, and the ground classes with enough records.
    fits: dict[str, Fit]
    # For each of those, the left-out error of ln peak, if it is known.
    ln_pga_errors: dict[str, float | None]
    entries: list[Entry]

    def __post_init__(self) -> None:
        grounds = {entry.ground for entry in self.entries} | {ALL}
        if (
            not 0 < len(self.entries) <= MOST_WAVES
            or not {ALL} <= self.fits.keys() <= grounds
            or min(min(each.deviations) for each in self.fits.values()) <= 0
        ):
            raise ValueError("its classes and waves don't belong together")

    def members(self, ground: str) -> list[int]:
        return [index for index, entry in enumerate(self.entries) if ground in (ALL, entry.ground)]

    def sources(self, indices: Iterable[int]) -> dict[str, list[Any]]:
        """What `write_scaled` needs to know of these waves."""
        entries = [self.entries[index] for index in indices]
        return {
            "source_name": [f"{entry.record} {entry.component}" for entry in entries],
            "dt_s": [entry.dt_s for entry in entries],
            "samples": [entry.samples for entry in entries],
        }


def write_library(path: Path, library: Library, provenance: dict[str, Any], waves: Iterable[Floats]) -> None:
    with zipfile.ZipFile(path, "w") as bundle:
        # A bare ZipInfo has a fixed date, so the same library is the same file.
        bundle.writestr(
            zipfile.ZipInfo("model.json"),
            model_json(PROCESS, asdict(library), provenance),
            zipfile.ZIP_DEFLATED,
        )
        for index, wave in enumerate(waves):
            bundle.writestr(zipfile.ZipInfo(f"waves/{index}.f4"), wave.astype("<f4").tobytes())


def _not_a_library(name: str) -> InputError:
    return InputError(
        f"this is not the `model` output of {PROCESS}, or it is damaged.",
        f"{PROCESS} が出力した model ではないか、壊れています。",
    ).at(name)


def _member(bundle: zipfile.ZipFile, name: str) -> IO[bytes]:
    # zipfile unpacks the other methods without limit, however little is read.
    if bundle.getinfo(name).compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise NotImplementedError
    return bundle.open(name)


def read_library(name: str, path: Path) -> Library:
    try:
        with zipfile.ZipFile(path) as bundle, _member(bundle, "model.json") as stream:
            data = stream.read(MOST_BYTES + 1)
    except (KeyError, *archive.DAMAGE):
        raise _not_a_library(name) from None
    library = read_model(name, io.BytesIO(data), PROCESS, Library)
    if 4 * sum(entry.samples for entry in library.entries) > _MOST_PACKING * path.stat().st_size:
        raise _not_a_library(name)
    return library


def read_waves(name: str, path: Path, library: Library, indices: Iterable[int]) -> Iterator[Floats]:
    try:
        with zipfile.ZipFile(path) as bundle:
            for index in indices:
                entry = library.entries[index]
                with _member(bundle, f"waves/{index}.f4") as stream:
                    wave = np.frombuffer(stream.read(4 * entry.samples + 4), "<f4")
                if len(wave) != entry.samples or not np.isclose(
                    np.abs(wave).max(), entry.features[PEAK], rtol=1e-5
                ):
                    raise ValueError
                yield wave
    except (KeyError, *archive.DAMAGE):
        raise _not_a_library(name) from None
