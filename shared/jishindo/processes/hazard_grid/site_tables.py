"""The tables of listed sites."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from jishindo.models import fujimoto_midorikawa
from jishindo.models.geodesy import cartesian_km
from jishindo.models.hazard import at_sites
from jishindo.models.hazard.at_sites import INTENSITIES
from jishindo.models.hazard.by_class import Census
from jishindo.models.hazard.curves import Singles
from jishindo.motion.scale import CLASS_LABELS, class_index
from jishindo.processes.hazard_grid.calculation import Calculation, is_too_few, site_rows
from jishindo.processes.hazard_grid.inputs import HazardInputs

_LEAST_SHARE = 1e-5
_POINT = ("magnitude", "distance_km", "depth_km", "epsilon")


def _long(names: pl.Series, axes: Mapping[str, Any], **values: Any) -> pl.DataFrame:
    """A row for each site and each combination along the axes. A list's numbers become floats."""
    shape = (len(names), *map(len, axes.values()))
    site, *places = np.indices(shape, dtype=np.int32).reshape(len(shape), -1)
    keys = {
        name: pl.Series(np.array(own, float if isinstance(own, list) else None)).gather(place)
        for (name, own), place in zip(axes.items(), places, strict=True)
    }
    columns = {name: np.broadcast_to(each, shape).astype(float).ravel() for name, each in values.items()}
    return pl.DataFrame({"site": names.gather(site), **keys, **columns}, nan_to_null=True)


def _velocity(inputs: HazardInputs, names: pl.Series, found: NDArray[Any]) -> dict[str, pl.DataFrame]:
    rate, pgv_cm_s = found["intensity_annual_rate"], found["pgv_cm_s"].astype(float)
    intensity = fujimoto_midorikawa.intensity(pgv_cm_s)
    labels = pl.Series(CLASS_LABELS).gather(class_index(np.nan_to_num(intensity.ravel())))
    chances = _long(
        names,
        {"intensity_class": tuple(CLASS_LABELS[-len(INTENSITIES) :]), "exposure_yr": inputs.exposure_yr},
        intensity=INTENSITIES[:, None],
        pgv_cm_s=at_sites.INTENSITIES_CM_S[:, None],
        annual_rate=rate[..., None],
        probability=at_sites.probability(rate, inputs.exposure_yr or ()),
    )
    pgv = _long(names, {"return_period_yr": inputs.return_periods_yr}, pgv_cm_s=pgv_cm_s, intensity=intensity)
    return {
        "intensity": chances,
        "pgv": pgv.with_columns(intensity_class=labels),
        "pgv_curves": _long(names, {"level_cm_s": inputs.levels_cm_s}, annual_rate=found["pgv_annual_rate"]),
    }


def _breakdowns(
    job: Calculation, sites: pl.DataFrame, sa_gal: Singles, axes: Mapping[str, Any]
) -> dict[str, pl.DataFrame]:
    magnitudes, distances_km = job.method.bin_edges
    bins = (len(magnitudes) - 1, len(distances_km) - 1)
    shape = (len(sites), *sa_gal.shape[1:])
    shares, points, rests = np.empty((*shape, *bins)), np.empty((2, *shape, 4)), np.empty((3, *shape))
    for index, site in enumerate(site_rows(sites)):
        job.check()
        found = at_sites.break_down(job.method, site, sa_gal[index])
        shares[index], points[:, index] = found.shares, (found.dominant, found.mean)
        rests[:, index] = found.tail, found.prior, found.out_of_range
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


def _rates(census: Census, prior_count: float, sites: pl.DataFrame) -> pl.DataFrame:
    rates = census.rates(cartesian_km(*site_rows(sites).T[:2]), prior_count)
    columns = dict(zip(("count", "years", "annual_rate", "first_year"), rates, strict=False))
    table = _long(sites["site"], {"distance_class": range(1, 6), "magnitude_class": range(1, 6)}, **columns)
    # As text, so that whole years stay whole beside a catalogue's part of a year.
    years = pl.col("years", "first_year").round(3).cast(pl.String).str.strip_suffix(".0")
    return table.with_columns(pl.col("count").cast(pl.Int64), years)


def tables(job: Calculation, sites: pl.DataFrame, explained: int) -> dict[str, pl.DataFrame]:
    """Every table's rows for these sites. The first `explained` get a breakdown."""
    inputs, model, names = job.inputs, job.model, sites["site"]
    order = at_sites.neighbours_first(*site_rows(sites).T[:2])
    found = job.at(sites[order])[np.argsort(order)]
    periods = {"period_s": list(model.periods_s)}
    returns = periods | {"return_period_yr": inputs.return_periods_yr}
    marks = (sites["beyond_coverage"], pl.Series("too_few_events", is_too_few(found["sa_gal"])))
    flags = (pl.when(holds).then(pl.lit(holds.name)) for holds in marks)
    grounds = dict(enumerate(model.grounds))
    made = {
        "curves": _long(names, periods | {"level_gal": inputs.levels_gal}, annual_rate=found["annual_rate"]),
        "spectra": _long(names, returns, sa_gal=found["sa_gal"]),
        **_breakdowns(job, sites.head(explained), found["sa_gal"], returns),
        "sites": sites.select(
            "site",
            pl.col("lat", "lon").fill_nan(None),
            pl.when((pl.col("ground") < 0) & model.uses_vs30).then("vs30_m_s"),
            pl.col("ground").replace_strict(grounds, default=None, return_dtype=pl.String),
            flags=pl.concat_str(flags, separator=";", ignore_nulls=True).replace("", None),
        ),
    }
    if isinstance(job.seismicity, Census):
        made["rates"] = _rates(job.seismicity, inputs.prior_count or 0, sites)
    return made | (_velocity(inputs, names, found) if model.has_pgv else {})
