"""The files that serve every map. A worker reads each once, so that the next map doesn't wait for them."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
import polars as pl
from numpy.typing import NDArray

from jishindo.errors import InputError, Text, some
from jishindo.formats.census import read_census
from jishindo.formats.ground import read_ground
from jishindo.formats.reports.regions import read_regions
from jishindo.formats.stations.directory import Directory, read_directory
from jishindo.formats.tables.small_tables import at_line
from jishindo.models.shaking.ground import amplification_of
from jishindo.motion.arrays import Floats
from jishindo.places import land, mesh
from jishindo.places.mesh import Grid
from jishindo.places.towns import inhabited_towns, towns
from jishindo.processes.definition import File, Locate

T = TypeVar("T")
Named = Sequence[tuple[str, Path]]

# The smallest prefecture has 4 % of the largest one's people, so one with half that share is not in the files.
_FRINGE = 0.02
_last: dict[object, tuple[object, Any]] = {}


def once(read: Callable[[Named], T], files: Sequence[File], path: Locate) -> T:
    """Each reader's last result is kept, by the files' names and digests."""
    key, found = _last.get(read, (None, None))
    if key != tuple(files):
        _last[read] = _, found = tuple(files), read([(file.name, path(file)) for file in files])
    return cast(T, found)


def directories(files: Named) -> list[Directory]:
    found = []
    for name, path in files:
        with path.open("rb") as stream:
            found.append(read_directory(name, stream))
    return found


def regions(files: Named) -> set[tuple[str, str]]:
    found: set[tuple[str, str]] = set()
    for name, path in files:
        with path.open("rb") as stream:
            found |= read_regions(name, stream)
    return found


def _placed(name: str, rows: pl.DataFrame, size: str | None = None) -> tuple[str, pl.DataFrame]:
    """The mesh of the codes, and the rows with their `row` and `column` in all Japan's."""
    code = rows["mesh_code"].to_numpy()
    size = size or mesh.mesh_of(int(code[0])) or "1km"
    grid, (row, column) = mesh.japan(size), mesh.cells_of(size, code)
    good, row, column = mesh.codes(size, row, column) == code, grid.top - row, column - grid.left
    if not (good := good & grid.holds(row, column)).all():
        raise at_line(
            rows,
            good.argmin(),
            "this is not the code of a mesh cell of Japan (JIS X 0410), or not of the size of the others.",
            "地域メッシュコードではないか、ほかの行とメッシュの大きさが違います。",
        ).at(name)
    return size, rows.drop("line", "mesh_code").with_columns(row=row, column=column)


class Census(NamedTuple):
    # Each inhabited cell's `lat`, `lon`, `population`, `households`, and `owner`: its row in `towns()`, or -1.
    cells: pl.DataFrame
    mesh: str
    notes: list[Text]
    # `towns()`, centred where their people live.
    towns: pl.DataFrame


def _joined(earlier: pl.DataFrame, added: pl.DataFrame) -> tuple[pl.DataFrame, bool]:
    """Two prefectures each give their part of a border cell. A file that repeats another's cells adds nothing."""
    shared = earlier.join(added, on=("row", "column"))
    repeats = (
        2 * shared.filter(pl.col("population") == pl.col("population_right"))["population"].sum()
        > shared["population"].sum()
    )
    both = pl.concat([earlier, added]).group_by("row", "column")
    return (both.max() if repeats else both.sum()) if len(shared) else pl.concat([earlier, added]), repeats


def _without_fringes(cells: pl.DataFrame) -> pl.DataFrame:
    """A prefecture's file has border cells whose centres lie next door. They must not pass for a whole town."""
    owner = pl.col("owner")
    prefecture = pl.when(owner >= 0).then(pl.lit(towns()["prefecture"]).gather(owner))
    total = pl.col("population").sum().over("prefecture")
    return (
        cells.with_columns(prefecture=prefecture)
        .with_columns(owner=pl.when(total >= _FRINGE * total.max()).then(owner).otherwise(-1))
        .drop("prefecture")
    )


def census(files: Named) -> Census:
    size, cells, repeated = None, None, []
    tables: set[str | None] = set()
    for label, path in files:
        with path.open("rb") as stream:
            found = read_census(label, stream)
        for name, rows, table in found:
            size, own = _placed(name, rows, size)
            if len(tables := tables | ({table} - {None})) > 1:
                raise InputError(
                    f"the files are of different census tables ({some(sorted(map(str, tables)))}). Use one table's.",
                    f"異なる統計表（{some(sorted(map(str, tables)))}）が混在しています。1つの統計表にそろえてください。",
                ).at(name)
            own = own.group_by("row", "column").sum()
            cells, repeats = (own, False) if cells is None else _joined(cells, own)
            repeated += [name] * repeats
    assert size and cells is not None
    if mesh.DIVISIONS[size] < mesh.DIVISIONS["1km"]:
        raise InputError(
            f"cells of {size} are too large to count residents by class. Use 1 km, 500 m or 250 m.",
            f"{size}メッシュは粗すぎます。1km、500m、250mのメッシュを使ってください。",
        ).at(files[0][0])
    cells = cells.filter(pl.col("population") > 0).sort("row", "column")
    grid, row, column = mesh.japan(size), cells["row"].to_numpy(), cells["column"].to_numpy()
    lat, lon = grid.centres(row, column)
    note = Text(
        f"Census files overlap ({some(repeated)}). Their common cells were counted once.",
        f"国勢調査のファイルが重なっています（{some(repeated)}）。重なるメッシュは1回だけ数えました。",
    )
    placed = cells.select("population", "households", lat=lat, lon=lon, owner=land.owners(grid, row, column))
    placed = _without_fringes(placed)
    return Census(placed, size, [note] if repeated else [], inhabited_towns(placed, grid))


class Ground(NamedTuple):
    mesh: str
    # The cells' numbers along the rows of all Japan, ascending.
    cells: NDArray[np.int32]
    amplification: NDArray[np.float32]

    def at(self, lat: Floats, lon: Floats) -> Floats:
        """NaN where the map has no cell."""
        grid = mesh.japan(self.mesh)
        row, column = grid.cells_at(lat, lon)
        wanted = (row * grid.columns + column).astype(self.cells.dtype)
        found = np.searchsorted(self.cells, wanted).clip(max=len(self.cells) - 1)
        return np.where(self.cells[found] == wanted, self.amplification[found].astype(float), np.nan)

    def _within(self, coarse: Grid) -> NDArray[np.int32]:
        """The number of the cell of all Japan's `coarse` mesh that holds each centre."""
        grid = mesh.japan(self.mesh)
        rows, columns = coarse.cells_at(*grid.centres(np.arange(grid.rows), np.arange(grid.columns)))
        row, column = np.divmod(self.cells, grid.columns)
        return (rows * coarse.columns).astype(np.int32)[row] + columns.astype(np.int32)[column]

    def inside(self, coarse: Grid, wanted: NDArray[np.bool_]) -> "Ground | None":
        """The part in the `wanted` cells of all Japan's `coarse` mesh."""
        kept = wanted.ravel()[self._within(coarse)]
        return Ground(self.mesh, self.cells[kept], self.amplification[kept]) if kept.any() else None

    def averaged(self, size: str) -> "Ground":
        """The geometric mean over each cell of a mesh, if that is the coarser."""
        if mesh.DIVISIONS[size] >= mesh.DIVISIONS[self.mesh]:
            return self
        logs = pl.DataFrame({"cell": self._within(mesh.japan(size)), "log": np.log(self.amplification)})
        means = logs.group_by("cell").mean().sort("cell")
        return Ground(size, means["cell"].to_numpy(), np.exp(means["log"].to_numpy()))


def ground(files: Named) -> Ground:
    """Where files overlap, the later stands."""
    size, cells, amplification = None, [], []
    for label, path in files:
        with path.open("rb") as stream:
            for name, block in read_ground(label, stream):
                size, rows = _placed(name, block, size)
                rows = rows.drop_nans("vs30_m_s")
                cells.append((rows["row"] * mesh.japan(size).columns + rows["column"]).cast(pl.Int32))
                amplification.append(amplification_of(rows["vs30_m_s"].to_numpy()).astype(np.float32))
    numbers, last = np.unique(np.concatenate(cells)[::-1], return_index=True)
    if not (size and len(numbers)):
        raise InputError("no cell has a Vs30 (AVS).", "AVS30（vs30_m_s）のあるメッシュがありません。").at(
            files[0][0]
        )
    return Ground(size, numbers, np.concatenate(amplification)[::-1][last])
