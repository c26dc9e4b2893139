"""Reads a job's catalogues as one, and says what is doubtful about them."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
import polars as pl

from jishindo.errors import InputError, Text
from jishindo.formats.hazard import catalog
from jishindo.formats.stations import jma_bulletin
from jishindo.models import kano_kubo_katayama as classes
from jishindo.motion.arrays import Floats
from jishindo.processes.definition import Context
from jishindo.processes.hazard_grid.inputs import SHIFT, HazardInputs


def _doubts(events: pl.DataFrame, rejected: pl.DataFrame, formats: dict[str, str]) -> list[Text]:
    warnings = []
    if len(bad := rejected.filter(pl.col("cause") != "type")):
        file, line, cause, _ = bad.row(0)
        first = catalog.REASONS[cause].at(file, line)
        warnings.append(
            Text(
                f"Catalogue lines that could not be used: {len(bad):,} (the first: {first.en}). See `rejected`.",
                f"カタログの{len(bad):,}行を使えませんでした（最初: {first.ja}）。rejected を参照してください。",
            )
        )
    if {catalog.FELT_LIST, jma_bulletin.FORMAT} & set(formats.values()):
        warnings.append(
            Text(
                "JMA's intensity lists hold only earthquakes that were felt, or that passed a search. Others are missing.",
                "気象庁の震度データには、有感の地震や検索条件に合う地震しか含まれません。",
            )
        )
    if len(events) >= 30 and events.select((pl.all_horizontal(pl.col("lat", "lon") % 1 == 0)).all()).item():
        warnings.append(
            Text(
                "Every epicentre is on a whole degree. If the minutes have columns, head them `lat_min` and `lon_min`.",
                "すべての震央が整数の緯度・経度です。分の列があれば、見出しを 緯度(分)、経度(分) にしてください。",
            )
        )
    dated = events.filter(pl.col("magnitude") >= classes.CLASS_STARTS[0]).drop_nulls("day")
    spans = dated.group_by("upload", "file", maintain_order=True).agg(
        first=pl.col("day").min(), last=pl.col("day").max()
    )
    pairs = combinations(spans.select("file", "first", "last").rows(), 2)
    if pair := next(((a[0], b[0]) for a, b in pairs if min(a[2], b[2]) - max(a[1], b[1]) > 1), None):
        warnings.append(
            Text(
                f"{pair[0]} and {pair[1]} overlap in time. An event that is in both counts twice.",
                f"{pair[0]} と {pair[1]} の期間が重なっています。両方にある地震は二重に数えます。",
            )
        )
    elif repeats := len(dated) - len(dated.unique(["day", "lat", "lon", "depth_km", "magnitude"])):
        warnings.append(
            Text(
                f"Events that repeat another's time, place and magnitude, and count again: {repeats:,}.",
                f"時刻・位置・規模がほかと同じ地震が{repeats:,}個あり、そのまま数えています。",
            )
        )
    return warnings


class Reading(NamedTuple):
    # The readable events, with their magnitudes shifted.
    events: pl.DataFrame
    rejected: pl.DataFrame
    formats: dict[str, str]
    # After any shifts, every era is complete from here, as far as the smallest events show.
    lowest_magnitude: float


def _refuse_if_mostly_bad(rejected: pl.DataFrame, usable: int) -> None:
    """Old catalogues lack many magnitudes. Any other fault in many lines is in the file's layout or units."""
    bad = rejected.filter(~pl.col("cause").is_in(["type", "magnitude"])) if usable else rejected
    if usable and len(bad) <= max(10, usable / 4):
        return
    cause = Text("", "")
    if len(bad):
        file, line, key, _ = bad.filter(pl.col("cause") == pl.col("cause").mode().min()).row(0)
        cause = catalog.REASONS[key].at(file, line)
    raise InputError(
        f"The catalogue has {usable:,} usable events, and {len(bad):,} lines that can't be used. {cause.en}",
        f"カタログの使える地震は{usable:,}個で、{len(bad):,}行を使えません。{cause.ja}",
    )


def _lowest_magnitude(magnitudes: Floats) -> float | None:
    """Where the catalogue was cut, if it has enough events to tell. A 0 for "unknown" and the odd outlier don't move it."""
    known = np.sort(magnitudes[magnitudes > 0])
    return round(float(known[max(1, len(known) // 50)]), 1) if len(known) >= 30 else None


def read(inputs: HazardInputs, context: Context, warnings: list[Text]) -> Reading:
    catalogs = []
    for file in inputs.catalog or ():
        context.progress(0.2, "Reading the catalogue")
        with context.path(file).open("rb") as stream:
            catalogs.append(catalog.read_catalog(file.name, stream))
    events = pl.concat(each.events.with_columns(upload=number) for number, each in enumerate(catalogs))
    rejected = pl.concat(each.rejected for each in catalogs)
    formats = {name: kind for each in catalogs for name, kind in each.formats.items()}
    _refuse_if_mostly_bad(rejected, len(events))
    warnings += _doubts(events, rejected, formats)
    lowest, raised = _lowest_magnitude(events["magnitude"].to_numpy()), 0.0
    for match in filter(None, map(SHIFT.fullmatch, inputs.magnitude_shifts or ())):
        within = events["year"].is_between(int(match[1]), int(match[2]))
        events = events.with_columns(magnitude=(pl.col("magnitude") + within * float(match[3])).round(6))
        raised = max(raised, float(match[3]) * within.any())
        if not within.any():
            warnings.append(
                Text(
                    f"The shift {match[0]} has no effect: no event is of those years.",
                    f"補正 {match[0]} に該当する地震はありません。",
                )
            )
    reasons = [
        pl.col("cause")
        .replace_strict(
            {cause: text[side] for cause, text in catalog.REASONS.items()}, return_dtype=pl.String
        )
        .alias(name)
        for side, name in enumerate(("reason", "reason_ja"))
    ]
    lowest = 0 if lowest is None else round(lowest + raised, 1)
    return Reading(events, rejected.select("file", "line", *reasons, "content"), formats, lowest)
