"""What a hazard job warns of, in the order in which it meets it."""

from collections.abc import Iterator, Mapping
from itertools import pairwise

import numpy as np
import polars as pl

from jishindo.errors import Text, some
from jishindo.formats.hazard import catalog
from jishindo.models.hazard.completeness import Step
from jishindo.models.hazard.sources import Sources
from jishindo.models.kano_kubo_katayama import CLASS_LABELS, CLASS_STARTS
from jishindo.motion.arrays import Floats
from jishindo.processes.hazard_grid.calculation import Calculation
from jishindo.processes.hazard_grid.facts import Facts, Tally
from jishindo.processes.hazard_grid.inputs import HazardInputs
from jishindo.processes.hazard_grid.limits import MOST_BREAKDOWNS

_SHARES = {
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


def of_catalog(whole: catalog.Catalog) -> Iterator[Text]:
    events = whole.events
    yield from whole.warnings
    if len(bad := whole.rejected.filter(pl.col("cause") != "type")):
        first = catalog.first_cause(bad)
        yield Text(
            f"Catalogue lines that could not be used: {len(bad):,} (the first: {first.en}). See `rejected`.",
            f"カタログの{len(bad):,}行を使えませんでした（最初: {first.ja}）。rejected を参照してください。",
        )
    if catalog.FELT_ONLY & set(whole.formats.values()):
        yield Text(
            "JMA's intensity lists hold only earthquakes that were felt, or that passed a search. Others are missing.",
            "気象庁の震度データには、有感の地震や検索条件に合う地震しか含まれません。",
        )
    if len(events) >= 30 and events.select((pl.all_horizontal(pl.col("lat", "lon") % 1 == 0)).all()).item():
        yield Text(
            "Every epicentre is on a whole degree. If the minutes have columns, head them `lat_min` and `lon_min`.",
            "すべての震央が整数の緯度・経度です。分の列があれば、見出しを 緯度(分)、経度(分) にしてください。",
        )
    dated = events.filter(pl.col("magnitude") >= CLASS_STARTS[0]).drop_nulls("day")
    spans = dated.group_by("upload", "file", maintain_order=True).agg(first=pl.min("day"), last=pl.max("day"))
    pairs = pairwise(
        spans.filter(pl.col("last") - pl.col("first") > 1).sort("first", maintain_order=True).rows()
    )
    if pair := next(((a[1], b[1]) for a, b in pairs if a[3] - b[2] > 1), None):
        yield Text(
            f"{pair[0]} and {pair[1]} overlap in time. An event that is in both counts twice.",
            f"{pair[0]} と {pair[1]} の期間が重なっています。両方にある地震は二重に数えます。",
        )
    elif repeats := len(dated) - len(dated.unique(["day", "lat", "lon", "depth_km", "magnitude"])):
        yield Text(
            f"Events that repeat another's time, place and magnitude, and count again: {repeats:,}.",
            f"時刻・位置・規模がほかと同じ地震が{repeats:,}個あり、そのまま数えています。",
        )


def idle_shift(shift: str) -> Text:
    return Text(
        f"The shift {shift} has no effect: no event is of those years.",
        f"補正 {shift} に該当する地震はありません。",
    )


def _shown(year: float) -> str:
    return f"{year:.0f}" if year % 1 == 0 else f"{int(year)}-{int(year % 1 * 12) + 1:02}"


def of_years(inputs: HazardInputs, years: Floats, run: Floats, start: float, stop: float) -> Iterator[Text]:
    """`run` has the first and last year of the catalogue's unbroken run, which lasts from `start` to `stop`."""
    strays = years[
        ((years < run[0]) & (not inputs.completeness)) | ((years > run[1]) & (not inputs.end_year))
    ]
    if len(strays):
        listing, span = some(f"{year:g}" for year in np.unique(strays)), f"{run[0]:g}-{run[1]:g}"
        yield Text(
            f"Events that lie years apart from the catalogue's run of {span} are not used: {len(strays):,} ({listing}). "
            "To use them, give `completeness` and `end_year`.",
            f"カタログの連続した期間（{span}）から離れた{len(strays):,}個の地震（{listing}）は使いません。"
            "使う場合は completeness と end_year を指定してください。",
        )
    if inputs.end_year and inputs.end_year + 1 > stop:
        last = _shown(stop if stop % 1 else stop - 1)
        yield Text(
            f"`end_year` is {inputs.end_year}, but the catalogue ends in {last}. The rates are too low.",
            f"end_year は{inputs.end_year}ですが、カタログは{last}年までです。発生率が過小になります。",
        )
    start = years.min() if years.min() < run[0] else start
    firsts = zip(CLASS_LABELS, inputs.completeness or (), strict=False)
    if early := some(f"M {label} ({first})" for label, first in firsts if first < start):
        yield Text(
            f"The period of observation starts before the catalogue does ({_shown(start)}) for {early}. Those rates are too low.",
            f"{early} の観測期間が、カタログの始まり（{_shown(start)}年）より前からです。発生率が過小になります。",
        )


def of_events(inputs: HazardInputs, events: pl.DataFrame, lowest: float) -> Iterator[Text]:
    if lowest > 4.65 and not inputs.gutenberg_richter:
        yield Text(
            f"The catalogue starts at M {lowest:g}, so the hazard from M 4.5 up to that is missing.",
            f"カタログは M{lowest:g} 以上のため、M4.5 からそこまでの寄与が含まれません。",
        )
    if inputs.declustering and (undated := events["day"].null_count()):
        yield Text(
            f"{undated:,} of {len(events):,} events have no full date, and were not declustered.",
            f"{len(events):,}個中{undated:,}個の地震は日付が不完全なため、余震の判定をしていません。",
        )


def of_rates(inputs: HazardInputs, facts: Facts) -> Iterator[Text]:
    longest, years = max(inputs.return_periods_yr), max(each.years for each in facts.classes)
    if longest > 3 * years:
        yield Text(
            f"The return period of {longest:,.10g} years is far beyond the catalogue's length of {years:.0f} years. "
            "Rare great earthquakes are probably missing.",
            f"再現期間{longest:,.10g}年は、カタログの長さ（{years:.0f}年）を大きく超えます。"
            "まれな巨大地震は含まれていないおそれがあります。",
        )
    if (law := facts.gutenberg_richter) and law.fitted and not 0.7 <= law.b_value <= 1.3:
        yield Text(
            f"The fitted b of {law.b_value:.2f} is far from the usual 1. "
            "Small earthquakes may be missing: see `completeness`, or give `b_value`.",
            f"推定した b値 {law.b_value:.2f} は通常の値（約1）から離れています。"
            "小さい地震が欠けているおそれがあります（completeness、b_value）。",
        )


def of_gaps(gaps: Mapping[int, tuple[int, int]]) -> Iterator[Text]:
    if listing := some(f"M {CLASS_LABELS[index]}: {first}-{last}" for index, (first, last) in gaps.items()):
        yield Text(
            f"The catalogue has no event for years on end, within the period of observation ({listing}). "
            "If they are missing, those rates are too low.",
            f"観測期間内に地震のない期間があります（{listing}）。欠けているなら発生率が過小になります。",
        )


def _listing(steps: Mapping[int, Step]) -> Text:
    each = [
        (CLASS_LABELS[index], year, f"{before:.2f}", f"{after:.2f}")
        for index, (year, before, after) in steps.items()
    ]
    return Text(
        "; ".join(
            f"M {label} in {year}, from {before} to {after} a year" for label, year, before, after in each
        ),
        "、".join(f"M{label} は{year}年に年{before}個から{after}個へ" for label, year, before, after in each),
    )


def of_steps(steps: Mapping[int, Step], firsts: Floats) -> Iterator[Text]:
    rises = {index: step for index, step in steps.items() if step.rate_after > step.rate_before}
    falls = {index: step for index, step in steps.items() if index not in rises}
    later = ",".join(
        str(steps[index].year if index in steps else int(np.ceil(first)))
        for index, first in enumerate(firsts)
    )
    if rises:
        yield Text(
            f"The rate steps up within the period of observation: {_listing(rises).en}. The earlier years probably lack "
            f"events, which makes the hazard too low. To use only the later rate, give `completeness={later}`.",
            f"観測期間の途中で発生率が上がっています（{_listing(rises).ja}）。それ以前の記録が不完全なら過小評価になります。"
            f"後の発生率だけを使うには completeness={later} を指定してください。",
        )
    if falls:
        last = min(step.year for step in falls.values()) - 1
        yield Text(
            f"The rate steps down within the period of observation: {_listing(falls).en}. If the later years lack events, "
            f"give `end_year={last}`. If the earlier magnitudes run high, give `magnitude_shifts` or `completeness={later}`.",
            f"観測期間の途中で発生率が下がっています（{_listing(falls).ja}）。後の記録が欠けているなら end_year={last} を、"
            f"以前のマグニチュードが過大なら magnitude_shifts か completeness={later} を指定してください。",
        )


def of_depths(inputs: HazardInputs, events: pl.DataFrame) -> Iterator[Text]:
    if missing := events["depth_km"].null_count():
        yield Text(
            f"Events with no depth, taken as {inputs.depth_km:g} km deep: {missing:,}.",
            f"深さのない{missing:,}個の地震は、深さ{inputs.depth_km:g} kmとしました。",
        )


def of_site_count(count: int) -> Iterator[Text]:
    if count > MOST_BREAKDOWNS:
        yield Text(
            f"Only the first {MOST_BREAKDOWNS:,} sites have a breakdown.",
            f"寄与の内訳は、最初の{MOST_BREAKDOWNS:,}地点だけです。",
        )


def of_range(job: Calculation) -> Iterator[Text]:
    (low, high), found, sizes = job.model.magnitude_range, job.seismicity, job.inputs.class_magnitudes or []
    if isinstance(found, Sources):
        sizes = [found.magnitude.min(), found.magnitude.max() + found.steps.max()]
    # Every catalogue goes below the built-in models' range. The breakdown says what that is worth.
    if sizes[-1] > high + 1e-6 or (sizes[0] < low - 1e-6 and not isinstance(job.inputs.ground_motion, str)):
        yield Text(
            f"The earthquakes span M {sizes[0]:g}-{sizes[-1]:g}, and the ground-motion model M {low:g}-{high:g}. It is extrapolated.",
            f"地震は M{sizes[0]:g}〜{sizes[-1]:g}、地震動モデルは M{low:g}〜{high:g} です。範囲外は外挿しています。",
        )


def of_sites(job: Calculation, tally: Tally) -> Iterator[Text]:
    inputs, model, total = job.inputs, job.model, tally.sites
    what, reach = inputs.places, f"{inputs.reach_km:g}"
    if count := tally.beyond_coverage:
        yield Text(
            f"For {count:,} of {total:,} {what.en}, the {reach} km around reach past the catalogue's coverage, "
            "so their hazard may be too low. They are marked `beyond_coverage`.",
            f"{total:,}{what.ja}中{count:,}{what.ja}で、半径{reach} "
            "kmがカタログの範囲を出るため、過小評価のおそれがあります（beyond_coverage）。",
        )
    if count := tally.too_few_events:
        yield Text(
            f"At {count:,} of {total:,} {what.en}, earthquakes within {reach} km are rarer than a return period, so its value is 0.",
            f"{total:,}{what.ja}中{count:,}{what.ja}で、{reach} km以内の地震が再現期間よりまれなため、値が0です。",
        )
    count, has_ground = tally.default_ground, model.uses_vs30 or model.grounds
    if has_ground and count and (count < total or inputs.ground_map):
        default = inputs.ground or f"Vs30 {inputs.vs30_m_s:g} m/s"
        yield Text(
            f"{count:,} of {total:,} {what.en} state no ground, and take {default}.",
            f"{total:,}{what.ja}中{count:,}{what.ja}は地盤の指定がなく、{default} としました。",
        )
    gives_vs30 = inputs.vs30_m_s != HazardInputs.model_fields["vs30_m_s"].default
    if not model.uses_vs30 and (gives_vs30 or (inputs.ground_map and not has_ground)):
        yield Text(
            "The ground-motion table has no term for Vs30, so that has no effect.",
            "地震動の表に Vs30 の項がないため、Vs30 は結果に影響しません。",
        )


def of_shares(inputs: HazardInputs, scenarios: pl.DataFrame) -> Iterator[Text]:
    lead = Text("At the highest cell, up", "最大のメッシュでは、") if inputs.bbox else Text("Up", "")
    for name, cause in _SHARES.items():
        if (share := scenarios[name].fill_null(0).to_numpy().max(initial=0)) > 0.5:
            yield Text(
                f"{lead.en} to {share:.0%} of the hazard comes from {cause.en}.",
                f"{lead.ja}ハザードの最大{share:.0%}が、{cause.ja}によるものです。",
            )
