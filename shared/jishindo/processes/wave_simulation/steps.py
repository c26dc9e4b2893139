"""wave-simulation's plan, part and merge."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from jishindo import __version__
from jishindo.errors import Text, in_both
from jishindo.formats.tables.writers import write_tables
from jishindo.formats.waves.netcdf import SPECTRA, WAVES, write_waves
from jishindo.models import kameda_sugito, kanno_2006, nishikawa_miyajima
from jishindo.models.kameda_sugito import multifilter
from jishindo.models.kameda_sugito.spectrum import Parameters
from jishindo.motion import inelastic
from jishindo.motion.arrays import GRAVITY_GAL, Floats, outline
from jishindo.motion.matching import DAMPING, Matcher
from jishindo.motion.spectra import response_spectra
from jishindo.processes.definition import Context, Outcome
from jishindo.processes.part_arrays import Rows, save_rows
from jishindo.processes.wave_simulation import design, kanno_tie, statistics
from jishindo.processes.wave_simulation.ensemble import BLOCK, FIT, Ensemble, Recipe
from jishindo.processes.wave_simulation.inputs import WaveSimulationInputs

# Samples times oscillators: about a second's work.
_PART_WORK = 250_000_000
_MOST_PART_SAMPLES = 4_000_000
_DRAWN = 3
_TABLES = ("measures", "spectra", "parameters", "inelastic")


def warm_up() -> None:
    wave = np.random.default_rng(0).normal(size=200)
    multifilter.fit_record(wave, 0.01, np.array([1.0, 2.0]), "peak")
    Matcher(np.array([0.1, 0.11, 0.5]), np.array([1.0, 9.0, 1.0]), 0.01, np.ones(200)).matched(wave)


def _waves_a_part(inputs: WaveSimulationInputs, samples: int) -> int:
    """Whole blocks, or for slow waves a whole fraction of one."""
    oscillators = (
        50 + len(inputs.periods_s) * (1 + 100 * len(inputs.ductility or ())) + (8000 if inputs.target else 0)
    )
    fitting = min(_PART_WORK // (samples * oscillators), _MOST_PART_SAMPLES // samples)
    return fitting // BLOCK * BLOCK or 1 << max(3, fitting.bit_length() - 1)


def _references(inputs: WaveSimulationInputs, resolved: design.Design) -> dict[str, Any]:
    """The spectra that the waves are meant to follow, at the job's periods."""
    periods_s, curves = np.array(inputs.periods_s), {}

    def at_periods(own_s: Floats, sa_gal: Floats) -> list[float]:
        place = np.log(np.maximum(periods_s, 1e-9)).round(12)
        return list(np.exp(np.interp(place, np.log(own_s).round(12), np.log(sa_gal), np.nan, np.nan)))

    if resolved.target:
        curves["target_sa_gal"] = at_periods(*resolved.target)
    elif resolved.model and resolved.parameters and inputs.amplitude == "kanno-2006":
        scenario = (inputs.magnitude, inputs.distance_km, inputs.depth_km, inputs.vs30_m_s)
        sa_gal = kanno_tie.one_component_sa_gal(resolved.model, *(value or 0 for value in scenario))
        resolved.parameters, ratios = kanno_tie.tied(
            resolved.parameters, sa_gal, resolved.samples * inputs.dt_s
        )
        resolved.warnings += kanno_tie.warnings_about(ratios)
        curves["kanno_sa_gal"] = at_periods(kanno_2006.periods_s(), sa_gal)
    if not resolved.recorded:
        return {"curves": curves}
    wave, dt_s, name = resolved.recorded
    curves["recorded_sa_gal"] = list(response_spectra(wave, dt_s, periods_s).sa_gal)
    yielding = inelastic.spectra(wave, dt_s, periods_s, inputs.ductility or (), DAMPING, inputs.hardening)
    shown = wave[: round(resolved.samples * inputs.dt_s / dt_s)]
    record = {"name": name, "duration_s": len(shown) * dt_s, "outline": outline(shown[None])[0].tolist()}
    return {
        "curves": curves,
        "record": record,
        "inelastic": yielding.tolist(),
        "energy": float(wave @ wave * dt_s),
    }


def plan(inputs: WaveSimulationInputs, context: Context) -> int:
    resolved = design.resolve(inputs, context.path)
    references = _references(inputs, resolved)
    recipe = Recipe(
        samples=resolved.samples,
        waves=design.wave_count(inputs, resolved),
        per_part=_waves_a_part(inputs, resolved.samples),
        parameters=None if resolved.parameters is None else np.array(resolved.parameters).tolist(),
        cases=[list(case) for case in resolved.cases],
        highest_hz=float(resolved.highest_hz),
        target=None if resolved.target is None else np.array(resolved.target).tolist(),
    )
    (context.folder / "recipe.json").write_text(json.dumps(recipe))
    (context.folder / "notes.json").write_text(json.dumps(references | {"warnings": resolved.warnings}))
    return -(-recipe.waves // recipe.per_part)


def part(inputs: WaveSimulationInputs, context: Context, plan: Path, index: int) -> None:
    recipe = Recipe(*json.loads((plan / "recipe.json").read_text()))
    ensemble = Ensemble(inputs, recipe, lambda: context.progress(0.5, "Simulating"))
    numbers = range(index * recipe.per_part, min(recipe.waves, (index + 1) * recipe.per_part))
    save_rows(numbers, BLOCK, ensemble.block, ensemble.widths, context.folder)


def _fit(ratios: Floats, waves: pl.DataFrame, recipe: Recipe, warnings: list[Text]) -> dict[str, Any]:
    periods_s, means = recipe.judged()[0], ratios.mean(axis=0, dtype=float)
    worst, missed = int(np.abs(means - 1).argmax()), int((waves[FIT[0]] < 0.9 - 1e-6).sum())
    if missed:
        warnings.append(
            Text(
                f"{missed:,} waves are within 10 % of the target at under 90 % of the periods. "
                "See `measures`; the target may be too rough, or the waves too short.",
                f"{missed:,}波は、目標との差が10%以内の周期が9割に届きません（measures を参照）。",
            )
        )
    if abs(means[worst] - 1) > 0.03:
        miss = f"{means[worst] - 1:+.1%}", f"{periods_s[worst]:.2g}"
        warnings.append(
            Text(
                f"The mean spectrum is {miss[0]} off the target at {miss[1]} s.",
                f"平均スペクトルは周期{miss[1]}秒で目標から{miss[0]}ずれています。",
            )
        )
    return {
        "periods_s": [periods_s[0], periods_s[-1]],
        "waves_that_miss": missed,
        "lowest_share_within_10_percent": waves[FIT[0]].min(),
        "mean_spectrum_largest_error": means[worst] - 1,
    }


def _model(inputs: WaveSimulationInputs) -> dict[str, Any]:
    said = [
        Text(
            "A baseline correction brings velocity and displacement to zero at the end.",
            "基線補正により、最後の速度と変位を0にしています。",
        )
    ]
    if inputs.source == "scenario":
        said += [
            Text(
                "The regression coefficients were fitted on records, and are not the paper's.",
                "回帰係数は記録から求めたもので、論文の値ではありません。",
            ),
            Text(
                "The waves differ in phase only. Real earthquakes of one magnitude and distance scatter far more.",
                "各波の違いは位相だけです。実際の地震は、同じマグニチュードと距離でもはるかに大きくばらつきます。",
            ),
        ]
    if inputs.amplitude == "kanno-2006" and not inputs.target:
        said.append(
            Text(
                f"The median spectrum is adjusted toward that of {kanno_2006.CITATION}, divided by a fitted ratio "
                "of the horizontal vector to one component. "
                "The magnitude is taken as moment magnitude, and the hypocentral distance as the distance to the "
                "rupture, which is too far near a large earthquake.",
                "スペクトルの中央値を、Kanno ほか（2006）の値を水平ベクトルと1成分の比で割ったものに近づけています。"
                "マグニチュードをモーメントマグニチュード、震源距離を断層最短距離とみなすため、大地震の近くでは過小になります。",
            )
        )
    if isinstance(inputs.target, str):
        said.append(
            Text(
                "The design spectrum's values were not checked against the legal text.",
                "設計用スペクトルの値は、法令・基準の原文と照合していません。",
            )
        )
    about = {"name": "Evolutionary power spectrum", "citation": kameda_sugito.CITATION}
    if inputs.method == "kanai-tajimi":
        about = {"name": "Kanai-Tajimi with the Jennings envelope", "citation": nishikawa_miyajima.CITATION}
    return {**about, **in_both("assumptions", said)}


def merge(inputs: WaveSimulationInputs, context: Context, plan: Path, parts: Sequence[Path]) -> Outcome:
    recipe, notes = (
        Recipe(*json.loads((plan / "recipe.json").read_text())),
        json.loads((plan / "notes.json").read_text()),
    )
    rows = Rows(parts, recipe.waves, recipe.per_part, context)
    streamed, columns = rows.streamed, rows.columns
    width = len(inputs.periods_s)
    arrays = {name: streamed("spectra", slice(n * width, (n + 1) * width)) for n, name in enumerate(SPECTRA)}
    attributes = {
        "source": f"simulated by jishindo {__version__}",
        "method": inputs.method,
        "seed": inputs.seed,
        "damping": DAMPING,
    }
    write_waves(
        context.folder / "waves.nc",
        {WAVES: streamed("waves", slice(None)), **arrays},
        inputs.dt_s,
        np.array(inputs.periods_s),
        attributes,
    )

    waves = statistics.measures(columns, recipe)
    curves = (
        pl.Series(name, np.tile(values, max(1, len(recipe.cases))), nan_to_null=True)
        for name, values in notes["curves"].items()
    )
    tables = (
        waves,
        statistics.spectra(columns, inputs, recipe).with_columns(curves),
        pl.DataFrame(recipe.parameters, schema=Parameters._fields, orient="col")
        if recipe.parameters
        else statistics.study(waves, inputs, recipe),
        statistics.inelastic_check(
            columns, inputs, recipe, np.array(notes["inelastic"]) if "record" in notes else None
        ),
    )
    write_tables(dict(zip(_TABLES, tables, strict=True)), context.folder)
    shown = outline(np.load(parts[0] / "waves.npy")[:_DRAWN]).tolist()
    (context.folder / "drawings.json").write_text(json.dumps({"waves": shown, "record": notes.get("record")}))

    warnings, duration_s = [Text(*pair) for pair in notes["warnings"]], round(recipe.samples * inputs.dt_s, 9)
    summary = {
        "waves": recipe.waves,
        "samples": recipe.samples,
        "duration_s": duration_s,
        "seed": inputs.seed,
        "model": _model(inputs),
    }
    if (kept := waves["baseline_energy_ratio"].to_numpy().mean()) < 0.9 and not recipe.target:
        warnings.append(
            Text(
                f"The baseline correction leaves {kept:.0%} of the energy: the envelope is short for the longest periods.",
                f"基線補正でエネルギーが{kept:.0%}に減ります。長周期成分に対して包絡線が短すぎます。",
            )
        )
    if recipe.target:
        summary["fit"] = _fit(columns("ratios", slice(None)), waves, recipe, warnings)
    if "record" in notes:
        simulated = waves["arias_cm_s"].to_numpy().mean() * 2 * GRAVITY_GAL / np.pi
        summary["record"] = {
            "name": notes["record"]["name"],
            "energy_ratio": (ratio := simulated / notes["energy"]),
        }
        if ratio > 1.25 and inputs.level == "peak" and not inputs.target:
            warnings.append(
                Text(
                    f"The paper's fit gives these waves {ratio:.2f} times the record's energy. `level=energy` keeps it.",
                    f"論文の方法では、エネルギーが記録の{ratio:.2f}倍になります。level=energy なら保たれます。",
                )
            )
    median_gal = np.median(waves["pga_gal"].to_numpy())
    return Outcome(
        Text(
            f"Waves simulated: {recipe.waves}, of {duration_s:g} s, with seed {inputs.seed}. Median PGA {median_gal:.4g} gal.",
            f"{duration_s:g}秒の波を{recipe.waves}波作成しました（seed {inputs.seed}）。"
            f"最大加速度の中央値は{median_gal:.4g} galです。",
        ),
        summary,
        warnings,
    )
