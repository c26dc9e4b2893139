"""hazard-grid: spectra by return period, at listed sites or on the standard mesh, from the user's own catalogue."""

from collections.abc import Mapping
from typing import Any

from jishindo.errors import Text
from jishindo.processes.definition import CSV, NETCDF, SUMMARY, Output, Preview, Process, report_output
from jishindo.processes.hazard_grid.inputs import MESH_KM, MODELS, HazardInputs

_MOST_POLYGONS = 100_000


def _listed(inputs: Mapping[str, Any]) -> bool:
    return not inputs["bbox"]


def _on_mesh(inputs: Mapping[str, Any]) -> bool:
    return bool(inputs["bbox"])


def _with_pgv(inputs: Mapping[str, Any]) -> bool:
    return _listed(inputs) and inputs["ground_motion"] == MODELS[0]


def _few_cells(inputs: Mapping[str, Any]) -> bool:
    west, south, east, north = inputs["bbox"] or (0, 0, 0, 0)
    return (
        _on_mesh(inputs)
        and 9600 * (east - west) * (north - south) / MESH_KM[inputs["mesh"]] ** 2 <= _MOST_POLYGONS
    )


PROCESS = Process(
    id="hazard-grid",
    title="Hazard from a catalogue",
    label=Text("Hazard", "地震ハザード"),
    description=(
        Text(
            "Hazard curves, uniform hazard spectra and the chance of each intensity, at listed sites or on the "
            "standard mesh, after Kano, Kubo and Katayama.",
            "地震カタログから、地点やメッシュごとのハザード曲線、一様ハザードスペクトル、震度別の確率を求めます。",
        )
    ),
    inputs=HazardInputs,
    main_inputs=("catalog", "sites", "bbox", "mesh", "land_only", "method", "return_periods_yr", "vs30_m_s"),
    outputs=(
        report_output("Maps, curves, spectra, the breakdown and the catalogue's completeness"),
        Output(
            "curves",
            "curves.csv",
            CSV,
            Text("Sites: the annual rate of passing each level", "ハザード曲線"),
            applies=_listed,
        ),
        Output(
            "spectra",
            "spectra.csv",
            CSV,
            Text("Sites: uniform hazard spectra, for wave-simulation's `target`", "スペクトル"),
            applies=_listed,
        ),
        Output(
            "scenarios",
            "scenarios.csv",
            CSV,
            Text("Sites: the dominant earthquake, and what the hazard rests on", "支配的な地震"),
            applies=_listed,
        ),
        Output(
            "breakdown",
            "breakdown.csv",
            CSV,
            Text("Sites: shares by magnitude and distance", "寄与の内訳"),
            applies=_listed,
        ),
        Output(
            "sites",
            "sites.csv",
            CSV,
            Text("Sites: the ground that was used, and flags", "地点の表"),
            applies=_listed,
        ),
        Output(
            "rates",
            "rates.csv",
            CSV,
            Text("Sites, with `classes`: the paper's Table 2", "区分別の発生率"),
            applies=lambda inputs: _listed(inputs) and inputs["method"] == "classes",
        ),
        Output(
            "intensity",
            "intensity.csv",
            CSV,
            Text("Sites, with Kanno: the chance of each intensity class or more", "震度別の確率"),
            applies=_with_pgv,
        ),
        Output(
            "pgv",
            "pgv.csv",
            CSV,
            Text("Sites, with Kanno: PGV and intensity by return period", "最大速度と震度"),
            applies=_with_pgv,
        ),
        Output(
            "pgv_curves",
            "pgv_curves.csv",
            CSV,
            Text("Sites, with Kanno: the annual rate of passing each PGV", "最大速度のハザード曲線"),
            applies=_with_pgv,
        ),
        Output(
            "grid",
            "grid.nc",
            NETCDF,
            Text("Box: everything, with the curves", "メッシュの全結果"),
            applies=_on_mesh,
        ),
        Output(
            "geotiff",
            "grid.tif",
            "image/tiff; application=geotiff",
            Text("Box: a band for each map", "メッシュの地図画像"),
            on_request=True,
            applies=_on_mesh,
        ),
        Output(
            "cells",
            "cells.csv",
            CSV,
            Text("Box: a row for each cell, with its mesh code", "メッシュの表"),
            on_request=True,
            applies=_on_mesh,
        ),
        Output(
            "geojson",
            "cells.geojson",
            "application/geo+json",
            Text(f"A box of up to {_MOST_POLYGONS:,} cells: the same as polygons", "GIS 用データ"),
            on_request=True,
            applies=_few_cells,
        ),
        Output(
            "rejected",
            "rejected.csv",
            CSV,
            Text("The catalogue's lines that could not be used, with the cause", "除外したデータ"),
            applies=lambda inputs: bool(inputs["catalog"]),
        ),
        SUMMARY,
    ),
    queue="bulk",
    preview=Preview(
        "pgv",
        [
            ("site", "Site", ""),
            ("return_period_yr", "Return period\nyears", "g"),
            ("pgv_cm_s", "PGV\ncm/s", ".1f"),
            ("intensity", "Inten-\nsity", ".2f"),
        ],
    ),
)
