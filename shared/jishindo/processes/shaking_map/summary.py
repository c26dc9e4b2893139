"""The headline, and the figures that a list of earthquakes or a watcher needs."""

from datetime import datetime
from typing import Any

import polars as pl

from jishindo.errors import Text
from jishindo.formats.reports import Report
from jishindo.formats.reports.report import ASCENDING, highest
from jishindo.motion.arrays import Floats
from jishindo.motion.scale import CLASS_LABELS
from jishindo.places.romanised import romanised
from jishindo.processes.shaking_map import warnings
from jishindo.processes.shaking_map.gathering import Gathered
from jishindo.processes.shaking_map.tables import SEVERE

_WORST, _NAMED, _MOST_SILENT = 10, 3, 200
_PLACE = ("rank", "prefecture", "municipality", "sv12_cm_s", "intensity", "basis", "reported_class")


def _time(time: datetime | None) -> str | None:
    return time.isoformat(timespec="seconds") if time else None


def _report(report: Report) -> dict[str, Any]:
    named = {
        name: getattr(report, name) for name in ("kind", "serial", "event_id", "provider", "file", "cancels")
    }
    return named | {"time": _time(report.issued)}


def of_reports(gathered: Gathered, sites: pl.DataFrame) -> dict[str, Any]:
    earthquake, source = gathered.earthquake, gathered.source
    every = earthquake.reports if earthquake else ()
    used = [
        each
        for each in every
        if any(each is other for other in (*gathered.shaking, earthquake and earthquake.located_by))
    ]
    classes = [*sites["reported_class"].drop_nulls().unique(), earthquake and earthquake.max_class]
    regions = highest([area for report in gathered.shaking for area in report.regions])
    return {
        "drill": gathered.drill,
        "earthquake": {
            "event_id": earthquake.event_id if earthquake else None,
            "origin_time": _time(gathered.time),
            "hypocentre_name": source.name,
            "hypocentre_name_en": source.name_en,
            **{name: getattr(source, name) for name in ("lat", "lon", "depth_km", "magnitude", "is_great")},
            "max_class": max(filter(None, classes), key=ASCENDING.index, default=None),
        },
        "reports": {
            "used": [_report(each) for each in used],
            "superseded": [_report(each) for each in every if not any(each is other for other in used)],
            "tables": [{"file": name, **table.reading} for name, table in gathered.tables],
        },
        "worst_regions": [
            area._asdict()
            for area in sorted(regions, key=lambda area: -ASCENDING.index(area.intensity_class))[:_WORST]
        ],
    }


def of_tables(sites: pl.DataFrame, municipalities: pl.DataFrame) -> dict[str, Any]:
    silent = sites.filter(pl.col("basis") == "silent")
    by_prefecture = municipalities.drop_nulls(["prefecture", "reported_class"]).group_by(
        "prefecture", maintain_order=True
    )
    return {
        "stations": {
            basis: int((sites["basis"] == basis).sum()) for basis in ("measured", "class", "silent")
        },
        "silent_stations": silent.head(_MOST_SILENT).select("name", "code", *_PLACE).to_dicts(),
        "municipalities": len(municipalities),
        "worst_municipalities": municipalities.head(_WORST).select(_PLACE).to_dicts(),
        "max_class_by_prefecture": {
            str(name): max(rows["reported_class"], key=ASCENDING.index) for (name,), rows in by_prefecture
        },
    }


def of_residents(counts: Floats | None) -> dict[str, Any]:
    """Each is null without a census."""
    if counts is None:
        return dict.fromkeys(("residents_6_lower_or_more", "residents_by_class", "collapsed_houses"))
    classes = len(CLASS_LABELS)
    residents = counts[:, :classes].round().sum(axis=0).astype(int).tolist()
    totals = pl.Series(counts[:, classes:-1].sum(axis=0), nan_to_null=True).round().cast(pl.Int64)
    collapsed = dict(zip(("houses", "low", "high"), totals, strict=True)) | {
        "assumptions": warnings.DAMAGE.en,
        "assumptions_ja": warnings.DAMAGE.ja,
        "source": warnings.DAMAGE_SOURCE,
    }
    return {
        "residents_6_lower_or_more": sum(residents[SEVERE:]),
        "residents_by_class": {
            label: count for label, count in zip(CLASS_LABELS, residents, strict=True) if count
        },
        "collapsed_houses": None if totals.has_nulls() else collapsed,
    }


def about(count: float, digits: int = 2) -> int:
    """An estimate shows no more digits than it has."""
    return int(float(f"{count:.{digits}g}"))


def in_words(towns: list[dict[str, Any]]) -> Text:
    """The first few municipalities. One whose rank rests on no report of its own says so."""
    names = []
    for town in towns[:_NAMED]:
        mark = Text(" (estimated)", "（推定）") if town["basis"] in ("silent", "estimated") else Text("", "")
        name = town["municipality"]
        names.append(Text(romanised(town["prefecture"], name) + mark.en, name + mark.ja))
    return Text(", ".join(name.en for name in names), "、".join(name.ja for name in names))


def message(summary: dict[str, Any]) -> Text:
    if summary["coarse"] and not any(summary["stations"].values()):
        regions = summary["worst_regions"][:_NAMED]
        parts = [
            Text(
                f"Coarse map. Strongest: {', '.join(each['name_en'] or each['name'] for each in regions)}.",
                f"速報による粗い地図です。揺れが強いのは{'、'.join(each['name'] for each in regions)}。",
            )
        ]
    else:
        names = in_words(summary["worst_municipalities"])
        parts = [Text(f"Strongest: {names.en}.", f"揺れが強いのは{names.ja}。")]
    if silent := summary["stations"]["silent"]:
        parts.append(Text(f" Silent meters: {silent:,}.", f"未入電{silent:,}地点。"))
    if residents := summary["residents_6_lower_or_more"]:
        count = f"{about(residents):,}"
        parts.append(
            Text(f" About {count} residents at 6-lower or more.", f"震度6弱以上の推定人口は約{count}人。")
        )
    mark = [Text("訓練 DRILL. ", "【訓練】")] if summary["drill"] else []
    return Text(*("".join(words) for words in zip(*mark, *parts, strict=True)))
