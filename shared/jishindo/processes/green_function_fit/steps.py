"""green-function-fit's plan, part and merge."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from jishindo import __version__
from jishindo.errors import InputError, Text, in_both, some
from jishindo.formats.model_file import write_model
from jishindo.formats.records.assembly import Record
from jishindo.formats.records.channel import COMPONENTS
from jishindo.formats.tables.writers import write_tables
from jishindo.formats.waves.netcdf import WAVES, Layout, write_waves
from jishindo.models.kiyono_toki_sato import CITATION, fitting, noise
from jishindo.models.kiyono_toki_sato.fitting import Small
from jishindo.models.kiyono_toki_sato.statistical import Event, GreenModel, drawn
from jishindo.motion.arrays import Floats, outline
from jishindo.processes import record_batches, record_sets
from jishindo.processes.definition import Context, Outcome
from jishindo.processes.green_function_fit import warnings
from jishindo.processes.green_function_fit.inputs import GreenFunctionFitInputs
from jishindo.processes.step_notes import Array, write_note

FEWEST, MOST = 3, 300
# The method stops near 20 Hz, and a finer step would spend the model's order above that.
_FINEST_DT_S = 0.01
_SHOWN = 8


@dataclass(frozen=True)
class Drawing:
    record: str
    event: Event
    # The record's outline and duration, and a drawn wave's.
    waves: list[tuple[Array, float]]


warm_up = record_batches.warm_up


def plan(inputs: GreenFunctionFitInputs, context: Context) -> int:
    return record_batches.plan_parts(inputs, context, effort=0.2)


def part(inputs: GreenFunctionFitInputs, context: Context, plan: Path, index: int) -> None:
    def judged(record: Record, recorded_gal: Floats) -> dict[str, Any]:
        reasons = record_sets.faults(record, recorded_gal, inputs.sensor) | {
            "no depth": record.origin.depth_km is None,
            "too large": (record.origin.magnitude or 0) > inputs.highest_magnitude,
            "no named components": not set(record.components) <= set(COMPONENTS),
            "under 10 s or 20 Hz": record.dt_s > 0.05 or recorded_gal.shape[1] * record.dt_s < 10,
            "no motion": not np.ptp(recorded_gal, axis=1).all(),
        }
        if not any(reasons.values()):
            waves = np.array(list(record_sets.horizontals(record, recorded_gal).values()))
            reasons[warnings.NOISY] = not noise.holds_an_earthquake(waves, record.dt_s)
        return record_sets.described(record, reasons)

    rows: list[dict[str, Any]] = []
    for record, row in record_batches.map_part(inputs, context, plan, index, judged):
        if not row["left_out"]:
            np.save(context.folder / f"{len(rows)}.npy", record.acceleration_gal)
        rows.append(row | {"part": index, "row": len(rows)})
    record_sets.write_part(rows, {"part": pl.Int64, "row": pl.Int64}, context.folder)


def _one_station(found: record_sets.RecordSet) -> tuple[str, list[str]]:
    """Its name, and the components that every record has."""
    used = found.used
    stations = used["station"].fill_null("unnamed").unique(maintain_order=True)
    if len(stations) > 1:
        raise InputError(
            f"The records are of different stations ({some(stations)}). A Green's function belongs to one station.",
            f"複数の観測点の記録があります（{some(stations)}）。グリーン関数は観測点ごとに求めます。",
        )
    if not FEWEST <= used["earthquake"].n_unique() <= len(used) <= MOST:
        count = used["earthquake"].n_unique()
        raise InputError(
            f"Too {'few' if count < FEWEST else 'many'} records: the fit "
            f"needs {FEWEST} to {MOST} earthquakes with magnitude, depth and "
            f"position, and there are {count}. Left out: {found.reasons.en}. One record can go straight to green-synthesis.",
            f"マグニチュード・深さ・位置のある地震が{FEWEST}〜{MOST}個必要ですが、{count}個です。除外: {found.reasons.ja}。",
        )
    shared = [name for name in COMPONENTS if used["components"].str.contains(name).all()]
    if shared in ([], ["ud"]):
        raise InputError(
            "The records have no horizontal component in common.",
            "すべての記録に共通する水平成分がありません。",
        )
    return stations[0], shared


def _smalls(used: pl.DataFrame, parts: Sequence[Path], components: list[str], dt_s: float) -> Iterator[Small]:
    for row in used.iter_rows(named=True):
        order = [row["components"].split(";").index(name) for name in components]
        event = Event(row["magnitude"], max(1, math.hypot(row["distance_km"], row["depth_km"])))
        yield Small.of(event, np.load(parts[row["part"]] / f"{row['row']}.npy")[order], row["dt_s"], dt_s)


def _compared(
    model: GreenModel, smalls: Sequence[Small], used: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame, list[Drawing]]:
    """Each record against the model at its own magnitude and distance: errors, spectra and waves to draw."""
    names, centres_hz = list(model.components), noise.bands_hz(model.dt_s)
    keys = {"component": np.repeat(names, len(centres_hz)), "frequency_hz": np.tile(centres_hz, len(names))}
    spectra, drawings, ratios = [], [], []
    for small, record in zip(smalls, used["record"], strict=True):
        made, own = fitting.redrawn(model, small), small.quality
        ratios.append(made.ln_pga_ratio)
        shown = (small.acceleration_gal[0, own.window], made.first_gal[0])
        outlines = [(outline(each[None], 400)[0], len(each) * model.dt_s) for each in shown]
        drawings.append(Drawing(record, small.event, outlines))
        amplitudes = {"recorded": own.signal, "noise": own.noise, "drawn": made.fourier_gal_s}
        columns = {f"{name}_gal_s": each.astype(float).ravel() for name, each in amplitudes.items()}
        spectra.append(pl.DataFrame({"record": record, **keys, **columns}, nan_to_null=True))
    observed = fitting.horizontal_spectra(smalls, names, model.dt_s)
    left_out = pl.Series(fitting.left_out_errors(observed, [each.event for each in smalls], centres_hz))
    errors = used.select(
        "record", "sensor", ln_pga_ratio=np.array(ratios), ln_left_out_error=left_out.fill_nan(None)
    )
    return errors, pl.concat(spectra), drawings[:_SHOWN]


def merge(inputs: GreenFunctionFitInputs, context: Context, plan: Path, parts: Sequence[Path]) -> Outcome:
    said: list[Text] = []
    found = record_sets.gather(plan, parts, {}, said)
    (station, components), used = _one_station(found), found.used
    station += " (borehole)" * (inputs.sensor == "borehole")
    dt_s = max(_FINEST_DT_S, *used["dt_s"])
    smalls = list(_smalls(used, parts, components, dt_s))
    model = fitting.fit(
        station, smalls, components, dt_s, lambda: context.progress(0.3, "Fitting the ARMA model")
    )
    if model is None:
        raise InputError(
            f"The records are not {noise.LEAST_RATIO} times their noise over any octave.",
            f"記録がノイズの{noise.LEAST_RATIO}倍を超える帯域が足りません。",
        )
    event = Event(
        model.reference_magnitude if inputs.magnitude is None else inputs.magnitude,
        inputs.distance_km or model.reference_distance_km,
    )
    blind = [name for name, small in zip(used["record"], smalls, strict=True) if not small.quality.is_known]
    cutoffs_hz, peaks_gal, proposal = fitting.scanned(model, event, noise_known=len(blind) < len(smalls))
    model = replace(model, cutoff_hz=inputs.cutoff_hz or proposal.cutoff_hz)

    errors, spectra, drawings = _compared(model, smalls, used)
    left_out = errors["ln_left_out_error"].drop_nulls().to_numpy()
    facts = {
        "station": station,
        "records": len(used),
        "left_out": found.left_out,
        "dt_s": dt_s,
        "cutoff_hz": model.cutoff_hz,
        "proposal": proposal._asdict(),
        "scaling": {name: round(value, 3) for name, value in asdict(model.scaling).items()},
        "components": {
            name: {
                "order": [len(own.process.ar), len(own.process.ma)],
                "trusted_hz": np.round(own.trusted_hz, 2).tolist(),
            }
            for name, own in model.components.items()
        },
        "ln_left_out_error": round(float(np.sqrt(np.mean(left_out**2))), 3) if len(left_out) else None,
    }
    notes = {
        "note": warnings.ASSUMPTIONS[0].en,
        "method": CITATION,
        "version": __version__,
        "sensor": inputs.sensor,
    }
    write_model(context.folder / "green-function.json", "green-function-fit", model, notes | facts)
    waves = drawn(model, event, inputs.count, inputs.seed)
    attributes = {"source": f"drawn by jishindo {__version__}", "seed": inputs.seed, **event._asdict()}
    layout = Layout(inputs.count, waves.shape[-1], dt_s, attributes, components=components)
    write_waves(context.folder / "waves.nc", layout, {WAVES: [waves]})
    listing = found.listing().drop("ground").join(errors, ["record", "sensor"], "left", maintain_order="left")
    scan = pl.DataFrame({"cutoff_hz": cutoffs_hz, "pga_gal": peaks_gal})
    write_tables(
        {"scan": scan, "spectra": spectra, "records": listing, "rejected": found.rejected}, context.folder
    )
    write_note(context.folder / "drawings.json", drawings)
    about = {
        "name": "Statistical Green's function, fitted",
        "citation": CITATION,
        "published": False,
        **in_both("assumptions", warnings.ASSUMPTIONS),
    }
    said += [
        *warnings.misfits(listing),
        *found.without_events(),
        *warnings.about_model(model, used, blind, event),
    ]
    message = Text(
        f"Fitted {station} on {len(used)} records. The high cut-off is {model.cutoff_hz:g} Hz.",
        f"{station} の{len(used)}記録からモデルを求めました。高域遮断振動数は{model.cutoff_hz:g} Hzです。",
    )
    return Outcome(message, facts | {"drawn": event._asdict(), "seed": inputs.seed, "model": about}, said)
