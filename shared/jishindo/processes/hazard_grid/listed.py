"""The tables of listed sites."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from jishindo.models import fujimoto_midorikawa
from jishindo.models.geodesy import cartesian_km
from jishindo.models.hazard.curves import Singles
from jishindo.motion.arrays import Floats
from jishindo.motion.scale import CLASS_LABELS, class_index
from jishindo.processes.hazard_grid.study import INTENSITIES, Study

_LEAST_SHARE = 1e-5
_POINT = ("magnitude", "distance_km", "depth_km", "epsilon")


def _long(names: pl.Series, axes: Mapping[str, Sequence[Any] | Floats], **values: Any) -> pl.DataFrame:
    """A row for each site and each combination along the axes."""
    shape = (len(names), *map(len, axes.values()))
    site, *places = np.indices(shape, dtype=np.int32).reshape(len(shape), -1)
    keys = {
        name: pl.Series(np.array(own)).gather(place)
        for (name, own), place in zip(axes.items(), places, strict=True)
    }
    columns = {name: np.broadcast_to(each, shape).astype(float).ravel() for name, each in values.items()}
    return pl.DataFrame({"site": names.gather(site), **keys, **columns}, nan_to_null=True)


def together(lat: Floats, lon: Floats) -> np.ndarray:
    """An order that keeps neighbours together: along a Z curve."""
    north, east = (np.nan_to_num(each % 360 * 180).astype(np.int64) for each in (lat, lon))
    key = sum(((north >> bit & 1) << 2 * bit + 1) | ((east >> bit & 1) << 2 * bit) for bit in range(16))
    return np.argsort(key, kind="stable")


def chance(annual_rate: Singles, exposure_yr: Sequence[float]) -> Floats:
    """Of one or more in each span, on a new last axis."""
    return np.asarray(-np.expm1(-annual_rate[..., None] * np.array(exposure_yr, float)))


def _velocity_tables(study: Study, names: pl.Series, found: Mapping[str, Singles]) -> dict[str, pl.DataFrame]:
    inputs, rate = study.inputs, found["intensity_annual_rate"]
    intensity = fujimoto_midorikawa.intensity(found["pgv_cm_s"].astype(float))
    labels = pl.Series(CLASS_LABELS).gather(class_index(np.nan_to_num(intensity.ravel())))
    chances = _long(
        names,
        {
            "intensity_class": CLASS_LABELS[-len(INTENSITIES) :],
            "exposure_yr": np.array(inputs.exposure_yr, float),
        },
        intensity=INTENSITIES[:, None],
        pgv_cm_s=fujimoto_midorikawa.pgv_cm_s(INTENSITIES)[:, None],
        annual_rate=rate[..., None],
        probability=chance(rate, inputs.exposure_yr or ()),
    )
    returns = {"return_period_yr": np.array(inputs.return_periods_yr, float)}
    return {
        "intensity": chances,
        "pgv": _long(names, returns, pgv_cm_s=found["pgv_cm_s"], intensity=intensity).with_columns(
            intensity_class=labels
        ),
        "pgv_curves": _long(
            names, {"level_cm_s": np.array(inputs.levels_cm_s, float)}, annual_rate=found["pgv_annual_rate"]
        ),
    }


def _why(
    study: Study, sites: pl.DataFrame, sa_gal: Singles, axes: dict[str, Floats], check: Callable[[], None]
) -> dict[str, pl.DataFrame]:
    magnitudes, distances_km = study.bin_edges
    bins = (len(magnitudes) - 1, len(distances_km) - 1)
    shape = (len(sites), *sa_gal.shape[1:])
    shares, points, rests = np.empty((*shape, *bins)), np.empty((2, *shape, 4)), np.empty((3, *shape))
    for index, site in enumerate(sites.iter_rows(named=True)):
        check()
        found, prior = study.break_down(site, sa_gal[index])
        shares[index], points[:, index] = found.shares, (found.dominant, found.mean)
        rests[:, index] = found.tail, prior, found.out_of_range
    scenarios = _long(
        sites["site"],
        axes,
        sa_gal=sa_gal[: len(sites)],
        **{name: points[0, ..., index] for index, name in enumerate(_POINT)},
        share=shares.max(axis=(-2, -1)),
        **{f"mean_{name}": points[1, ..., index] for index, name in enumerate(_POINT)},
        **dict(zip(("share_tail", "share_prior", "share_out_of_range"), rests, strict=True)),
    )
    row, size, ring = np.nonzero(shares.reshape(-1, *bins) > _LEAST_SHARE)
    edges = {
        "magnitude_from": magnitudes[size],
        "magnitude_to": np.where(np.isinf(magnitudes), np.nan, magnitudes)[size + 1],
        "distance_from_km": distances_km[ring],
        "distance_to_km": distances_km[ring + 1],
        "share": shares.reshape(-1, *bins)[row, size, ring],
    }
    return {
        "scenarios": scenarios,
        "breakdown": scenarios.select("site", *axes)[row].hstack(pl.DataFrame(edges, nan_to_null=True)),
    }


def tables(
    study: Study, sites: pl.DataFrame, explained: int, check: Callable[[], None]
) -> dict[str, pl.DataFrame]:
    """Every table's rows for these sites. The first `explained` get a breakdown."""
    inputs, model, names = study.inputs, study.model, sites["site"]
    lat, lon = sites["lat"].to_numpy(), sites["lon"].to_numpy()
    order = together(lat, lon)
    found = {name: values[np.argsort(order)] for name, values in study.at(sites[order], check).items()}
    periods = {"period_s": np.array(model.periods_s, float)}
    returns = periods | {"return_period_yr": np.array(inputs.return_periods_yr, float)}
    marks: dict[str, pl.Expr | pl.Series] = {
        "beyond_coverage": pl.col("beyond_coverage"),
        "too_few_events": pl.Series((found["sa_gal"] == 0).any(axis=(1, 2))),
    }
    made = {
        "curves": _long(
            names,
            periods | {"level_gal": np.array(inputs.levels_gal, float)},
            annual_rate=found["annual_rate"],
        ),
        "spectra": _long(names, returns, sa_gal=found["sa_gal"]),
        **_why(study, sites.head(explained), found["sa_gal"], returns, check),
        "sites": sites.select(
            "site",
            pl.col("lat", "lon").fill_nan(None),
            pl.when((pl.col("ground") < 0) & model.uses_vs30).then("vs30_m_s"),
            pl.col("ground").replace_strict(
                dict(enumerate(model.grounds)), default=None, return_dtype=pl.String
            ),
            flags=pl.concat_str(
                (pl.when(holds).then(pl.lit(name)) for name, holds in marks.items()),
                separator=";",
                ignore_nulls=True,
            ).replace("", None),
        ),
    }
    if inputs.method == "classes":
        rates = study.rates(cartesian_km(np.nan_to_num(lat), np.nan_to_num(lon)))._asdict()
        del rates["observed_rate"]
        table = _long(names, {"distance_class": range(1, 6), "magnitude_class": range(1, 6)}, **rates)
        made["rates"] = table.with_columns(
            pl.col("count").cast(pl.Int64), _whole(table["years"]), _whole(table["first_year"])
        )
    return made | (_velocity_tables(study, names, found) if model.has_pgv else {})


def _whole(years: pl.Series) -> pl.Series:
    """As text, so that whole years stay whole beside a catalogue's part of a year."""
    return years.round(3).cast(pl.String).str.strip_suffix(".0")
