"""The report of green-synthesis."""

from pathlib import Path
from typing import Any

import polars as pl

from jishindo.formats.tables.writers import read_tables
from jishindo.models.kiyono_toki_sato.fault import Fault
from jishindo.processes.green_synthesis import figures
from jishindo.processes.green_synthesis.steps import Drawings
from jishindo.processes.step_notes import read_note
from jishindo.reports.page import page


def html(summary: dict[str, Any], result: Path) -> str:
    measures, spectra = read_tables(result, "measures", "spectra").values()
    drawings, inputs = read_note(result / "drawings.json", Drawings), summary["inputs"]
    peak = pl.coalesce("pga_horizontal_gal", "pga_gal")
    cases = measures.group_by("station", "site", maintain_order=True).agg(
        pl.col("distance_km", "azimuth_deg", "rupture_distance_km", "kanno_pga_gal").first(),
        pl.col("pgv_cm_s", "intensity").median(),
        low=peak.quantile(0.16, "linear"),
        middle=peak.median(),
        high=peak.quantile(0.84, "linear"),
    )
    numbered = cases.with_columns(number=pl.int_range(1, pl.len() + 1).over("station"))
    fault = Fault(*(summary["fault"][name] for name in Fault._fields))
    duration_s = summary["samples"] * summary["dt_s"]
    pictures = {
        "overview": figures.overview(fault, summary["magnitude"], inputs["vs30_m_s"], cases),
        "spectra": figures.spectra(spectra),
        "waves": figures.waves(drawings.waves, duration_s, summary["sites"], inputs["count"]),
        "ratios": figures.ratios(drawings.ratios),
    }
    listed = numbered.sort("number", maintain_order=True).head(300)
    return page(__package__, summary, figures=pictures, cases=listed.to_dicts())
