"""Many waves with their measures and spectra: saved part by part, and streamed through the merge."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from jishindo.formats.waves.netcdf import SPECTRA, WAVES, Layout, write_waves
from jishindo.motion.arrays import Floats
from jishindo.processes.blocks import map_blocks
from jishindo.processes.definition import Context

MOST_PART_SAMPLES = 4_000_000
_PERCENTILES = (5, 16, 50, 84, 95)
_ALL = slice(None)

# One wave's values, by kind: `waves`, `spectra` (Sd, Sv and Sa), and any others.
Row = Mapping[str, ArrayLike]


def disk_bytes(components: int, samples: int, periods: int) -> int:
    """For so many components in all. The parts and the merged file exist together for a moment."""
    return 2 * 4 * components * (samples + len(SPECTRA) * periods)


def as_stored(wave_gal: Floats) -> Floats:
    """Rounded as in the file, so that what is measured is what the user gets."""
    return wave_gal.astype(np.float32).astype(float)


def save_rows(numbers: range, block: int, rows_of: Callable[[range], Iterable[Row]], folder: Path) -> None:
    def kernel(own: np.ndarray) -> np.ndarray:
        return np.fromiter(rows_of(range(own[0], own[-1] + 1)), object)

    rows = map_blocks(kernel, np.array(numbers), block)
    for kind in rows[0]:
        if (values := np.array([np.ravel(row[kind]) for row in rows], np.float32)).size:
            np.save(folder / f"{kind}.npy", values)


@dataclass(frozen=True)
class SavedRows:
    """Every part's rows. One part is in memory at a time."""

    parts: Sequence[Path]
    count: int
    per_part: int
    # The values of one spectral quantity in a row.
    spectrum_width: int
    context: Context

    def _blocks(self, kind: str, wanted: slice = _ALL, rows: slice = _ALL) -> Iterator[Floats]:
        start, stop, _ = rows.indices(self.count)
        for index in range(start // self.per_part, -(-stop // self.per_part)):
            self.context.progress(index / len(self.parts), f"Merging the {kind}")
            first = index * self.per_part
            yield np.load(self.parts[index] / f"{kind}.npy")[max(0, start - first) : stop - first, wanted]

    def columns(self, kind: str, wanted: slice = _ALL, rows: slice = _ALL) -> Floats:
        # Into one array as they come: the largest jobs leave no room for a copy.
        width = next(self._blocks(kind, wanted, rows)).shape[1]
        each_row = (row for block in self._blocks(kind, wanted, rows) for row in block)
        return np.fromiter(each_row, np.dtype((np.float32, (width,))), len(range(self.count)[rows]))

    def spectrum(self, index: int) -> slice:
        """The columns of the kind's `index`th spectrum."""
        return slice(index * self.spectrum_width, (index + 1) * self.spectrum_width)

    def write_waves(self, layout: Layout) -> None:
        spectra = {name: self._blocks("spectra", self.spectrum(n)) for n, name in enumerate(SPECTRA)}
        write_waves(self.context.folder / "waves.nc", layout, {WAVES: self._blocks("waves"), **spectra})

    def percentiles(self, by_case: Callable[[Floats], Floats], rows: slice = _ALL) -> dict[str, Floats]:
        """`sa_mean_gal`, `sa_p05_gal` and so on. `by_case` puts one case's waves along the first axis."""
        figures = {}
        for index, name in reversed(list(enumerate(SPECTRA))):
            quantity, _, unit = name.partition("_")
            values = by_case(self.columns("spectra", self.spectrum(index), rows))
            figures[f"{quantity}_mean_{unit}"] = values.mean(axis=0, dtype=float).ravel()
            values.sort(axis=0)
            for percent in _PERCENTILES:
                low, share = divmod(percent / 100 * (len(values) - 1), 1)
                below, above = values[int(low)].astype(float), values[min(int(low) + 1, len(values) - 1)]
                figures[f"{quantity}_p{percent:02}_{unit}"] = ((1 - share) * below + share * above).ravel()
        return figures
