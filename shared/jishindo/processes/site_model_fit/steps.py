"""site-model-fit's plan, part and merge."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from jishindo import __version__
from jishindo.errors import InputError, Text, some
from jishindo.formats.model_file import model_json
from jishindo.formats.records.assembly import Record
from jishindo.formats.tables.writers import write_tables
from jishindo.models.nishikawa_miyajima import CITATION, FORMS, RATIO_LIMIT, Fit, SiteModel, estimate, fit
from jishindo.motion.arrays import Floats, vector_peak
from jishindo.motion.intensity import jma_intensity
from jishindo.motion.measures import BAND_PERIODS_S, observed_sv12_cm_s
from jishindo.motion.quality import is_clipped
from jishindo.motion.spectra import response_spectra
from jishindo.processes import record_batches, record_sets
from jishindo.processes.definition import Context, Outcome
from jishindo.processes.site_model_fit.inputs import SiteModelFitInputs

_FEWEST_RECORDS = 8
_PERIODS_S = BAND_PERIODS_S[(BAND_PERIODS_S >= 1) & (BAND_PERIODS_S <= 2)]
_MEASURES = dict.fromkeys(("intensity", "pga_gal", "sv12_cm_s"), pl.Float64)


def warm_up() -> None:
    record_batches.warm_up()
    response_spectra(np.ones(2), 0.01, _PERIODS_S)


def plan(inputs: SiteModelFitInputs, context: Context) -> int:
    return record_batches.plan_parts(inputs, context, effort=0.5)


def _measured(record: Record, recorded_gal: Floats) -> dict[str, Any]:
    waves = recorded_gal - recorded_gal.mean(axis=1, keepdims=True)
    row = record_batches.describe(record, {"clipped"} if any(map(is_clipped, waves)) else set())
    if len(waves) < 3:
        return row
    sv_cm_s = response_spectra(waves[:2], record.dt_s, _PERIODS_S).sv_cm_s
    return row | {
        # As a meter reports it, since that is what the model will be given.
        "intensity": jma_intensity(waves, record.dt_s).value,
        "pga_gal": vector_peak(waves),
        "sv12_cm_s": observed_sv12_cm_s(_PERIODS_S, sv_cm_s),
    }


def part(inputs: SiteModelFitInputs, context: Context, plan: Path, index: int) -> None:
    rows = [row for _, row in record_batches.map_part(inputs, context, plan, index, _measured)]
    pl.DataFrame(rows, schema=record_batches.DESCRIPTION | _MEASURES).write_ipc(
        context.folder / "records.arrow"
    )


def _left_out(inputs: SiteModelFitInputs) -> pl.Expr:
    reasons = {
        "lacks components": pl.col("intensity").is_null(),
        "other sensor": (pl.col("sensor") != inputs.sensor) & (inputs.sensor != "both"),
        f"below intensity {inputs.lowest_intensity:g}": pl.col("intensity") < inputs.lowest_intensity,
        "clipped": pl.col("flags").str.contains("clipped"),
        "duplicate": pl.col("flags").str.contains("duplicate"),
        "implausible ratio": 10 ** ((pl.col("intensity") - 0.94) / 2) / pl.col("pga_gal") > RATIO_LIMIT,
    }
    return pl.coalesce(pl.when(condition).then(pl.lit(reason)) for reason, condition in reasons.items())


def _cautions(chosen: Fit, count: int, earthquakes: int) -> list[Text]:
    cautions = []
    if count < 50:
        cautions.append(
            Text(
                f"{count} records are few; the paper had about 500.",
                f"{count}記録は少数です（論文は約500記録）。",
            )
        )
    if chosen.cross_validated_error_by_earthquake is None or earthquakes < 3:
        cautions.append(
            Text(
                "Too few earthquakes are known to tell how the model does on a new one. Its errors are optimistic.",
                "地震の数が少ないため、新しい地震での精度は分かりません。誤差は小さめに出ています。",
            )
        )
    if any(value <= 0 for name, value in chosen.coefficients.items() if name != "constant"):
        cautions.append(
            Text(
                "A slope is not positive, against the physics. Don't use this model.",
                "係数の符号が物理的に逆です。使わないでください。",
            )
        )
    return cautions


def merge(inputs: SiteModelFitInputs, context: Context, plan: Path, parts: Sequence[Path]) -> Outcome:
    warnings: list[Text] = []
    records, rejected = record_batches.gather(plan, parts, warnings)
    records = records.with_columns(left_out=_left_out(inputs))
    found = record_sets.RecordSet(records, rejected)
    used, left_out = found.used, found.left_out
    if len(used) < _FEWEST_RECORDS:
        raise InputError(
            f"A fit needs {_FEWEST_RECORDS} usable records, and there are {len(used)}. Left out: {found.reasons.en}.",
            f"回帰には{_FEWEST_RECORDS}記録以上が必要ですが、使えるのは{len(used)}記録です（除外: {found.reasons.ja}）。",
        )
    intensity, pga_gal, sv12_cm_s = (used[name].to_numpy() for name in _MEASURES)
    earthquake = record_batches.earthquakes(used)
    if len(undated := used["record"].filter(earthquake < 0)):
        warnings.append(
            Text(
                f"Records with no time count as one earthquake: {some(undated)}.",
                f"時刻のない記録は同じ地震として扱いました: {some(undated)}",
            )
        )
    try:
        fits = {form: fit(form, intensity, pga_gal, sv12_cm_s, earthquake) for form in FORMS}
    except np.linalg.LinAlgError:
        raise InputError(
            "The records are too alike in intensity or in A0/PGA to fit.",
            "記録の計測震度か最大加速度比がほぼ同じで、回帰できません。",
        ) from None
    earthquakes = len(set(earthquake))
    chosen = fits[inputs.form]
    warnings += _cautions(chosen, len(used), earthquakes)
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
    }
    provenance |= {"version": __version__, "warnings": [warning.en for warning in warnings], **facts}  # type: ignore[dict-item]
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
