"""The report that a disaster office reads."""

from pathlib import Path
from typing import Any

import polars as pl
from markupsafe import Markup

from jishindo.motion.scale import CLASS_LABELS
from jishindo.places.outlines import outlines_json
from jishindo.places.romanised import romanised, romanised_names
from jishindo.processes.site_estimate.warnings import FLAGS, ROUTINE
from jishindo.reports.page import page

# Enough for every municipality and every meter in Japan. The CSV files hold the rest.
_MOST_MUNICIPALITIES = 2000
_MOST_SITES = 5000
_MOST_REJECTED = 500


def html(summary: dict[str, Any], result: Path) -> str:
    municipalities, sites, rejected = (
        pl.scan_parquet(result / f"{name}.parquet", glob=False)
        for name in ("municipalities", "sites", "rejected")
    )
    towns = municipalities.head(_MOST_MUNICIPALITIES).collect()
    points = sites.drop_nulls(["lat", "rank"]).head(_MOST_SITES).collect()
    figures = [pl.col("sv12_cm_s", "sv12_p16_cm_s", "sv12_p84_cm_s").round(2)]
    map_data = {
        "towns": towns.select(
            "rank",
            "municipality",
            *figures,
            "max_intensity",
            "max_intensity_class",
            "area",
            "intensity",
            "prefecture",
        ).rows(),
        "sites": points.select(
            "rank",
            pl.coalesce("name", "code", "municipality"),
            *figures,
            "intensity",
            "intensity_class",
            "lat",
            "lon",
        ).rows(),
    }
    return page(
        __package__,
        summary,
        styles=["vendor/leaflet.css"],
        scripts=["vendor/leaflet.js", "site_map.js", "site_report.js"],
        towns=towns.rows(named=True),
        sites=sites.drop_nulls("rank").head(_MOST_SITES).collect().rows(named=True),
        dead=sites.filter(pl.col("rank").is_null()).head(_MOST_REJECTED).collect().rows(named=True),
        rejected=rejected.head(_MOST_REJECTED).collect().rows(named=True),
        flags=FLAGS,
        unlisted=ROUTINE,
        romanised=romanised,
        romanised_names=romanised_names(),
        classes=CLASS_LABELS,
        has_map=len(points) or towns["area"].count(),
        sites_on_map=len(points),
        map_data=map_data,
        outlines=Markup(outlines_json()),
    )
