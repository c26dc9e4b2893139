"""site-model-fit's plan, part and merge."""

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
from jishindo.models.nishikawa_miyajima import (
    CITATION,
    FORMS,
    RATIO_LIMIT,
    SiteModel,
    estimate,
    fit,
    measured_ratio,
)
from jishindo.models.record_statistics import Observation, observe
from jishindo.motion.arrays import Floats
from jishindo.motion.quality import is_clipped
from jishindo.processes import record_batches, record_sets
from jishindo.processes.definition import Context, Outcome
from jishindo.processes.site_model_fit.inputs import SiteModelFitInputs
from jishindo.processes.site_model_fit.warnings import of_fit

_FEWEST_RECORDS = 8
_MEASURES = dict.fromkeys(Observation._fields, pl.Float64)


def warm_up() -> None:
    record_batches.warm_up()
    observe(np.eye(3, 100), 0.01)


def plan(inputs: SiteModelFitInputs, context: Context) -> int:
    return record_batches.plan_parts(inputs, context, effort=0.5)


def _measured(record: Record, recorded_gal: Floats) -> dict[str, Any]:
    waves = recorded_gal - recorded_gal.mean(axis=1, keepdims=True)
    row = record_batches.describe(record, {"clipped"} if any(map(is_clipped, waves)) else set())
    return row | (observe(waves, record.dt_s)._asdict() if len(waves) == 3 else {})


def part(inputs: SiteModelFitInputs, context: Context, plan: Path, index: int) -> None:
    rows = [row for _, row in record_batches.map_part(inputs, context, plan, index, _measured)]
    record_batches.write_part(rows, _MEASURES, context.folder)


def _left_out(records: pl.DataFrame, inputs: SiteModelFitInputs) -> pl.Expr:
    ratio = measured_ratio(records["intensity"].to_numpy(), records["pga_gal"].to_numpy())
    reasons = {
        "lacks components": pl.col("intensity").is_null(),
        "other sensor": (pl.col("sensor") != inputs.sensor) & (inputs.sensor != "both"),
        f"below intensity {inputs.lowest_intensity:g}": pl.col("intensity") < inputs.lowest_intensity,
        "clipped": record_batches.has_flag("clipped"),
        "duplicate": record_batches.has_flag("duplicate"),
        "implausible ratio": pl.lit(ratio > RATIO_LIMIT),
    }
    return pl.coalesce(pl.when(condition).then(pl.lit(reason)) for reason, condition in reasons.items())


def merge(inputs: SiteModelFitInputs, context: Context, plan: Path, parts: Sequence[Path]) -> Outcome:
    warnings: list[Text] = []
    records, rejected = record_batches.gather(plan, parts, warnings)
    records = records.with_columns(left_out=_left_out(records, inputs))
    found = record_sets.RecordSet(records, rejected)
    used, left_out = found.used, found.left_out
    if len(used) < _FEWEST_RECORDS:
        raise InputError(
            f"A fit needs {_FEWEST_RECORDS} usable records, and there are {len(used)}. Left out: {found.reasons.en}.",
            f"回帰には{_FEWEST_RECORDS}記録以上が必要ですが、使えるのは{len(used)}記録です（除外: {found.reasons.ja}）。",
        )
    intensity, pga_gal, sv12_cm_s = (used[name].to_numpy() for name in _MEASURES)
    earthquake = record_batches.earthquakes(used)
    try:
        fits = {form: fit(form, intensity, pga_gal, sv12_cm_s, earthquake) for form in FORMS}
    except np.linalg.LinAlgError:
        raise InputError(
            "The records are too alike in intensity or in A0/PGA to fit.",
            "記録の計測震度か最大加速度比がほぼ同じで、回帰できません。",
        ) from None
    earthquakes = len(set(earthquake))
    chosen = fits[inputs.form]
    warnings += of_fit(chosen, used.with_columns(earthquake=earthquake))
    model = SiteModel(
        name=f"refitted on {len(used)} records, form `{inputs.form}`",
        with_pga=chosen.regression,
        without_pga=fits["intensity"].regression,
        lowest_intensity=float(intensity.min()),
        highest_intensity=float(intensity.max()),
    )
    figures = {
        form: {name: value for name, value in asdict(each).items() if name != "predicted"}
        for form, each in fits.items()
    }
    facts = {"records": len(used), "earthquakes": earthquakes, "left_out": left_out, "fits": figures}
    provenance = {
        "note": "These coefficients were fitted by the user, and are not the paper's.",
        "method": CITATION,
        "version": __version__,
        "warnings": [warning.en for warning in warnings],
        **facts,
    }
    (context.folder / "site-model.json").write_text(
        model_json("site-model-fit", asdict(model), provenance), encoding="utf-8"
    )

    terms = dict.fromkeys(("log_a0", "ratio", "log_ratio", "log_pga", "constant"))
    rows = [
        {"form": form, **terms, **each["coefficients"], **{name: each[name] for name in list(each)[1:]}}
        for form, each in figures.items()
    ]
    predictions = {f"sv12_{form.replace('-', '_')}_cm_s": each.predicted for form, each in fits.items()}
    used = used.with_columns(**predictions, sv12_published_cm_s=estimate(intensity, pga_gal).sv12_cm_s)
    records = pl.concat([used, records.drop_nulls("left_out")], how="diagonal")
    records = records.select(
        "record", "station", "sensor", "event_time", *_MEASURES, pl.col("^sv12_.+_cm_s$"), "left_out"
    )
    write_tables({"fits": pl.DataFrame(rows), "records": records, "rejected": rejected}, context.folder)
    errors = f"{chosen.standard_error:.3f}", f"{chosen.cross_validated_error:.3f}"
    return Outcome(
        Text(
            f"Fitted on {len(used)} of {len(records)} records: standard error {errors[0]}, cross-validated {errors[1]}.",
            f"{len(records)}記録中{len(used)}記録で回帰しました。標準誤差{errors[0]}、交差検証{errors[1]}。",
        ),
        facts | {"model": asdict(model) | {"citation": CITATION, "published": False}},
        warnings,
    )
