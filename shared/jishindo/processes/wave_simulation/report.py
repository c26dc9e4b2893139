"""The report of wave-simulation."""

import json
from pathlib import Path
from typing import Any

import polars as pl

from jishindo.formats.tables.writers import read_tables
from jishindo.models.kanai_tajimi import Case
from jishindo.processes.wave_simulation import figures as wave_figures
from jishindo.reports.page import page

_MEASURES = {
    "pga_gal": "PGA, gal",
    "pgv_cm_s": "PGV, cm/s",
    "pgd_cm": "PGD, cm",
    "arias_cm_s": "Arias, cm/s",
    "duration_5_95_s": "5-95 %, s",
}


def _first_case(table: pl.DataFrame) -> pl.DataFrame:
    """A sweep's spectra are too many to draw together."""
    same = [pl.col(name) == pl.col(name).first() for name in Case._fields if name in table.columns]
    return table.filter(pl.col("period_s") > 0, *same).sort("period_s", maintain_order=True)


def wave_report(
    summary: dict[str, Any],
    drawings: dict[str, Any],
    measures: pl.DataFrame,
    spectra: pl.DataFrame,
    parameters: pl.DataFrame,
    inelastic: pl.DataFrame,
) -> str:
    is_evolutionary = "alpha_m" in parameters.columns
    spectra, inelastic = _first_case(spectra), _first_case(inelastic.drop_nulls("yield_displacement_cm"))
    figures = {
        "waves": wave_figures.waves(drawings, summary["duration_s"]),
        "spectra": len(spectra) and wave_figures.spectra(spectra),
        "parameters": is_evolutionary and wave_figures.evolutionary(parameters),
        "inelastic": len(inelastic) and wave_figures.inelastic(inelastic),
        # After matching, the waves no longer have Kanai's spectrum.
        "study": not is_evolutionary and "fit" not in summary and wave_figures.study(parameters),
    }
    shown = {
        name: value
        for name, value in summary["inputs"].items()
        if value is not None and name not in ("periods_s", "count", "seed")
    }
    if not shown.get("ductility"):
        del shown["hardening"]

    def as_text(value: object) -> object:
        if isinstance(value, list) and isinstance(value[0], dict):
            return ", ".join(file["name"] for file in value)
        if isinstance(value, list):
            return (
                ", ".join(f"{each:g}" for each in value)
                if len(value) < 6
                else f"{len(value)} values, {min(value):g} to {max(value):g}"
            )
        return value["name"] if isinstance(value, dict) else value

    return page(
        __package__,
        summary,
        figures=figures,
        settings={name: as_text(value) for name, value in shown.items()},
        is_sweep=not is_evolutionary and len(parameters) > 1,
        measures={
            label: [measures[name].quantile(share, "linear") for share in (0, 0.16, 0.5, 0.84, 1)]
            for name, label in _MEASURES.items()
        },
    )


def html(summary: dict[str, Any], result: Path) -> str:
    return wave_report(
        summary,
        json.loads((result / "drawings.json").read_bytes()),
        **read_tables(result, "measures", "spectra", "parameters", "inelastic"),
    )
