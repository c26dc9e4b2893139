"""site-estimate's workbook and GeoJSON, made on request."""

from pathlib import Path
from typing import Any

import polars as pl

from jishindo.formats.tables.writers import write_geojson, write_workbook
from jishindo.processes.site_estimate.warnings import FLAGS

HEADINGS = {
    "rank": "順位",
    "intensity_rank": "震度の順位",
    "code": "観測点コード",
    "name": "観測点名",
    "prefecture": "都道府県",
    "municipality": "市区町村",
    "lat": "緯度",
    "lon": "経度",
    "intensity": "計測震度",
    "intensity_class": "震度階級",
    "pga_gal": "最大加速度",
    "a0_gal": "実効加速度",
    "ratio": "最大加速度比",
    "sv12_cm_s": "1-2秒速度応答",
    "sv12_p16_cm_s": "16%値",
    "sv12_p84_cm_s": "84%値",
    "flags": "注意",
    "event": "地震",
    "sites": "観測点数",
    "max_intensity": "最大の計測震度",
    "max_intensity_class": "最大の震度階級",
    "worst_site": "最も強い観測点",
    "worst_site_code": "そのコード",
    "line": "行",
    "reason": "理由（英語）",
    "reason_ja": "理由",
    "content": "行の内容",
}


def _notes(summary: dict[str, Any]) -> pl.DataFrame:
    rows = [
        ("summary", summary["message_ja"], summary["message"]),
        (
            "scope",
            "揺れの強さの推定であり、被害の推定ではありません。",
            "This estimates shaking, not damage.",
        ),
        ("table", summary["inputs"]["table"]["name"], None),
        *(("stations", each["name"], None) for each in summary["inputs"].get("stations") or ()),
        ("model", None, f"{summary['model']['name']}. {summary['model']['citation']}"),
        *(("warning", *pair) for pair in zip(summary["warnings_ja"], summary["warnings"], strict=True)),
        *((name, FLAGS[name].meaning.ja, FLAGS[name].meaning.en) for name in summary["flags"]),
    ]
    return pl.DataFrame(rows, schema=["item", "日本語", "English"], orient="row")


def write(output: str, summary: dict[str, Any], result: Path, target: Path) -> None:
    municipalities, sites, rejected = (
        pl.scan_parquet(result / f"{name}.parquet", glob=False)
        for name in ("municipalities", "sites", "rejected")
    )
    if output == "geojson":
        write_geojson(sites.collect(), target)
    else:
        sheets = {
            "市区町村 municipalities": municipalities.drop("area").collect(),
            "観測点 sites": sites.collect(),
            "除外した行 rejected": rejected.collect(),
            "説明 notes": _notes(summary),
        }
        write_workbook(sheets, HEADINGS, target)
