"""wave-model-fit's plan, part and merge."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from jishindo import __version__
from jishindo.errors import InputError, Text
from jishindo.formats.model_file import write_model
from jishindo.formats.records.assembly import Record
from jishindo.formats.tables.writers import write_tables
from jishindo.models import kanno_2006
from jishindo.models.kameda_sugito import CITATION, kanno_amplitude, multifilter, validation
from jishindo.models.kameda_sugito.fitted import ALL, GroundClass, WaveModel, fit_class
from jishindo.models.kameda_sugito.regression import Observations, can_fit
from jishindo.motion.arrays import Floats
from jishindo.motion.energy import significant_duration_s
from jishindo.processes import record_batches, record_sets
from jishindo.processes.definition import Context, Outcome
from jishindo.processes.ground_classes import ground_classes
from jishindo.processes.wave_model_fit import warnings
from jishindo.processes.wave_model_fit.inputs import WaveModelFitInputs

_FITTED = dict.fromkeys(("parameters", "durations_s", "vector_sa_gal", "vector_ratio"), pl.List(pl.Float64))
_ERRORS = ("log_alpha", "t_p_s", "t_s_s")


def warm_up() -> None:
    record_batches.warm_up()
    multifilter.fit_record(np.arange(100.0), 0.01, np.array([1.0, 2.0]), "peak")


def plan(inputs: WaveModelFitInputs, context: Context) -> int:
    ground_classes(inputs.ground_classes, context, [])
    return record_batches.plan_parts(inputs, context, effort=2)


def _fitted(inputs: WaveModelFitInputs, record: Record, recorded_gal: Floats) -> dict[str, Any]:
    waves = np.array(list(record_sets.horizontals(record, recorded_gal).values()))
    magnitude = record.origin.magnitude
    reasons = record_sets.faults(record, recorded_gal) | {
        "outside the magnitudes": not inputs.lowest_magnitude <= (magnitude or 0) <= inputs.highest_magnitude,
        "too far": (record.origin.epicentral_km or 0) > inputs.farthest_km,
        "sampled too slowly": inputs.highest_hz > 0.5 / record.dt_s,
    }
    row = record_sets.described(record, reasons)
    if row["left_out"]:
        return row
    frequency_hz = multifilter.frequencies_hz(inputs.highest_hz)
    row["parameters"] = np.ravel(
        [multifilter.fit_record(wave, record.dt_s, frequency_hz, inputs.level)[1:] for wave in waves]
    ).tolist()
    row["durations_s"] = [significant_duration_s(wave * wave, record.dt_s) for wave in waves]
    if len(waves) == 2:
        ratio, sa_gal = kanno_amplitude.vector_response(waves, record.dt_s)
        row |= {"vector_ratio": ratio.tolist(), "vector_sa_gal": sa_gal.tolist()}
    return row


def part(inputs: WaveModelFitInputs, context: Context, plan: Path, index: int) -> None:
    fitted = record_batches.map_part(inputs, context, plan, index, partial(_fitted, inputs))
    record_sets.write_part([row for _, row in fitted], _FITTED, context.folder)


class _ClassFit(NamedTuple):
    fitted: GroundClass
    unseen: validation.LeftOut | None

    def coefficients(self, ground: str, frequency_hz: Floats) -> pl.DataFrame:
        errors = self.unseen.errors if self.unseen else np.full((3, len(frequency_hz)), np.nan)
        columns = {f"left_out_{name}": values for name, values in zip(_ERRORS, errors, strict=True)}
        keys = {"ground": ground, "frequency_hz": frequency_hz}
        return pl.DataFrame(keys | self.fitted.columns | columns, nan_to_null=True)

    def summary(self) -> dict[str, object]:
        errors = None
        if self.unseen:
            values = (*np.sqrt(np.mean(self.unseen.errors**2, axis=1)).tolist(), *self.unseen[1:])
            names = (*_ERRORS, "ln_duration_mean", "ln_duration")
            errors = {name: round(value, 3) for name, value in zip(names, values, strict=True)}
        facts = {name: value for name, value in vars(self.fitted).items() if name != "columns"}
        return facts | {"left_out_error": errors}


def _fit_class(records: pl.DataFrame, frequency_hz: Floats) -> _ClassFit | None:
    each = records.explode("durations_s")
    magnitude, distance_km, earthquake = map(np.array, each["magnitude", "distance_km", "earthquake"])
    parameters = records["parameters"].explode().to_numpy().reshape(-1, 3, len(frequency_hz))
    if not can_fit(observed := Observations(magnitude, distance_km, earthquake, parameters)):
        return None
    unseen = validation.left_out(observed, each["durations_s"].to_numpy(), frequency_hz)
    return _ClassFit(fit_class(observed, frequency_hz, len(records)), unseen)


def _against_kanno(pairs: pl.DataFrame) -> dict[str, float]:
    """Records don't state their Vs30."""
    scenarios = pairs.select("magnitude", "distance_km", pl.col("depth_km").fill_null(10).clip(1)).to_numpy()
    weights = pairs.select(pl.len().over("earthquake") ** -0.5).to_series().to_numpy()
    mean, error = kanno_amplitude.kanno_error(
        np.array(pairs["vector_sa_gal"].to_list()), scenarios, weights, 300
    )
    return {"vs30_m_s": 300, "ln_mean": round(mean, 3), "ln_error": round(error, 3)}


def merge(inputs: WaveModelFitInputs, context: Context, plan: Path, parts: Sequence[Path]) -> Outcome:
    said: list[Text] = []
    known = ground_classes(inputs.ground_classes, context, said)
    found = record_sets.gather(plan, parts, known, said)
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
            said.append(warnings.not_fitted(ground, len(own)))
    for ground, (fitted, unseen) in fits.items():
        if unseen is None or fitted.earthquakes < 5:
            said.append(warnings.few_earthquakes(ground, fitted.earthquakes))

    trend = kanno_amplitude.vector_trend(np.array(pairs["vector_ratio"].to_list())).round(4)
    classes = {name: fit.fitted for name, fit in fits.items()}
    model = WaveModel(
        frequency_hz.round(6).tolist(), classes, kanno_2006.periods_s().tolist(), trend.tolist()
    )
    subsets = {"all": pairs, "magnitude 5.5 and up": pairs.filter(pl.col("magnitude") >= 5.5)}
    quakes = used.group_by("earthquake").agg(
        pl.col("event_time").fill_null(pl.col("start_time")).min().str.head(10),
        pl.col("magnitude").max(),
        records=pl.len(),
    )
    facts = {
        "records": len(used),
        "left_out": found.left_out,
        "classes": {name: fit.summary() for name, fit in fits.items()},
        "kanno_2006_error": {name: _against_kanno(own) for name, own in subsets.items() if len(own)},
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
    write_model(context.folder / "wave-model.json", "wave-model-fit", model, provenance)
    coefficients = pl.concat(fit.coefficients(name, frequency_hz) for name, fit in fits.items())
    tables = {"coefficients": coefficients, "records": found.listing(), "rejected": found.rejected}
    write_tables(tables, context.folder)
    message = Text(
        f"Fitted on {len(used)} of {len(records)} records, from {whole.fitted.earthquakes} earthquakes.",
        f"{len(records)}記録中{len(used)}記録（{whole.fitted.earthquakes}地震）で回帰しました。",
    )
    about = {
        "name": "Kameda and Sugito's equations 4 to 6, refitted",
        "citation": CITATION,
        "published": False,
    }
    return Outcome(message, facts | {"model": about}, said)
