"""The steps for a box of mesh cells, which is cut into square tiles."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from jishindo.errors import InputError, Text
from jishindo.formats.grid_files import TILE
from jishindo.formats.hazard.tables import read_ground_map
from jishindo.formats.tables.writers import read_tables
from jishindo.models import fujimoto_midorikawa
from jishindo.models.hazard.at_sites import probability
from jishindo.models.hazard.curves import Singles
from jishindo.places import mesh
from jishindo.places.mesh import Codes, Grid
from jishindo.processes.hazard_grid import calculation, limits, mesh_file, site_tables
from jishindo.processes.hazard_grid.calculation import Calculation
from jishindo.processes.hazard_grid.facts import GridFacts, Plan, Tally

_MOST_PART_VALUES = 6_000_000
# In squares of 8 by 8, since a block of sites is fastest where they lie together.
_ORDER = np.arange(TILE * TILE).reshape(TILE // 8, 8, TILE // 8, 8).swapaxes(1, 2).ravel()


def _ground_by_cell(table: pl.DataFrame, grid: Grid) -> tuple[pl.DataFrame, int]:
    """
    The ground map on cells no finer than the grid's: `row`, `column`, `vs30_m_s`, `ground`. And those cells' divisions.

    Finer cells give the geometric mean of their Vs30, or their commonest ground.
    """
    code = table["mesh_code"].to_numpy()
    own = mesh.mesh_of(int(code[0]))
    row, column = mesh.cells_of(own or grid.mesh, code)
    if own is None or (wrong := (mesh.codes(own, row, column) != code) | (row < 0) | (column < 0)).any():
        line = table["line"][int(wrong.argmax()) if own else 0]
        raise InputError(
            f"line {line}: this is not a mesh code of JIS X 0410, or not of the size of the first.",
            f"{line}行目: 地域メッシュコードではないか、最初の行と大きさが違います。",
        )
    theirs = mesh.DIVISIONS[own]
    divisions = min(theirs, mesh.DIVISIONS[grid.mesh])
    placed = table.with_columns(
        row=(2 * row + 1) * divisions // (2 * theirs), column=(2 * column + 1) * divisions // (2 * theirs)
    )
    ground = pl.col("ground").filter(pl.col("ground") >= 0).mode().min().fill_null(-1)
    return placed.group_by("row", "column").agg(
        pl.col("vs30_m_s").fill_nan(None).log().mean().exp().round(6), ground
    ), divisions


def plan(job: Calculation, warnings: list[Text]) -> Plan:
    inputs, folder, divisions = job.inputs, job.context.folder, 0
    grid, wanted = limits.cells_of(inputs)
    values = limits.values_a_place(int(np.count_nonzero(wanted)), inputs, job.model)
    np.save(folder / "wanted.npy", wanted)
    if inputs.ground_map:
        with job.context.path(inputs.ground_map).open("rb") as stream:
            table = read_ground_map(inputs.ground_map.name, stream, job.model, warnings)
        try:
            known, divisions = _ground_by_cell(table, grid)
        except InputError as error:
            raise error.at(inputs.ground_map.name) from None
        known.write_parquet(folder / "ground.parquet")
    most, load = min(calculation.PART_S / job.costs_s()[0], _MOST_PART_VALUES / values), 0
    parts: list[Any] = []
    for top, left in product(range(0, grid.rows, TILE), range(0, grid.columns, TILE)):
        if count := int(wanted[top : top + TILE, left : left + TILE].sum()):
            if not parts or load + count > most:
                parts, load = [*parts, []], 0
            parts[-1].append((top, left))
            load += count
    return Plan(facts=job.facts, warnings=warnings, parts=parts, grid=grid, divisions=divisions)


def _tiles(planned: Path, corners: Any) -> Iterator[tuple[Codes, Codes]]:
    """The rows and columns of each tile's cells."""
    wanted = np.load(planned / "wanted.npy", mmap_mode="r")
    for top, left in corners:
        own, piece = np.zeros((TILE, TILE), bool), wanted[top : top + TILE, left : left + TILE]
        own[: piece.shape[0], : piece.shape[1]] = piece
        row, column = np.divmod(_ORDER[own.ravel()[_ORDER]], TILE)
        yield row + top, column + left


def _sites(job: Calculation, plan: Plan, planned: Path, row: Codes, column: Codes) -> pl.DataFrame:
    assert plan.grid
    lat, lon = plan.grid.centres(row, column)
    sites = pl.DataFrame({"site": plan.grid.codes(row, column), "lat": lat, "lon": lon})
    if not plan.divisions:
        return job.completed(sites.with_columns(vs30_m_s=np.nan, ground=-1))
    places = {
        name: (2 * index + 1) * plan.divisions // (2 * mesh.DIVISIONS[plan.grid.mesh])
        for name, index in (("row", plan.grid.top - row), ("column", plan.grid.left + column))
    }
    known = read_tables(planned, "ground")["ground"]
    sites = sites.with_columns(**places).join(known, ["row", "column"], "left", maintain_order="left")
    return job.completed(
        sites.with_columns(pl.col("vs30_m_s").fill_null(np.nan), pl.col("ground").fill_null(-1))
    )


def part(job: Calculation, plan: Plan, planned: Path, index: int) -> None:
    row, column = np.concatenate(list(_tiles(planned, plan.parts[index])), axis=1)
    records = job.at(sites := _sites(job, plan, planned, row, column))
    found = {name: records[name] for name in records.dtype.names or ()}
    if job.model.has_pgv:
        rates = found.pop("intensity_annual_rate")
        found["intensity"] = fujimoto_midorikawa.intensity(found["pgv_cm_s"])
        found["intensity_probability"] = probability(rates, job.inputs.exposure_yr or ())
    if job.model.uses_vs30:
        found["vs30_m_s"] = np.where(sites["ground"] < 0, sites["vs30_m_s"], np.nan)
    found["beyond_coverage"] = sites["beyond_coverage"].to_numpy()
    for name, values in found.items():
        np.save(job.context.folder / f"{name}.npy", np.ascontiguousarray(values, np.float32))
    (job.context.folder / "defaults.json").write_text(str(sites["is_default"].sum()), "utf-8")


def merge(
    job: Calculation, plan: Plan, planned: Path, parts: Sequence[Path]
) -> tuple[Tally, dict[str, pl.DataFrame]]:
    """Returns the tables of the highest cell too."""
    grid, counts, tops = plan.grid, Counter[str](), []
    assert grid

    def computed() -> Iterator[tuple[Codes, Codes, dict[str, Singles]]]:
        for index, folder in enumerate(parts):
            job.context.progress(index / len(parts), "Writing the grid")
            whole, start = {path.stem: np.load(path) for path in sorted(folder.glob("*.npy"))}, 0
            counts.update(
                sites=len(whole["sa_gal"]),
                beyond_coverage=int(whole["beyond_coverage"].sum()),
                too_few_events=int(calculation.is_too_few(whole["sa_gal"]).sum()),
                default_ground=int((folder / "defaults.json").read_bytes()),
            )
            for row, column in _tiles(planned, plan.parts[index]):
                own = {name: each[start : start + len(row)] for name, each in whole.items()}
                start, top = start + len(row), own["sa_gal"][:, 0, -1].argmax()
                tops.append((float(own["sa_gal"][top, 0, -1]), row[top], column[top]))
                yield row, column, own

    mesh_file.write(job, grid, computed())
    (job.context.folder / "layers.json").write_text(json.dumps(mesh_file.layers(job)), "utf-8")
    sa_gal, row, column = max(tops)
    cell = _sites(job, plan, planned, np.array([row]), np.array([column])).cast({"site": pl.String})
    tally = Tally(
        **counts,
        highest=job.highest(sa_gal, **cell["site", "lat", "lon"].row(0, named=True)),
        grid=GridFacts(mesh=grid.mesh, rows=grid.rows, columns=grid.columns, bounds=grid.bounds),
    )
    return tally, site_tables.tables(job, cell, 1)
