"""wave-simulation's tables."""

import numpy as np
import polars as pl

from jishindo.models import kanai_tajimi, wave_measures
from jishindo.models.target_spectrum import FIT
from jishindo.motion import inelastic
from jishindo.motion.arrays import Floats
from jishindo.processes.wave_parts import SavedRows
from jishindo.processes.wave_simulation.inputs import WaveSimulationInputs
from jishindo.processes.wave_simulation.plan import Recipe, References

_CASE = kanai_tajimi.Case._fields


def _cases(recipe: Recipe) -> pl.DataFrame:
    return pl.DataFrame(recipe.cases, schema=dict.fromkeys(_CASE, pl.Float64), orient="row")


def _by_case(values: Floats, recipe: Recipe) -> Floats:
    """As (wave within its case, case and column)."""
    return values.reshape(-1, max(1, len(recipe.cases)) * values.shape[1])


def _with_cases(columns: dict[str, Floats], periods_s: list[float], recipe: Recipe) -> pl.DataFrame:
    count = max(1, len(recipe.cases))
    frame = pl.DataFrame({"period_s": np.tile(periods_s, count), **columns}, nan_to_null=True)
    return frame.hstack(_cases(recipe)[np.arange(count).repeat(len(periods_s))]) if recipe.cases else frame


def measures(rows: SavedRows, recipe: Recipe) -> pl.DataFrame:
    names = [*wave_measures.OF_COMPONENT, "baseline_energy_ratio", *(FIT if recipe.target else ())]
    frame = pl.DataFrame(rows.columns("measures").astype(float), schema=names, orient="row").with_row_index(
        "wave"
    )
    return frame.hstack(_cases(recipe)[np.arange(len(frame)) % len(recipe.cases)]) if recipe.cases else frame


def spectra(
    rows: SavedRows, inputs: WaveSimulationInputs, recipe: Recipe, references: References
) -> pl.DataFrame:
    table = _with_cases(rows.percentiles(lambda values: _by_case(values, recipe)), inputs.periods_s, recipe)
    return table.with_columns(
        pl.Series(name, np.resize(values, len(table)), nan_to_null=True)
        for name, values in references.curves.items()
    )


def inelastic_check(
    rows: SavedRows, inputs: WaveSimulationInputs, recipe: Recipe, recorded: Floats | None
) -> pl.DataFrame:
    """Geometric means over the waves, and the paper's ln(simulated / recorded) where there is a record."""
    fields, frames = inelastic.InelasticSpectra._fields, []
    for level, ductility in enumerate(inputs.ductility or ()):
        figures = {}
        for index, name in enumerate(fields):
            values = rows.columns("inelastic", rows.spectrum(level * len(fields) + index))
            with np.errstate(divide="ignore", invalid="ignore"):
                logs = np.log(_by_case(values, recipe))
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
        table = _with_cases(figures, inputs.periods_s, recipe)
        frames.append(table.select(pl.lit(ductility).alias("ductility"), pl.all()))
    empty = pl.DataFrame(schema=dict.fromkeys(("ductility", "period_s", *fields), pl.Float64))
    return pl.concat(frames or [empty])


def parameters(waves: pl.DataFrame, inputs: WaveSimulationInputs, recipe: Recipe) -> pl.DataFrame:
    """The evolutionary spectrum's; or each case's mean peaks, beside Nishikawa and Miyajima's equations 12 to 16."""
    if recipe.parameters:
        return pl.DataFrame(recipe.parameters._asdict())
    synthesis = kanai_tajimi.Synthesis(recipe.samples, inputs.dt_s, recipe.sweep(inputs).band_hz, 1)
    rms_ratio, factor_ratio = np.transpose([synthesis.predicted_ratios(case) for case in recipe.cases])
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
