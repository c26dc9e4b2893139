"""Warnings about a hazard result as a whole."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from jishindo.errors import Text
from jishindo.processes.hazard_grid.inputs import HazardInputs
from jishindo.processes.hazard_grid.study import Study


def range_warnings(study: Study) -> list[Text]:
    inputs, (low, high) = study.inputs, study.model.magnitude_range
    if inputs.method == "classes":
        smallest, largest = min(inputs.class_magnitudes or ()), max(inputs.class_magnitudes or ())
    else:
        smallest, largest = (
            study.sources.magnitude.min(),
            study.sources.magnitude.max() + study.sources.steps.max(),
        )
    # Every catalogue goes below the built-in models' range. The breakdown says what that is worth.
    if largest <= high + 1e-6 and (smallest >= low - 1e-6 or isinstance(inputs.ground_motion, str)):
        return []
    return [
        Text(
            f"The earthquakes span M {smallest:g}-{largest:g}, and the ground-motion model M {low:g}-{high:g}. It is extrapolated.",
            f"地震は M{smallest:g}〜{largest:g}、地震動モデルは M{low:g}〜{high:g} です。範囲外は外挿しています。",
        )
    ]


def site_warnings(study: Study, tally: Mapping[str, Any], scenarios: pl.DataFrame) -> list[Text]:
    inputs, total, warnings = study.inputs, tally["sites"], []
    what, reach = (
        Text("cells", "メッシュ") if inputs.bbox else Text("sites", "地点"),
        f"{inputs.farthest_km or 400:g}",
    )
    if count := tally["beyond_coverage"]:
        warnings.append(
            Text(
                f"For {count:,} of {total:,} {what.en}, the {reach} km around "
                "reach past the catalogue's coverage, so their hazard may be "
                "too low. They are marked `beyond_coverage`.",
                f"{total:,}{what.ja}中{count:,}{what.ja}で、半径{reach} "
                "kmがカタログの範囲を出るため、過小評価のおそれがあります（beyond_coverage）。",
            )
        )
    if count := tally["too_few_events"]:
        warnings.append(
            Text(
                f"At {count:,} of {total:,} {what.en}, earthquakes within "
                f"{reach} km are rarer than a return period, so its value is 0.",
                f"{total:,}{what.ja}中{count:,}{what.ja}で、{reach} km以内の地震が再現期間よりまれなため、値が0です。",
            )
        )
    count, has_ground = tally["default_ground"], study.model.uses_vs30 or study.model.grounds
    if has_ground and count and (count < total or inputs.ground_map):
        default = inputs.ground or f"Vs30 {inputs.vs30_m_s:g} m/s"
        warnings.append(
            Text(
                f"{count:,} of {total:,} {what.en} state no ground, and take {default}.",
                f"{total:,}{what.ja}中{count:,}{what.ja}は地盤の指定がなく、{default} としました。",
            )
        )
    if not study.model.uses_vs30 and (
        inputs.vs30_m_s != HazardInputs.model_fields["vs30_m_s"].default
        or (inputs.ground_map and not has_ground)
    ):
        warnings.append(
            Text(
                "The ground-motion table has no term for Vs30, so that has no effect.",
                "地震動の表に Vs30 の項がないため、Vs30 は結果に影響しません。",
            )
        )
    rests = {
        "share_tail": Text(
            "motion over 2 sigma above the median (see `truncation_sigma`)",
            "中央値+2σを超える地震動（truncation_sigma）",
        ),
        "share_prior": Text(
            "the count added to each class (see `prior_count`)", "各区分に加えた個数（prior_count）"
        ),
        "share_out_of_range": Text(
            "earthquakes outside the ground-motion model's range", "地震動モデルの適用範囲外の地震"
        ),
    }
    for name, cause in rests.items():
        if (
            share := scenarios[name].to_numpy().max(initial=0, where=scenarios[name].is_not_null().to_numpy())
        ) > 0.5:
            lead = Text("At the highest cell, up", "最大のメッシュでは、") if inputs.bbox else Text("Up", "")
            warnings.append(
                Text(
                    f"{lead.en} to {share:.0%} of the hazard comes from {cause.en}.",
                    f"{lead.ja}ハザードの最大{share:.0%}が、{cause.ja}によるものです。",
                )
            )
    return warnings
