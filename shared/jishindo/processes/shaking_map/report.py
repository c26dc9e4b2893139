"""The page that a duty officer reads."""

from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from markupsafe import Markup

from jishindo.formats.reports import KINDS, UNREPORTED
from jishindo.formats.tables.writers import read_tables
from jishindo.motion.scale import CLASS_LABELS, class_index
from jishindo.places.outlines import PREFECTURES, outlines_json
from jishindo.places.romanised import romanised, romanised_names
from jishindo.processes.shaking_map import warnings
from jishindo.processes.shaking_map.shaken import SV_STARTS_CM_S, Shaken
from jishindo.processes.shaking_map.summary import about, in_words
from jishindo.processes.shaking_map.tables import COLLAPSED, SEVERE
from jishindo.reports.page import page

_MOST_CELLS = 250_000
# Enough for every meter in Japan. The CSV files hold the rest.
_MOST_ROWS = 5000
_MOST_REJECTED = 500
# Where meters are as dense as usual, the intensity band is about 0.4 either way.
_UNSURE_FROM = 0.45

_CODES = {name: f"{number:02}" for number, name in enumerate(PREFECTURES, 1)}


def _mesh(shaken: Shaken, size: str) -> dict[str, Any]:
    """Runs of equal cells along the rows. A cell is 0, or 1 + its class + 16 × its step of Sv + 128 if unsure."""
    grid = shaken.finest_grid(size, _MOST_CELLS)
    cells = np.zeros((grid.rows, grid.columns), np.uint8)
    for row, column, values in shaken.strips(grid):
        step = np.searchsorted(SV_STARTS_CM_S, values.sv12_cm_s, side="right") - 1
        cells[row, column] = (
            1 + class_index(values.intensity) + 16 * step + 128 * (values.intensity_deviation > _UNSURE_FROM)
        )
    starts = np.flatnonzero(np.diff(cells.ravel(), prepend=cells[0, 0] ^ 1))
    runs = np.column_stack([cells.ravel()[starts], np.diff(starts, append=cells.size)])
    return {"size": grid.mesh, "bounds": grid.bounds, "shape": cells.shape, "runs": runs.ravel().tolist()}


def _rows(table: pl.DataFrame, *own: str | pl.Expr) -> dict[str, Any]:
    """Under the names that the script knows."""
    rows = table.head(_MOST_ROWS).select(
        "basis",
        *own,
        pref=pl.col("prefecture").replace_strict(_CODES, default=None),
        sv=pl.col("sv12_cm_s").round(1),
        low=pl.col("sv12_p16_cm_s").round(1),
        high=pl.col("sv12_p84_cm_s").round(1),
        label="intensity_class",
        # Cut and not rounded, as JMA does, so that none reads as the next class.
        intensity=(pl.col("intensity") * 100 + 1e-6).floor() / 100,
    )
    return {"columns": rows.columns, "rows": rows.rows(), "total": len(table)}


def _view(tables: dict[str, pl.DataFrame], prefecture: str | None) -> dict[str, Any]:
    """The figures of one prefecture, or of all."""
    own = {
        name: table.filter(pl.col("prefecture") == prefecture) if prefecture else table
        for name, table in tables.items()
    }
    towns = own["municipalities"]
    view: dict[str, Any] = {
        "code": _CODES.get(prefecture or "", ""),
        "name": (romanised(prefecture), prefecture) if prefecture else None,
        "worst": in_words(towns.head(3).to_dicts()),
        "silent": (own["sites"]["basis"] == "silent").sum(),
        "sites": len(own["sites"]),
        # The map is smooth, and can miss the ground around one strong meter.
        "has_severe": towns["intensity_class"].is_in(CLASS_LABELS[SEVERE:]).any()
        or towns["reported_class"].is_in(CLASS_LABELS[SEVERE:]).any(),
        "residents": None,
        "collapsed": None,
    }
    if "exposure" in own and towns["residents"].count():
        residents = dict(own["exposure"].group_by("intensity_class").agg(pl.sum("residents")).rows())
        view["residents"] = {
            label: about(residents[label]) for label in CLASS_LABELS[::-1] if label in residents
        }
        view["severe"] = about(sum(residents.get(label, 0) for label in CLASS_LABELS[SEVERE:]))
        if towns[COLLAPSED[0]].count():
            houses, low, high = towns.select(COLLAPSED).sum().row(0)
            view["collapsed"] = about(houses, 1), about(low), about(high)
    return view


def html(summary: dict[str, Any], result: Path) -> str:
    names = (
        name
        for name in ("municipalities", "sites", "exposure", "points")
        if (result / f"{name}.parquet").exists()
    )
    tables, rejected = read_tables(result, *names), read_tables(result, "rejected")["rejected"]
    towns, place = tables["municipalities"], pl.col("lat", "lon").round(4)
    in_english = [romanised(*names) for names in towns["prefecture", "municipality"].rows()]
    towns = tables["municipalities"] = towns.with_columns(
        municipality_en=pl.Series(in_english, dtype=pl.String)
    )
    doubts = [name for name, flag in warnings.FLAGS.items() if flag.about_value and flag.warns]
    marks = pl.col("flags").str.split(";").list.set_intersection(doubts).list.sort().alias("marks")
    data = {
        "towns": _rows(
            towns.rename({"municipality": "name", "municipality_en": "name_en", "area_code": "area"}),
            *("name", "name_en", "area", "reported_class", "silent_sites"),
            *{"residents_6_lower_or_more"} & set(towns.columns),
        ),
        "sites": _rows(
            tables["sites"],
            pl.coalesce("name", "code", "municipality"),
            *(
                "name_en",
                "reported_class",
                place,
                marks,
                pl.col("flags").str.contains("at_municipality_centre").alias("rough"),
            ),
        ),
        "points": _rows(tables["points"], "name", "municipality", place, marks)
        if "points" in tables
        else None,
        "mesh": _mesh(Shaken.load(result), summary["inputs"]["mesh"]),
        "sv_starts": SV_STARTS_CM_S,
        "epicentre": [summary["earthquake"][name] for name in ("lat", "lon")],
        "prefectures": {code: (romanised(name), name) for name, code in _CODES.items()},
        "romanised": romanised_names(),
        "words": {name: flag.short for name, flag in (warnings.BASES | warnings.FLAGS).items()},
    }
    present = [name for name in PREFECTURES if name in towns["prefecture"]]
    return page(
        __package__,
        summary,
        styles=["vendor/leaflet.css", "./page.css"],
        scripts=["vendor/leaflet.js", "./map.js", "./page.js", "./reader.js"],
        views=[_view(tables, name) for name in (None, *present)],
        rejected=rejected.head(_MOST_REJECTED).to_dicts(),
        rejected_count=len(rejected),
        when=lambda time, form: f"{datetime.fromisoformat(time):{form}}",
        classes=CLASS_LABELS,
        unreported=UNREPORTED,
        kinds=KINDS,
        wording=warnings,
        unlisted=(warnings.DRILL.en,),
        unsure_from=_UNSURE_FROM,
        data=data,
        outlines=Markup(outlines_json()),
    )
