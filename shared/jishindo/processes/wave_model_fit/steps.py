"""wave-model-fit's plan, part and merge."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from jishindo import __version__
from jishindo.errors import InputError, Text
from jishindo.formats.model_file import model_json
from jishindo.formats.records.assembly import Record
from jishindo.formats.tables.writers import write_tables
from jishindo.models import kanno_2006
from jishindo.models.kameda_sugito import CITATION, multifilter, validation
from jishindo.models.kameda_sugito.fitted import ALL, GroundClass, WaveModel, columns_of
from jishindo.models.kameda_sugito.regression import Observations, can_fit, regress
from jishindo.motion.arrays import Floats
from jishindo.motion.energy import significant_duration_s
from jishindo.motion.spectra import record_spectra
from jishindo.processes import record_batches, record_sets
from jishindo.processes.definition import Context, Outcome
from jishindo.processes.wave_model_fit.inputs import WaveModelFitInputs

_FITTED = dict.fromkeys(("parameters", "durations_s", "vector_sa_gal", "vector_ratio"), pl.List(pl.Float64))
_ERRORS = ("left_out_log_alpha", "left_out_t_p_s", "left_out_t_s_s")


def warm_up() -> None:
    record_batches.warm_up()
    multifilter.fit_record(np.arange(100.0), 0.01, np.array([1.0, 2.0]), "peak")


def plan(inputs: WaveModelFitInputs, context: Context) -> int:
    record_sets.ground_classes(inputs.ground_classes, context)
    return record_batches.plan_parts(inputs, context, effort=2)


def _fitted(inputs: WaveModelFitInputs, record: Record, recorded_gal: Floats) -> dict[str, Any]:
    waves, magnitude = (
        np.array(list(record_sets.horizontals(record, recorded_gal).values())),
        record.origin.magnitude,
    )
    reasons = record_sets.faults(record, recorded_gal) | {
        "outside the magnitudes": not inputs.lowest_magnitude <= (magnitude or 0) <= inputs.highest_magnitude,
        "too far": (record.origin.epicentral_km or 0) > inputs.farthest_km,
        "sampled too slowly": inputs.highest_hz > 0.5 / record.dt_s,
    }
    row = record_sets.described(record, reasons)
    if row["left_out"]:
        return row
    frequency_hz, periods_s = multifilter.frequencies_hz(inputs.highest_hz), kanno_2006.periods_s()
    row["parameters"] = np.ravel(
        [multifilter.fit_record(wave, record.dt_s, frequency_hz, inputs.level)[1:] for wave in waves]
    ).tolist()
    row["durations_s"] = [significant_duration_s(wave * wave, record.dt_s) for wave in waves]
    if len(waves) == 2:
        peaks, (_, vector_cm) = record_spectra(
            waves, record.dt_s, periods_s, np.full(len(periods_s), 0.05), "band-limited", True
        )
        ratio = vector_cm / np.sqrt(peaks[0, 0] * peaks[1, 0])
        row |= {
            "vector_ratio": ratio.tolist(),
            "vector_sa_gal": (ratio * np.sqrt(peaks[0, 2] * peaks[1, 2])).tolist(),
        }
    return row


def part(inputs: WaveModelFitInputs, context: Context, plan: Path, index: int) -> None:
    rows = [
        row
        for _, row in record_batches.map_part(
            inputs, context, plan, index, lambda *own: _fitted(inputs, *own)
        )
    ]
    record_sets.write_part(rows, _FITTED, context.folder)


def _observations(records: pl.DataFrame, frequencies: int) -> Observations:
    counts = records["durations_s"].list.len().to_numpy()
    magnitude, distance_km, earthquake = (
        records[name].to_numpy().repeat(counts) for name in ("magnitude", "distance_km", "earthquake")
    )
    return Observations(
        magnitude,
        distance_km,
        earthquake,
        records["parameters"].explode().to_numpy().reshape(-1, 3, frequencies),
    )


def _fit_class(
    records: pl.DataFrame, frequency_hz: Floats
) -> tuple[GroundClass, pl.DataFrame, dict[str, float] | None] | None:
    observed = _observations(records, len(frequency_hz))
    if not can_fit(observed):
        return None
    magnitudes, distances = (
        (round(float(each.min()), 1), round(float(each.max()), 1)) for each in observed[:2]
    )
    fitted = GroundClass(
        len(records),
        records["earthquake"].n_unique(),
        magnitudes,
        distances,
        columns_of(regress(observed, frequency_hz)),
    )
    unseen = validation.left_out(observed, records["durations_s"].explode().to_numpy(), frequency_hz)
    errors = dict(
        zip(_ERRORS, unseen.errors if unseen else np.full((3, len(frequency_hz)), np.nan), strict=True)
    )
    figures = unseen and {
        **{
            name.removeprefix("left_out_"): round(float(np.sqrt(np.mean(values**2))), 3)
            for name, values in errors.items()
        },
        "ln_duration_mean": round(unseen.duration_mean, 3),
        "ln_duration": round(unseen.duration_error, 3),
    }
    return (
        fitted,
        pl.DataFrame({"frequency_hz": frequency_hz, **fitted.columns, **errors}, nan_to_null=True),
        figures,
    )


def _against_kanno(pairs: pl.DataFrame) -> dict[str, float]:
    """ln(observed / predicted) of the horizontal vector, over Kanno's periods. Records don't state their Vs30."""
    misses, depth_km = [], pairs["depth_km"].fill_null(10).clip(1)
    for row, depth in zip(pairs.iter_rows(named=True), depth_km, strict=True):
        predicted = kanno_2006.median_sa_gal(
            row["magnitude"], np.hypot(row["distance_km"], depth), depth, 300
        )
        misses.append(np.log(np.array(row["vector_sa_gal"]) / predicted))
    weights = pairs.select(pl.len().over("earthquake") ** -0.5).to_series().to_numpy()
    mean, square = (np.average(np.mean(np.power(misses, power), axis=1), weights=weights) for power in (1, 2))
    return {"vs30_m_s": 300, "ln_mean": round(float(mean), 3), "ln_error": round(float(np.sqrt(square)), 3)}


def merge(inputs: WaveModelFitInputs, context: Context, plan: Path, parts: Sequence[Path]) -> Outcome:
    warnings: list[Text] = []
    known = record_sets.ground_classes(inputs.ground_classes, context)
    found = record_sets.gather(plan, parts, known, warnings)
    records, used, frequency_hz = found.records, found.used, multifilter.frequencies_hz(inputs.highest_hz)
    pairs = used.drop_nulls("vector_ratio")
    if pairs.is_empty() or not (whole := _fit_class(used, frequency_hz)):
        raise InputError(
            "A fit needs 8 or more horizontal components with magnitude and position, a pair among them, from earthquakes that differ "
            f"in magnitude, at various distances. Usable records: {len(used)}, of {used['earthquake'].n_unique()} earthquakes. "
            f"Left out: {found.reasons.en}.",
            "マグニチュードと位置のある水平成分が8個以上（2成分の組を含み、規模と距離が異なるもの）必要です。"
            f"使える記録は{len(used)}個です。除外: {found.reasons.ja}。",
        )
    fits = {ALL: whole}
    for ground in sorted(set(known.values()) - {ALL}):
        context.progress(0.5, "Fitting each ground class")
        own = used.filter(pl.col("ground") == ground)
        if len(own) and (fit := _fit_class(own, frequency_hz)):
            fits[ground] = fit
        else:
            warnings.append(
                Text(
                    f"The class {ground!r} has too few or too similar records ({len(own)}), and is in `all` only.",
                    f"地盤種別「{ground}」は記録が足りないため（{len(own)}記録）、all にだけ含めました。",
                )
            )
    for ground, (fitted, _, figures) in fits.items():
        if figures is None or fitted.earthquakes < 5:
            warnings.append(
                Text(
                    f"The class {ground!r} rests on {fitted.earthquakes} earthquakes, too few to trust its scaling with magnitude.",
                    f"「{ground}」は{fitted.earthquakes}地震だけによるため、マグニチュードの効果は信頼できません。",
                )
            )

    ratios = np.exp(np.log(pairs["vector_ratio"].to_list()).mean(axis=0))
    # The trend alone: the rest is these records' noise.
    where = np.log(kanno_2006.periods_s())
    trend = np.polyval(np.polyfit(where, ratios, 1), where).round(4)
    model = WaveModel(
        frequency_hz.round(6).tolist(),
        {name: fit[0] for name, fit in fits.items()},
        kanno_2006.periods_s().tolist(),
        trend.tolist(),
    )
    quakes = used.group_by("earthquake").agg(
        pl.col("event_time").fill_null(pl.col("start_time")).min().str.head(10),
        pl.col("magnitude").max(),
        records=pl.len(),
    )
    facts = {
        "records": len(used),
        "left_out": found.left_out,
        "classes": {
            name: {key: value for key, value in asdict(fitted).items() if key != "columns"}
            | {"left_out_error": figures}
            for name, (fitted, _, figures) in fits.items()
        },
        "kanno_2006_error": {
            name: _against_kanno(own)
            for name, own in (
                ("all", pairs),
                ("magnitude 5.5 and up", pairs.filter(pl.col("magnitude") >= 5.5)),
            )
            if len(own)
        },
    }
    provenance = {
        "note": "These coefficients were fitted on the records below, and are not the paper's.",
        "method": CITATION,
        "version": __version__,
        "settings": inputs.model_dump(exclude={"records", "ground_classes"}),
        **facts,
        "earthquakes": [
            f"{day} M{magnitude}, records: {count}"
            for _, day, magnitude, count in quakes.sort("earthquake").rows()
        ],
    }
    (context.folder / "wave-model.json").write_text(
        model_json("wave-model-fit", asdict(model), provenance), encoding="utf-8"
    )
    coefficients = pl.concat(
        fit[1].select(pl.lit(name).alias("ground"), pl.all()) for name, fit in fits.items()
    )
    write_tables(
        {"coefficients": coefficients, "records": found.listing(), "rejected": found.rejected}, context.folder
    )
    return Outcome(
        Text(
            f"Fitted on {len(used)} of {len(records)} records, from {whole[0].earthquakes} earthquakes.",
            f"{len(records)}記録中{len(used)}記録（{whole[0].earthquakes}地震）で回帰しました。",
        ),
        facts
        | {
            "model": {
                "name": "Kameda and Sugito's equations 4 to 6, refitted",
                "citation": CITATION,
                "published": False,
            }
        },
        warnings,
    )
