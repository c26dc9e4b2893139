"""A row of numbers for each wave: made block by block in the parts, and streamed through the merge."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import dask.array as da
import numpy as np

from jishindo.motion.arrays import Floats
from jishindo.processes.blocks import map_blocks
from jishindo.processes.definition import Context

PERCENTILES = (5, 16, 50, 84, 95)


def save_rows(
    numbers: range, block: int, rows_of: Callable[[range], Floats], widths: Mapping[str, int], folder: Path
) -> None:
    """`widths` names the stretches of a row, which are saved apart."""
    rows = map_blocks(lambda own: rows_of(range(own[0], own[-1] + 1)), np.array(numbers), block)
    for kind, values in zip(
        widths, np.split(rows, np.cumsum(list(widths.values()))[:-1], axis=1), strict=True
    ):
        if values.size:
            np.save(folder / f"{kind}.npy", np.ascontiguousarray(values))


class Rows:
    def __init__(self, parts: Sequence[Path], count: int, per_part: int, context: Context) -> None:
        self._parts, self._context = parts, context
        self._sizes = tuple(min(per_part, count - index * per_part) for index in range(len(parts)))

    def streamed(self, kind: str, wanted: slice = slice(None)) -> da.Array:
        def load(block_id: tuple[int, int]) -> Floats:
            self._context.progress(block_id[0] / len(self._parts), f"Merging the {kind}")
            return np.ascontiguousarray(np.load(self._parts[block_id[0]] / f"{kind}.npy")[:, wanted])

        chunks = (self._sizes, (load((0, 0)).shape[1],))
        array: da.Array = da.map_blocks(
            load, name=f"{kind}-{wanted.start}", chunks=chunks, meta=np.empty((0, 0), np.float32)
        )
        return array

    def columns(self, kind: str, wanted: slice = slice(None), rows: slice = slice(None)) -> Floats:
        array = self.streamed(kind, wanted)[rows]
        values = np.empty(array.shape, np.float32)
        da.store(array, values, lock=False, scheduler="synchronous")
        return values


def percentiles(name: str, values: Floats) -> dict[str, Floats]:
    """Over the first axis, as `sa_mean_gal`, `sa_p05_gal` and so on for `sa_gal`."""
    quantity, _, unit = name.partition("_")
    figures = {f"{quantity}_mean_{unit}": values.mean(axis=0, dtype=float)}
    # Sorted once and in place: the largest jobs leave no room for a copy.
    values.sort(axis=0)
    for percent in PERCENTILES:
        low, share = divmod(percent / 100 * (len(values) - 1), 1)
        below, above = values[int(low)].astype(float), values[min(int(low) + 1, len(values) - 1)]
        figures[f"{quantity}_p{percent:02}_{unit}"] = (1 - share) * below + share * above
    return figures
