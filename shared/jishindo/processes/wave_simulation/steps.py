"""wave-simulation's plan, part and merge."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import polars as pl

from jishindo import __version__
from jishindo.errors import Text, in_both
from jishindo.formats.tables.writers import write_tables
from jishindo.formats.waves.netcdf import Layout
from jishindo.models import kameda_sugito, kanno_2006, nishikawa_miyajima, wave_measures
from jishindo.models.kameda_sugito import kanno_amplitude, multifilter
from jishindo.models.kameda_sugito.fitted import WaveModel
from jishindo.models.simulated_waves import BLOCK, Ensemble
from jishindo.models.target_spectrum import FIT, Target, fit_of
from jishindo.motion import inelastic
from jishindo.motion.arrays import GRAVITY_GAL, outline
from jishindo.motion.matching import DAMPING, Matcher
from jishindo.motion.spectra import response_spectra
from jishindo.processes.definition import Context, Outcome
from jishindo.processes.step_notes import read_note, write_note
from jishindo.processes.wave_parts import MOST_PART_SAMPLES, Row, SavedRows, as_stored, save_rows
from jishindo.processes.wave_simulation import tables, warnings
from jishindo.processes.wave_simulation.check import Design, Recorded, resolve
from jishindo.processes.wave_simulation.inputs import WaveSimulationInputs
from jishindo.processes.wave_simulation.plan import Drawings, DrawnRecord, Recipe, References

# Samples times oscillators: about a second's work.
_PART_WORK = 250_000_000
_DRAWN = 3
_METHODS = {
    "evolutionary": {"name": "Evolutionary power spectrum", "citation": kameda_sugito.CITATION},
    "kanai-tajimi": {
        "name": "Kanai-Tajimi with the Jennings envelope",
        "citation": nishikawa_miyajima.CITATION,
    },
}


def warm_up() -> None:
    wave = np.random.default_rng(0).normal(size=200)
    multifilter.fit_record(wave, 0.01, np.array([1.0, 2.0]), "peak")
    Matcher(np.array([0.1, 0.11, 0.5]), np.array([1.0, 9.0, 1.0]), 0.01, np.ones(200)).matched(wave)


def _waves_a_part(inputs: WaveSimulationInputs, samples: int) -> int:
    """Whole blocks, or for slow waves a whole fraction of one."""
    oscillators = (
        50 + len(inputs.periods_s) * (1 + 100 * len(inputs.ductility or ())) + (8000 if inputs.target else 0)
    )
    fitting = min(_PART_WORK // (samples * oscillators), MOST_PART_SAMPLES // samples)
    return fitting // BLOCK * BLOCK or 1 << max(3, fitting.bit_length() - 1)


def _references(inputs: WaveSimulationInputs, design: Design, said: list[Text]) -> References:
    periods_s = np.array(inputs.periods_s)
    curves = {"target_sa_gal": design.target.known_sa_gal(periods_s)} if design.target else {}
    if not isinstance(design.origin, Recorded):
        return References(curves, said)
    name, wave, dt_s = design.origin
    curves["recorded_sa_gal"] = response_spectra(wave, dt_s, periods_s).sa_gal
    yielding = inelastic.spectra(wave, dt_s, periods_s, inputs.ductility or (), DAMPING, inputs.hardening)
    shown = wave[: round(design.samples * inputs.dt_s / dt_s)]
    record = DrawnRecord(name, len(shown) * dt_s, outline(shown[None])[0])
    return References(curves, said, record, yielding, float(wave @ wave * dt_s))


def plan(inputs: WaveSimulationInputs, context: Context) -> int:
    said: list[Text] = []
    design = resolve(inputs, context.path, said)
    parameters, references = design.parameters, _references(inputs, design, said)
    if parameters and isinstance(design.origin, WaveModel) and inputs.amplitude == "kanno-2006":
        scenario = (inputs.magnitude, inputs.distance_km, inputs.depth_km, inputs.vs30_m_s)
        sa_gal = kanno_amplitude.one_component_sa_gal(design.origin, *(value or 0 for value in scenario))
        parameters, ratios = kanno_amplitude.tied(parameters, sa_gal, design.samples * inputs.dt_s)
        curve = Target(kanno_2006.periods_s(), sa_gal).known_sa_gal(np.array(inputs.periods_s))
        references = References({"kanno_sa_gal": curve}, [*said, *warnings.off_kanno(ratios)])
    per_part, cases = _waves_a_part(inputs, design.samples), list(design.cases)
    recipe = Recipe(
        design.samples, design.waves, per_part, parameters, cases, design.highest_hz, design.target
    )
    write_note(context.folder / "recipe.json", recipe)
    write_note(context.folder / "notes.json", references)
    return -(-design.waves // per_part)


def part(inputs: WaveSimulationInputs, context: Context, plan: Path, index: int) -> None:
    recipe, dt_s, periods_s = read_note(plan / "recipe.json", Recipe), inputs.dt_s, np.array(inputs.periods_s)
    ensemble = Ensemble(
        recipe.parameters or recipe.sweep(inputs), recipe.samples, dt_s, inputs.seed, recipe.target
    )

    def rows(numbers: range) -> Iterator[Row]:
        for drawn_gal, kept, ratios in ensemble.waves(numbers):
            context.progress(0.5, "Simulating")
            wave = as_stored(drawn_gal)
            measures, spectra = wave_measures.of_component(wave, dt_s, periods_s)
            measures += [kept, *(fit_of(ratios) if recipe.target else ())]
            yielding = inelastic.spectra(
                wave, dt_s, periods_s, inputs.ductility or (), DAMPING, inputs.hardening
            )
            yield {
                "waves": wave,
                "measures": measures,
                "spectra": spectra,
                "ratios": ratios,
                "inelastic": yielding,
            }

    first = index * recipe.per_part
    save_rows(range(recipe.waves)[first : first + recipe.per_part], BLOCK, rows, context.folder)


def _fit(rows: SavedRows, waves: pl.DataFrame, target: Target, said: list[Text]) -> dict[str, object]:
    periods_s, errors = target.for_judging().periods_s, rows.columns("ratios").mean(axis=0, dtype=float) - 1
    worst, missed = int(np.abs(errors).argmax()), int((waves[FIT[0]] < 0.9 - 1e-6).sum())
    said += warnings.off_target(missed, errors[worst], periods_s[worst])
    return {
        "periods_s": [periods_s[0], periods_s[-1]],
        "waves_that_miss": missed,
        "lowest_share_within_10_percent": waves[FIT[0]].min(),
        "mean_spectrum_largest_error": errors[worst],
    }


def merge(inputs: WaveSimulationInputs, context: Context, plan: Path, parts: Sequence[Path]) -> Outcome:
    recipe, references = read_note(plan / "recipe.json", Recipe), read_note(plan / "notes.json", References)
    rows = SavedRows(parts, recipe.waves, recipe.per_part, len(inputs.periods_s), context)
    source = f"simulated by jishindo {__version__}"
    attributes = {"source": source, "method": inputs.method, "seed": inputs.seed, "damping": DAMPING}
    rows.write_waves(Layout(recipe.waves, recipe.samples, inputs.dt_s, attributes, inputs.periods_s))
    waves = tables.measures(rows, recipe)
    written = {
        "measures": waves,
        "spectra": tables.spectra(rows, inputs, recipe, references),
        "parameters": tables.parameters(waves, inputs, recipe),
        "inelastic": tables.inelastic_check(rows, inputs, recipe, references.inelastic),
    }
    write_tables(written, context.folder)
    shown = outline(np.load(parts[0] / "waves.npy")[:_DRAWN])
    write_note(context.folder / "drawings.json", Drawings(shown, references.record))

    said, duration_s, ratio = references.warnings, round(recipe.samples * inputs.dt_s, 9), None
    summary = {
        "waves": recipe.waves,
        "samples": recipe.samples,
        "duration_s": duration_s,
        "seed": inputs.seed,
        "model": {**_METHODS[inputs.method], **in_both("assumptions", warnings.assumptions(inputs))},
    }
    if references.record:
        ratio = waves["arias_cm_s"].to_numpy().mean() * 2 * GRAVITY_GAL / np.pi / references.energy
        summary["record"] = {"name": references.record.name, "energy_ratio": ratio}
    if recipe.target:
        summary["fit"] = _fit(rows, waves, recipe.target, said)
    else:
        said += warnings.off_energy(inputs, waves["baseline_energy_ratio"].to_numpy().mean(), ratio)
    median_gal = np.median(waves["pga_gal"].to_numpy())
    message = Text(
        f"Waves simulated: {recipe.waves}, of {duration_s:g} s, with seed {inputs.seed}. Median PGA {median_gal:.4g} gal.",
        f"{duration_s:g}秒の波を{recipe.waves}波作成しました（乱数のシード {inputs.seed}）。"
        f"最大加速度の中央値は{median_gal:.4g} galです。",
    )
    return Outcome(message, summary, said)
