"""The model of station terms, and which of its meters each row of a report is. A doubtful match is no match."""

import hashlib
from dataclasses import dataclass
from datetime import date
from functools import cache, cached_property
from importlib.resources import files

import numpy as np
import polars as pl

from jishindo.formats.model_file import read_model
from jishindo.formats.stations.history import NEVER
from jishindo.models.geodesy import cartesian_km
from jishindo.models.shaking.kriging import nearest
from jishindo.models.shaking.terms import COLUMNS
from jishindo.motion.arrays import Floats
from jishindo.places import mesh
from jishindo.places.names import plain

_BUILT_IN = "built_in_model.json.gz"
# A listed position is to the minute, and its cell's centre up to 0.7 km from that.
_CONFIRMS_KM, _IDENTIFIES_KM = 2.5, 1.5
_ROWS_PER_DEGREE, _COLUMNS_PER_DEGREE = 1.5 * mesh.DIVISIONS["1km"], mesh.DIVISIONS["1km"]


@dataclass(frozen=True)
class TermsModel:
    """One entry in each list for each meter. It holds no names, only digests to recognise them by."""

    description: str
    number: list[int]
    name_digest: list[int]
    # 1 for a name that ends in （旧）, 2 for （旧２）, and 0 for the present one.
    former: list[int]
    # The code of its 1 km cell.
    mesh: list[int]
    # As yyyymmdd.
    opened: list[int]
    closed: list[int]
    terms: dict[str, list[float]]

    def __post_init__(self) -> None:
        keys = [self.number, self.name_digest, self.former, self.mesh, self.opened, self.closed]
        lengths = {*map(len, keys), *map(len, self.terms.values())}
        if set(self.terms) != set(COLUMNS) or len(lengths) > 1:
            raise ValueError("it must have every column, and all of one length")
        if not self.number or any(not 0 <= min(each) <= max(each) < 2**53 for each in keys):
            raise ValueError("it has no station, or an impossible key")
        if np.abs(self.values[:, :-1]).max() > 5 or self.values[:, -1].min() < 1:
            raise ValueError("its terms are beyond any plausible model's")

    @cached_property
    def values(self) -> Floats:
        return np.column_stack([self.terms[name] for name in COLUMNS]).astype(float)

    @cached_property
    def points_km(self) -> Floats:
        row, column = mesh.cells_of("1km", np.array(self.mesh))
        return cartesian_km((row + 0.5) / _ROWS_PER_DEGREE, 100 + (column + 0.5) / _COLUMNS_PER_DEGREE)

    @cached_property
    def meters(self) -> pl.DataFrame:
        names = ("number", "name_digest", "former", "opened", "closed")
        return pl.DataFrame({name: getattr(self, name) for name in names}).with_row_index("meter")


@cache
def built_in() -> TermsModel:
    with files(__package__).joinpath(_BUILT_IN).open("rb") as stream:
        return read_model(_BUILT_IN, stream, "station-terms-fit", TermsModel)


def _name_keys(names: pl.Series) -> pl.DataFrame:
    marked = plain(pl.lit(names, pl.String))
    keys = pl.select(
        bare=marked.str.replace_all(r"[*※]|\((?:旧|注)\d*\)", ""),
        former=marked.str.extract(r"\(旧(\d{0,2})\)")
        .replace("", "1")
        .cast(pl.Int64, strict=False)
        .fill_null(0),
    )
    digests = [
        int.from_bytes(hashlib.blake2s(name.encode(), digest_size=4).digest()) if name else None
        for name in keys["bare"]
    ]
    return keys.select("former", name_digest=pl.Series(digests, dtype=pl.Int64))


def model_of(stations: pl.DataFrame, description: str) -> TermsModel:
    """From the columns of `read_history` and the terms' own."""
    keys = _name_keys(stations["name"]).fill_null(0)
    # The nudge keeps a position on a cell's edge, as whole minutes are, from falling either way.
    row = np.floor(stations["lat"].to_numpy() * _ROWS_PER_DEGREE + 1e-6).astype(np.int64)
    column = np.floor((stations["lon"].to_numpy() - 100) * _COLUMNS_PER_DEGREE + 1e-6).astype(np.int64)
    return TermsModel(
        description=description,
        mesh=mesh.codes("1km", row, column).tolist(),
        terms={name: stations[name].round(3).to_list() for name in COLUMNS},
        **keys.to_dict(as_series=False),
        **stations.select("number", "opened", "closed").to_dict(as_series=False),
    )


def _one_to_one(pairs: pl.DataFrame) -> pl.DataFrame:
    pairs = pairs.select("row", "meter").unique()
    return pairs.filter(pl.col("row").is_unique() & pl.col("meter").is_unique())


def _by_position(model: TermsModel, in_service: pl.Series, points_km: Floats) -> pl.DataFrame:
    """Where a row and a meter have each other nearby, and nothing else."""
    rows, meters = np.flatnonzero(~np.isnan(points_km).any(axis=1)), np.flatnonzero(in_service)
    pairs = np.empty((0, 2), np.intp)
    if len(rows) and len(meters):
        near = meters[nearest(model.points_km[meters], points_km[rows], 3)]
        close = np.linalg.norm(model.points_km[near] - points_km[rows, None], axis=2) < _IDENTIFIES_KM
        pairs = np.column_stack([rows[close.nonzero()[0]], near[close]])
    return _one_to_one(pl.DataFrame(pairs, schema=["row", "meter"], orient="row").cast(pl.UInt32))


def _by_name(model: TermsModel, rows: pl.DataFrame, sites: pl.DataFrame, day: date | None) -> pl.DataFrame:
    # With no day, today's meters come first.
    today = NEVER if day is None else day.year * 10000 + day.month * 100 + day.day
    in_service = pl.lit(today).is_between("opened", "closed")
    names = [sites["name"]]
    if "municipality" in sites.columns:
        # JMA's names start with the municipality, which an office may keep in a column of its own.
        names.append(sites["municipality"].cast(pl.String) + sites["name"].cast(pl.String))
    named = pl.concat(rows.hstack(_name_keys(each)) for each in names).join(
        model.meters, on="name_digest", suffix="_meter"
    )
    points_km = cartesian_km(*(sites[name].cast(pl.Float64).to_numpy() for name in ("lat", "lon")))

    def apart_km(pairs: pl.DataFrame) -> pl.Series:
        offsets_km = points_km[pairs["row"].to_numpy()] - model.points_km[pairs["meter"].to_numpy()]
        return pl.Series(np.linalg.norm(offsets_km, axis=1)).fill_nan(None)

    same_number = (pl.col("number") == pl.col("number_meter")).fill_null(False)
    # A table that names a former meter is of the past, and may also have closed ones whose names none has taken.
    same_name = (pl.col("former") == pl.col("former_meter")) & (in_service | (pl.col("former") > 0).any())
    fits = (same_number | same_name) if day is None else in_service
    pairs = named.filter(fits, (apart_km(named) < _CONFIRMS_KM).fill_null(True))
    merit = 2 * same_number + in_service
    found = _one_to_one(pairs.filter(merit == merit.max().over("row")))
    # Among JMA's names an unknown one is a new meter, whatever stood there before.
    if 2 * named["row"].n_unique() > len(rows):
        return found
    # A telegram's code may be another meter's number, so the position has to vouch for it.
    numbered = rows.join(model.meters, on="number")
    numbered = numbered.filter(apart_km(numbered) < _CONFIRMS_KM, in_service | (day is None))
    found = _one_to_one(pl.concat([found, numbered.select("row", "meter")]))
    placed = _by_position(model, model.meters.select(in_service).to_series(), points_km)
    placed = placed.join(named, on="row", how="anti").join(found, on="row", how="anti")
    return pl.concat([found, placed.join(found, on="meter", how="anti")])


def matched(model: TermsModel, sites: pl.DataFrame, day: date | None, numbered: bool) -> pl.DataFrame:
    """
    Each recognised `row`, and its `meter` in the model.

    `sites` has `code`, `name`, `lat` and `lon`, and may have `municipality`. Any may be null, and a position
    must be the meter's own. `day` is the earthquake's. `numbered` says that the codes are a bulletin's numbers.
    """
    # A table with no codes may have the numbers for names.
    rows = sites.select(number=pl.coalesce(pl.col("code", "name").cast(pl.Int64, strict=False)))
    rows = rows.with_row_index("row")
    found = rows.join(model.meters, on="number") if numbered else _by_name(model, rows, sites, day)
    return found.select("row", "meter")


def attach(model: TermsModel, sites: pl.DataFrame, day: date | None, numbered: bool) -> Floats:
    """The terms of each row that is `matched`, as `Stations.terms`, and NaN for the rest."""
    found, values = matched(model, sites, day, numbered), np.full((len(sites), len(COLUMNS)), np.nan)
    values[found["row"].to_numpy()] = model.values[found["meter"].to_numpy()]
    return values
