"""The report of wave-simulation."""

from pathlib import Path
from typing import Any

import polars as pl

from jishindo.errors import Text
from jishindo.formats.tables.writers import read_tables
from jishindo.models.kanai_tajimi import Case
from jishindo.processes.step_notes import read_note
from jishindo.processes.wave_simulation import figures
from jishindo.processes.wave_simulation.inputs import WaveSimulationInputs
from jishindo.processes.wave_simulation.plan import Drawings
from jishindo.reports.page import page

_MEASURES = {
    "pga_gal": Text("PGA, gal", "最大加速度 gal"),
    "pgv_cm_s": Text("PGV, cm/s", "最大速度 cm/s"),
    "pgd_cm": Text("PGD, cm", "最大変位 cm"),
    "arias_cm_s": Text("Arias, cm/s", "アリアス強度 cm/s"),
    "duration_5_95_s": Text("5-95 %, s", "継続時間（5〜95%）秒"),
}
_UNITS = {"_m_s": "m/s", "_gal2_s": "gal²/Hz", "_km": "km", "_hz": "Hz", "_s": "s"}


def _first_case(table: pl.DataFrame) -> pl.DataFrame:
    """A sweep's spectra are too many to draw together."""
    same = [pl.col(name) == pl.col(name).first() for name in Case._fields if name in table.columns]
    return table.filter(pl.col("period_s") > 0, *same).sort("period_s", maintain_order=True)


def _shown(name: str, value: Any) -> Text:
    values = value if isinstance(value, list) else [value]
    if isinstance(value, str):
        return WaveSimulationInputs.words(name).choices.get(
            value, Text(value, "全記録" if value == "all" else value)
        )
    if isinstance(values[0], dict):
        return Text(*[", ".join(file["name"] for file in values)] * 2)
    unit = next((f" {unit}" for suffix, unit in _UNITS.items() if name.endswith(suffix)), "")
    if len(values) < 6:
        return Text(*[", ".join(f"{each:g}" for each in values) + unit] * 2)
    low, high = f"{min(values):g}", f"{max(values):g}{unit}"
    return Text(f"{len(values)} values, {low} to {high}", f"{low}〜{high} の{len(values)}通り")


def html(summary: dict[str, Any], result: Path) -> str:
    measures, spectra, parameters, inelastic = read_tables(
        result, "measures", "spectra", "parameters", "inelastic"
    ).values()
    spectra, inelastic = _first_case(spectra), _first_case(inelastic.drop_nulls("yield_displacement_cm"))
    is_evolutionary, inputs = "alpha_m" in parameters.columns, summary["inputs"]
    pictures = {
        "waves": figures.waves(read_note(result / "drawings.json", Drawings), summary["duration_s"]),
        "spectra": len(spectra) and figures.spectra(spectra),
        "parameters": is_evolutionary and figures.evolutionary(parameters),
        "inelastic": len(inelastic) and figures.inelastic(inelastic),
        # After matching, the waves no longer have Kanai's spectrum.
        "peak_ratios": not is_evolutionary and "fit" not in summary and figures.peak_ratios(parameters),
    }
    unshown = ("periods_s", "count", "seed", *["hardening"] * (not inputs["ductility"]))
    return page(
        __package__,
        summary,
        figures=pictures,
        settings={
            WaveSimulationInputs.words(name).label: _shown(name, value)
            for name, value in inputs.items()
            if value is not None and name not in unshown
        },
        is_sweep=not is_evolutionary and len(parameters) > 1,
        measures={
            label: [measures[name].quantile(share, "linear") for share in (0, 0.16, 0.5, 0.84, 1)]
            for name, label in _MEASURES.items()
        },
    )
