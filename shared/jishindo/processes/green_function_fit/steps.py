"""green-function-fit's plan, part and merge."""

import json
import math
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
import polars as pl
from scipy import fft, signal

from jishindo import __version__
from jishindo.errors import InputError, Text, in_both, some
from jishindo.formats.model_file import model_json
from jishindo.formats.records.assembly import Record
from jishindo.formats.records.channel import COMPONENTS
from jishindo.formats.tables.writers import write_tables
from jishindo.formats.waves.netcdf import WAVES, write_waves
from jishindo.models.kiyono_toki_sato import CITATION, cutoff, fitting, noise
from jishindo.models.kiyono_toki_sato.fitting import Small
from jishindo.models.kiyono_toki_sato.statistical import LEAD_S, Drawer, Event, GreenModel
from jishindo.motion.arrays import Floats, outline
from jishindo.processes import record_batches, record_sets
from jishindo.processes.definition import Context, Outcome
from jishindo.processes.green_function_fit.inputs import GreenFunctionFitInputs

FEWEST, MOST = 3, 300
# The method stops near 20 Hz, and a finer step would spend the model's order above that.
_FINEST_DT_S = 0.01
_SCANNED, _SHOWN = 20, 8
_NOISY = "too near its noise"
_ASSUMPTIONS = (
    Text(
        "The paper gives no details of its ARMA model. "
        "This one, its envelope and its scaling are our reading, fitted on the user's records.",
        "論文には ARMA モデルの詳細がありません。モデル、包絡線、スケーリングは jishindo の解釈で、入力した記録から求めています。",
    ),
    Text(
        "Magnitudes are taken as moment magnitudes.", "マグニチュードはモーメントマグニチュードとみなします。"
    ),
    Text(
        "The scaling has an ω⁻² source, β = 3.5 km/s and Q ∝ f^0.7. "
        "Its parameters are drawn toward assumed values, as few records can't fix them.",
        "ω⁻² 震源、β = 3.5 km/s、Q ∝ f^0.7 を仮定します。少数の記録では決まらないため、各係数は仮定値に近づけて推定します。",
    ),
    Text(
        "Below the trusted band, the displacement spectrum is taken as flat.",
        "信頼できる帯域より低い振動数では、変位スペクトルを一定とします。",
    ),
)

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
            reasons[_NOISY] = not noise.holds_an_earthquake(waves, record.dt_s)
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


def _small(row: dict[str, Any], parts: Sequence[Path], components: list[str], dt_s: float) -> Small:
    waves = np.load(parts[row["part"]] / f"{row['row']}.npy")[
        [row["components"].split(";").index(name) for name in components]
    ]
    waves -= waves.mean(axis=1, keepdims=True)
    if not math.isclose(row["dt_s"], dt_s, rel_tol=1e-6):
        waves = signal.resample(waves, round(waves.shape[1] * row["dt_s"] / dt_s), axis=1)
    return Small(
        Event(row["magnitude"], max(1, math.hypot(row["distance_km"], row["depth_km"]))),
        waves,
        noise.assess(waves, dt_s),
    )


def _drawn(model: GreenModel, event: Event, count: int, seed: int) -> Floats:
    length = fft.next_fast_len(round((2 * LEAD_S + model.duration_s(event)) / model.dt_s), real=True)
    drawer = Drawer(model, event, list(model.components), model.dt_s, length)
    randoms = (
        np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(number,))) for number in range(count)
    )
    return np.array([fft.irfft(drawer.transform(random), length) for random in randoms], np.float32)


def _compared(
    model: GreenModel, smalls: Sequence[Small], used: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame, list[dict[str, Any]]]:
    """Each record against the model at its own magnitude and distance: errors, spectra and waves to draw."""
    names, centres_hz = list(model.components), noise.bands_hz(model.dt_s)
    flat = [name != "ud" for name in names]
    spectra, drawings, ratios = [], [], []
    for small, record in zip(smalls, used["record"], strict=True):
        drawn = _drawn(model, small.event, _SCANNED, 0)
        ratios.append(
            np.log(np.abs(small.acceleration_gal).max(axis=1)[flat]).mean()
            - np.log(np.abs(drawn).max(axis=2)[:, flat]).mean()
        )
        shown = (small.acceleration_gal[0, small.quality.window], drawn[0, 0])
        drawings.append(
            {
                "record": record,
                "event": small.event,
                "waves": [(outline(each[None], 400)[0].tolist(), len(each) * model.dt_s) for each in shown],
            }
        )
        modelled = np.sqrt(noise.band_power(drawn, model.dt_s, centres_hz).mean(axis=0))
        amplitudes = {
            "recorded_gal_s": small.quality.signal,
            "noise_gal_s": small.quality.noise,
            "drawn_gal_s": modelled,
        }
        keys = {
            "record": record,
            "component": np.repeat(names, len(centres_hz)),
            "frequency_hz": np.tile(centres_hz, len(names)),
        }
        spectra.append(
            pl.DataFrame(
                keys | {name: each.astype(float).ravel() for name, each in amplitudes.items()},
                nan_to_null=True,
            )
        )
    left_out = fitting.left_out_errors(
        fitting.horizontal_spectra(smalls, names, model.dt_s), [small.event for small in smalls], centres_hz
    )
    errors = used.select(
        "record",
        "sensor",
        ln_pga_ratio=np.array(ratios, float),
        ln_left_out_error=pl.Series(left_out, nan_to_null=True),
    )
    return errors, pl.concat(spectra), drawings[:_SHOWN]


def _doubts(model: GreenModel, smalls: Sequence[Small], used: pl.DataFrame, event: Event) -> list[Text]:
    warnings = []
    if len(smalls) < 10:
        warnings.append(
            Text(
                f"The model rests on {len(smalls)} records, so its scaling with magnitude and distance is largely assumed.",
                f"{len(smalls)}記録だけによるため、マグニチュードと距離の効果は大部分が仮定です。",
            )
        )
    if blind := [
        name for name, small in zip(used["record"], smalls, strict=True) if not small.quality.is_known
    ]:
        warnings.append(
            Text(
                f"No quiet stretch comes before the earthquake in {some(blind)}, so the noise is unknown. They are used from 1 Hz up.",
                f"{some(blind)} は地震前の区間がなくノイズが不明なため、1 Hz以上だけを使います。",
            )
        )
    if (largest := model.magnitude_range[1]) > 5.5:
        warnings.append(
            Text(
                f"M {largest} is no small earthquake: its own fault and the "
                "ground's nonlinearity enter the model. See `highest_magnitude`.",
                f"M{largest} は小地震とはいえず、断層の広がりや地盤の非線形性がモデルに入ります（highest_magnitude）。",
            )
        )
    if used["components"].n_unique() > 1:
        names = ", ".join(model.components)
        warnings.append(
            Text(
                f"Only {names} are in every record, so only they are fitted.",
                f"全記録にある成分（{names}）だけを使いました。",
            )
        )
    if model.is_far_from(event):
        warnings.append(
            Text(
                "The drawn earthquake is far outside the records' magnitudes or distances.",
                "作成する小地震は、記録のマグニチュードか距離の範囲から大きく外れています。",
            )
        )
    return warnings


def _misfits(errors: pl.DataFrame, records: pl.DataFrame) -> list[Text]:
    noisy, odd = (
        records.filter(left_out=_NOISY)["record"],
        errors.filter(pl.col("ln_pga_ratio").abs() > math.log(4))["record"],
    )
    warnings = {
        Text(
            f"Left out, as too near their noise: {some(noisy)}.",
            f"ノイズに近いため除いた記録: {some(noisy)}。",
        ): len(noisy),
        Text(
            f"The model misses the peak of {some(odd)} by over a factor of 4. These records don't belong together: don't rely on it.",
            f"{some(odd)} の最大加速度が、モデルと4倍以上違います。記録の性質がそろっておらず、このモデルは信頼できません。",
        ): len(odd),
    }
    return [warning for warning, count in warnings.items() if count]


def merge(inputs: GreenFunctionFitInputs, context: Context, plan: Path, parts: Sequence[Path]) -> Outcome:
    warnings: list[Text] = []
    found = record_sets.gather(plan, parts, {}, warnings)
    (station, components), used = _one_station(found), found.used
    station += " (borehole)" * (inputs.sensor == "borehole")
    dt_s = max(_FINEST_DT_S, *used["dt_s"])
    smalls = [_small(row, parts, components, dt_s) for row in used.iter_rows(named=True)]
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
    # With a seed of its own, so that the model doesn't depend on the job's.
    scanned = _drawn(model, event, _SCANNED, 0)[:, [name != "ud" for name in components]]
    cutoffs_hz, peaks_gal = cutoff.scan(scanned.reshape(-1, scanned.shape[-1]), dt_s)
    top_hz = min(own.trusted_hz[1] for name, own in model.components.items() if name != "ud")
    proposal = cutoff.propose(
        cutoffs_hz,
        peaks_gal,
        noise.clean_to_hz(top_hz, dt_s) if any(each.quality.is_known for each in smalls) else None,
    )
    model = replace(model, cutoff_hz=inputs.cutoff_hz or proposal.cutoff_hz)

    errors, spectra, drawings = _compared(model, smalls, used)
    warnings += _misfits(errors, found.records)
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
    provenance = {
        "note": _ASSUMPTIONS[0].en,
        "method": CITATION,
        "version": __version__,
        "sensor": inputs.sensor,
        **facts,
    }
    (context.folder / "green-function.json").write_text(
        model_json("green-function-fit", asdict(model), provenance), encoding="utf-8"
    )
    waves = da.from_array(_drawn(model, event, inputs.count, inputs.seed), name=False)
    attributes = {"source": f"drawn by jishindo {__version__}", "seed": inputs.seed, **event._asdict()}
    write_waves(context.folder / "waves.nc", {WAVES: waves}, dt_s, np.empty(0), attributes, components)
    listing = found.listing().drop("ground").join(errors, ["record", "sensor"], "left", maintain_order="left")
    scan = pl.DataFrame({"cutoff_hz": cutoffs_hz, "pga_gal": peaks_gal})
    write_tables(
        {"scan": scan, "spectra": spectra, "records": listing, "rejected": found.rejected}, context.folder
    )
    (context.folder / "drawings.json").write_text(json.dumps(drawings))
    about = {
        "name": "Statistical Green's function, fitted",
        "citation": CITATION,
        "published": False,
        **in_both("assumptions", _ASSUMPTIONS),
    }
    return Outcome(
        Text(
            f"Fitted {station} on {len(used)} records. The high cut-off is {model.cutoff_hz:g} Hz.",
            f"{station} の{len(used)}記録からモデルを求めました。高域遮断振動数は{model.cutoff_hz:g} Hzです。",
        ),
        facts | {"drawn": event._asdict(), "seed": inputs.seed, "model": about},
        warnings + found.without_events() + _doubts(model, smalls, used, event),
    )
