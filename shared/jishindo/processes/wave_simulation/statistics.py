"""The tables across waves."""

from collections.abc import Callable

import numpy as np
import polars as pl

from jishindo.formats.waves.netcdf import SPECTRA
from jishindo.models import kanai_tajimi
from jishindo.motion import inelastic
from jishindo.motion.arrays import Floats
from jishindo.processes.part_arrays import percentiles
from jishindo.processes.wave_simulation.ensemble import FIT, MEASURES, Recipe
from jishindo.processes.wave_simulation.inputs import WaveSimulationInputs

_CASE = kanai_tajimi.Case._fields

# Gives some of the columns of every wave's row: the kind, and which of that kind.
Columns = Callable[[str, slice], Floats]


def _cases(recipe: Recipe) -> pl.DataFrame:
    return pl.DataFrame(recipe.cases, schema=dict.fromkeys(_CASE, pl.Float64), orient="row")


def _by_case(values: Floats, recipe: Recipe) -> Floats:
    """As (wave within its case, case and column)."""
    return values.reshape(-1, max(1, len(recipe.cases)) * values.shape[1])


def _with_cases(columns: dict[str, Floats], periods_s: list[float], recipe: Recipe) -> pl.DataFrame:
    count = max(1, len(recipe.cases))
    frame = pl.DataFrame({"period_s": np.tile(periods_s, count), **columns}, nan_to_null=True)
    return frame.hstack(_cases(recipe)[np.arange(count).repeat(len(periods_s))]) if recipe.cases else frame


def measures(columns: Columns, recipe: Recipe) -> pl.DataFrame:
    values = columns("measures", slice(None)).astype(float)
    frame = pl.DataFrame(values, schema=[*MEASURES, *FIT][: values.shape[1]]).with_row_index("wave")
    return frame.hstack(_cases(recipe)[np.arange(len(frame)) % len(recipe.cases)]) if recipe.cases else frame


def spectra(columns: Columns, inputs: WaveSimulationInputs, recipe: Recipe) -> pl.DataFrame:
    width, figures = len(inputs.periods_s), dict[str, Floats]()
    for index, name in reversed(list(enumerate(SPECTRA))):
        values = _by_case(columns("spectra", slice(index * width, (index + 1) * width)), recipe)
        figures |= percentiles(name, values)
    return _with_cases(figures, inputs.periods_s, recipe)


def inelastic_check(
    columns: Columns, inputs: WaveSimulationInputs, recipe: Recipe, recorded: Floats | None
) -> pl.DataFrame:
    """Geometric means over the waves, and the paper's ln(simulated / recorded) where there is a record."""
    fields, width, frames = inelastic.InelasticSpectra._fields, len(inputs.periods_s), []
    for level, ductility in enumerate(inputs.ductility or ()):
        figures = {}
        for index, name in enumerate(fields):
            start = (level * len(fields) + index) * width
            with np.errstate(divide="ignore", invalid="ignore"):
                logs = np.log(_by_case(columns("inelastic", slice(start, start + width)), recipe))
                mean = logs.mean(axis=0, dtype=float)
                figures[name] = np.exp(mean)
                if name in (fields[0], fields[3]):
                    short = "_".join(name.split("_")[:2])
                    figures[f"{short}_ln_deviation"] = (
                        logs.std(axis=0, ddof=1, dtype=float) if len(logs) > 1 else mean * np.nan
                    )
                    if recorded is not None:
                        figures[f"recorded_{name}"] = recorded[level, index]
                        figures[f"{short}_ln_ratio"] = mean - np.log(recorded[level, index])
        figures = {name: np.where(np.isfinite(values), values, np.nan) for name, values in figures.items()}
        frames.append(
            _with_cases(figures, inputs.periods_s, recipe).select(
                pl.lit(ductility).alias("ductility"), pl.all()
            )
        )
    return (
        pl.concat(frames)
        if frames
        else pl.DataFrame(schema=dict.fromkeys(("ductility", "period_s", *fields), pl.Float64))
    )


def study(waves: pl.DataFrame, inputs: WaveSimulationInputs, recipe: Recipe) -> pl.DataFrame:
    """Each Kanai-Tajimi case's mean peaks, beside Nishikawa and Miyajima's equations 12 to 16."""
    synthesis = kanai_tajimi.Synthesis(
        recipe.samples, inputs.dt_s, (inputs.lowest_hz or 0, recipe.highest_hz), 1
    )
    rms_ratio, factor_ratio = np.transpose(
        [synthesis.predicted_ratios(kanai_tajimi.Case(*case)) for case in recipe.cases]
    )
    if recipe.target:
        # Matched waves no longer have Kanai's spectrum.
        rms_ratio = factor_ratio = np.full(len(recipe.cases), np.nan)
    means = waves.group_by(_CASE, maintain_order=True).agg(
        pl.col("pga_gal", "filtered_peak_gal", "a0_gal").mean()
    )
    return means.with_columns(
        peak_ratio=pl.col("filtered_peak_gal") / pl.col("pga_gal"),
        equation_15=rms_ratio * factor_ratio,
        equation_16=rms_ratio,
        peak_factor_ratio=factor_ratio,
    )
