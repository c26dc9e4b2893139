"""hazard-grid: spectra by return period, at listed sites or on the standard mesh, from the user's own catalogue."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from jishindo.errors import InputError
from jishindo.processes.definition import (
    CSV,
    NETCDF,
    SUMMARY,
    File,
    Inputs,
    Many,
    Output,
    Process,
    report_output,
)

MOST_CELLS = 8_000_000
MOST_SITES = 200_000
MOST_BREAKDOWNS = 1000
_MOST_POLYGONS = 100_000
_MESH_PERIODS_S = [0, 0.1, 0.2, 0.3, 0.5, 0.7, 1, 2, 3, 5]
_LEVELS_GAL = [1, 2, 5, 10, 20, 50, 100, 200, 300, 500, 700, 1000, 1500, 2000, 3000, 5000]
_MODELS = ("kanno-2006", "zhao-2006")
_MESH_KM = {"80km": 80, "10km": 10, "5km": 5, "2km": 2, "1km": 1, "500m": 0.5, "250m": 0.25}
SHIFT = re.compile(r"(\d{1,4})-(\d{1,4}) ?: ?([-+]?[01](?:\.\d+)?)")

# What an option needs, and its default there. Elsewhere it is refused, as it would have no effect.
_OWN: dict[str, dict[str, Any]] = {
    "`method=classes`": {
        "prior_count": 1.0,
        "class_magnitudes": [4.9, 5.7, 6.4, 7.1, 7.7],
        "class_distances_km": [13, 43, 93, 163, 311],
    },
    "`method=continuous`": {"smoothing_km": 0.0, "farthest_km": 400.0, "highest_magnitude": None},
    "a `catalog`": {"declustering": False, "magnitude_shifts": None},
    "a `catalog` or `counts`": {
        "completeness": None,
        "end_year": None,
        "depth_km": 30.0,
        "gutenberg_richter": False,
    },
    "`gutenberg_richter`": {"b_value": None, "highest_magnitude": None},
    "a `bbox`": {"mesh": "1km", "land_only": False, "ground_map": None},
    "`ground_motion=kanno-2006`": {
        "levels_cm_s": [1, 2, 5, 10, 20, 30, 50, 100, 200],
        "exposure_yr": [30, 50],
    },
    "`ground_motion=zhao-2006`": {"tectonic": "by-depth"},
}


def _rising(values: list[float]) -> list[float]:
    return sorted(set(values))


def _no_thousands(value: object) -> object:
    """2,475 years must not become 2 and 475."""
    if isinstance(value, str) and (found := re.search(r"(?<![\d.])([1-9],\d{3}|\d+,0\d\d)(?!\d)", value)):
        one, two = found[0].replace(",", ""), found[0].replace(",", ", ")
        raise InputError(
            f"{found[0]} could be one number or two. Write {one}, or put a space after the comma",
            f"{found[0]} は1つの数か2つの数か分かりません。「{one}」か「{two}」と書いてください",
        )
    return value


def _values(low: float, high: float, most: int) -> Any:
    return Annotated[
        Many[Annotated[float, Field(ge=low, le=high)]],
        Field(max_length=most),
        BeforeValidator(_no_thousands),
        AfterValidator(_rising),
    ]


def _box(value: object) -> object:
    return value.get("bbox", value) if isinstance(value, dict) else value


Five = Field(min_length=5, max_length=5)
Year = Annotated[int, Field(ge=100, le=2999)]


def _in_force(given: Mapping[str, Any]) -> list[bool]:
    """For each entry of _OWN."""
    model = given.get("ground_motion", _MODELS[0])
    return [
        given["method"] == "classes",
        given["method"] == "continuous",
        bool(given.get("catalog")),
        not given.get("sources"),
        bool(given.get("gutenberg_richter")),
        bool(given.get("bbox")),
        model == _MODELS[0],
        model == _MODELS[1],
    ]


class HazardInputs(Inputs):
    catalog: Many[File] | None = Field(
        None,
        description="Earthquakes: `time,latitude,longitude,depth,mag`, or a catalogue of JMA's or USGS's.",
    )
    sources: File | None = Field(
        None, description="Or point sources: `lat,lon,depth_km,magnitude,annual_rate`."
    )
    counts: File | None = Field(
        None, description="Or one site's counts: `distance_class,magnitude_class,count,years`, or by era."
    )
    sites: File | None = Field(
        None, description="A table `name,lat,lon`, with `vs30_m_s` or `ground` if they differ."
    )
    bbox: Annotated[Many[float], Field(min_length=4, max_length=4), BeforeValidator(_box)] | None = Field(
        None, description="Or a box of mesh cells: west, south, east, north, in degrees."
    )
    mesh: Literal["80km", "10km", "5km", "2km", "1km", "500m", "250m"] | None = Field(
        None, description="Box: the size of a cell of JIS X 0410. Default: 1km."
    )
    land_only: bool | None = Field(None, description="Box: only the cells that hold any of Japan's land.")
    method: Literal["continuous", "classes"] = Field(
        "continuous", description="Each event at its own magnitude and distance, or the paper's 25 classes."
    )
    ground_motion: Literal["kanno-2006", "zhao-2006"] | File = Field(
        "kanno-2006",
        description="A built-in model, a table `period_s,magnitude,distance_km,median_gal,sigma_ln`, or factors.",
    )
    vs30_m_s: float = Field(300, ge=50, le=3000, description="For sites that state none.")
    ground: str | None = Field(
        None,
        description="In place of Vs30: a factor table's ground type (1, 2, ...), or Zhao's CH or C1 to C4.",
    )
    ground_map: File | None = Field(
        None, description="Box: a table `mesh_code,vs30_m_s` or `mesh_code,ground`."
    )
    tectonic: Literal["by-depth", "crustal", "crustal-reverse", "interface", "slab"] | None = Field(
        None, description="Zhao: the type of sources that state none. Default: by-depth."
    )
    periods_s: _values(0, 100, 100) | None = Field(  # type: ignore[valid-type]
        None, description="0 is PGA. Default: the model's own; ten of them for a box."
    )
    return_periods_yr: _values(1, 1e6, 10) = Field([75, 475], description="Of the spectra.")  # type: ignore[valid-type]
    levels_gal: _values(0.1, 1e5, 200) = Field(_LEVELS_GAL, description="Of the curves.")  # type: ignore[valid-type]
    levels_cm_s: _values(0.1, 1e4, 200) | None = Field(None, description="Kanno: of the PGV curves.")  # type: ignore[valid-type]
    exposure_yr: _values(0.1, 1e4, 5) | None = Field(  # type: ignore[valid-type]
        None, description="Kanno: the spans for the chance of each intensity. Default: 30, 50."
    )
    completeness: Annotated[Many[Year], Five] | None = Field(
        None,
        description="The first year for each of the five magnitude classes. Default: by the paper's rule.",
    )
    end_year: Year | None = Field(
        None, description="The last year of observation. Default: where the catalogue ends."
    )
    depth_km: float | None = Field(
        None, ge=0, le=700, description="Of the classes, and of events that have none. Default: 30."
    )
    truncation_sigma: float | None = Field(
        None, ge=1, le=10, description="Cuts the lognormal this many sigmas each side. Default: no cut."
    )
    declustering: bool | None = Field(
        None, description="Leaves out aftershocks, by Gardner and Knopoff's windows."
    )
    magnitude_shifts: Annotated[Many[str], Field(max_length=20)] | None = Field(
        None, description="Added to the magnitudes of an era, as in `1885-1925:-0.5`."
    )
    gutenberg_richter: bool | None = Field(
        None, description="Makes the rates follow Gutenberg and Richter's law."
    )
    b_value: float | None = Field(None, ge=0.3, le=2.5, description="That law's slope. Default: fitted.")
    highest_magnitude: float | None = Field(
        None,
        ge=5.5,
        le=9.5,
        description="Where that law ends, for `continuous`. Default: the catalogue's largest.",
    )
    prior_count: float | None = Field(
        None, ge=0, le=10, description="Classes: what is added to each count. Default: the paper's 1."
    )
    class_magnitudes: Annotated[Many[Annotated[float, Field(ge=4.45, le=9.5)]], Five] | None = Field(
        None, description="Classes: the magnitude that stands for each. Default: 4.9, 5.7, 6.4, 7.1, 7.7."
    )
    class_distances_km: Annotated[Many[Annotated[float, Field(ge=0, le=400)]], Five] | None = Field(
        None, description="Classes: the epicentral distance for each ring. Default: 13, 43, 93, 163, 311."
    )
    smoothing_km: float | None = Field(
        None,
        ge=0,
        le=200,
        description="Continuous: the deviation of a Gaussian about each epicentre. Default: none.",
    )
    farthest_km: float | None = Field(
        None, ge=10, le=1000, description="Continuous: sources further away are left out. Default: 400."
    )

    @field_validator("ground_motion", mode="before")
    @classmethod
    def _named_or_a_file(cls, value: object) -> object:
        if isinstance(value, str) and value not in _MODELS:
            raise InputError(
                f"{value!r} is neither a file nor one of {', '.join(_MODELS)}",
                f"ファイルか、{'、'.join(_MODELS)} のどれかを指定してください",
            )
        return value

    @field_validator("mesh", mode="before")
    @classmethod
    def _as_spelt_here(cls, mesh: object) -> object:
        return mesh.lower().replace(" ", "") if isinstance(mesh, str) else mesh

    @field_validator("truncation_sigma", mode="before")
    @classmethod
    def _typed_null(cls, value: object) -> object:
        return None if str(value).lower() in ("null", "none") else value

    @field_validator("bbox")
    @classmethod
    def _on_the_mesh(cls, box: list[float] | None) -> list[float] | None:
        if box and not (100 <= box[0] < box[2] <= 180 and 7 <= box[1] < box[3] <= 66):
            raise InputError(
                "must be west, south, east, north, within 100-180°E and 7-66°N, as in 139,35,141,36.5",
                "西端、南端、東端、北端の順に、東経100〜180度・北緯7〜66度の範囲で指定してください（例: 139,35,141,36.5）",
            )
        return box

    @field_validator("smoothing_km")
    @classmethod
    def _wide_enough(cls, smoothing_km: float | None) -> float | None:
        if smoothing_km and smoothing_km < 5:
            raise InputError("must be 0, or 5 km or more", "0か、5 km以上にしてください")
        return smoothing_km

    @field_validator("magnitude_shifts")
    @classmethod
    def _eras_apart(cls, shifts: list[str] | None) -> list[str] | None:
        years: list[int] = []
        for shift in shifts or ():
            if not (match := SHIFT.fullmatch(shift)) or int(match[1]) > int(match[2]):
                raise InputError(
                    f"{shift!r} is not FIRST-LAST:SHIFT, as in 1885-1925:-0.5, with a shift under 2",
                    f"「{shift}」は、1885-1925:-0.5 のように 開始年-終了年:補正量 の形にしてください（補正量は2未満）",
                )
            years += range(int(match[1]), int(match[2]) + 1)
        if len(years) > len(set(years)):
            raise InputError("the eras overlap", "期間が重なっています")
        return shifts

    @model_validator(mode="before")
    @classmethod
    def _with_defaults(cls, inputs: dict[str, Any]) -> dict[str, Any]:
        """Filled in here, so that the summary reports what was used."""
        given = {name: value for name, value in inputs.items() if value is not None}
        given.setdefault("method", "classes" if "counts" in given else "continuous")
        if "bbox" in given and given.get("ground_motion", _MODELS[0]) in _MODELS:
            given.setdefault("periods_s", _MESH_PERIODS_S)
        for own, in_force in zip(_OWN.values(), _in_force(given), strict=True):
            given = (own if in_force else {}) | given
        return given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if [self.catalog, self.sources, self.counts].count(None) != 2:
            raise InputError(
                "give one of `catalog`, `sources` and `counts`",
                "`catalog`、`sources`、`counts` のどれか1つを指定してください",
            )
        if bool(self.sites) == bool(self.bbox) and not self.counts:
            raise InputError(
                "give either `sites` or `bbox`", "`sites` か `bbox` のどちらか一方を指定してください"
            )
        if self.counts and (self.bbox or self.method != "classes"):
            raise InputError(
                "`counts` are those about one site, for the method `classes`",
                "`counts` は1地点の個数で、方法 classes 専用です",
            )
        if self.sources and self.method != "continuous":
            raise InputError(
                "`sources` have rates and no counts, so they need the method `continuous`",
                "`sources` には方法 continuous が必要です",
            )
        for (need, own), in_force in zip(_OWN.items(), _in_force(dict(self)), strict=True):
            if stray := [name for name in own if getattr(self, name) and not in_force]:
                raise InputError(
                    f"{', '.join(stray)} would have no effect without {need}",
                    f"{', '.join(stray)} は、{need.replace('a `', '`').replace(' or ', ' か ')} がないと効果がありません",
                )
        if self.ground and self.vs30_m_s != type(self).model_fields["vs30_m_s"].default:
            raise InputError(
                "give either `ground` or `vs30_m_s`",
                "`ground` か `vs30_m_s` のどちらか一方を指定してください",
            )
        if self.completeness and self.end_year and max(self.completeness) > self.end_year:
            raise InputError(
                "a first year in `completeness` is after `end_year`",
                "`completeness` の開始年が `end_year` より後です",
            )
        return self


def _listed(inputs: Mapping[str, Any]) -> bool:
    return not inputs["bbox"]


def _on_mesh(inputs: Mapping[str, Any]) -> bool:
    return bool(inputs["bbox"])


def _with_pgv(inputs: Mapping[str, Any]) -> bool:
    return _listed(inputs) and inputs["ground_motion"] == _MODELS[0]


def _few_cells(inputs: Mapping[str, Any]) -> bool:
    west, south, east, north = inputs["bbox"] or (0, 0, 0, 0)
    return (
        _on_mesh(inputs)
        and 9600 * (east - west) * (north - south) / _MESH_KM[inputs["mesh"]] ** 2 <= _MOST_POLYGONS
    )


PROCESS = Process(
    id="hazard-grid",
    title="Hazard from a catalogue",
    description=(
        "Hazard curves, uniform hazard spectra and the chance of each intensity, at listed sites or on the "
        "standard mesh, after Kano, Kubo and Katayama."
    ),
    inputs=HazardInputs,
    outputs=(
        report_output("Maps, curves, spectra, the breakdown and the catalogue's completeness"),
        Output("curves", "curves.csv", CSV, "Sites: the annual rate of passing each level", applies=_listed),
        Output(
            "spectra",
            "spectra.csv",
            CSV,
            "Sites: uniform hazard spectra, for wave-simulation's `target`",
            applies=_listed,
        ),
        Output(
            "scenarios",
            "scenarios.csv",
            CSV,
            "Sites: the dominant earthquake, and what the hazard rests on",
            applies=_listed,
        ),
        Output("breakdown", "breakdown.csv", CSV, "Sites: shares by magnitude and distance", applies=_listed),
        Output("sites", "sites.csv", CSV, "Sites: the ground that was used, and flags", applies=_listed),
        Output(
            "rates",
            "rates.csv",
            CSV,
            "Sites, with `classes`: the paper's Table 2",
            applies=lambda inputs: _listed(inputs) and inputs["method"] == "classes",
        ),
        Output(
            "intensity",
            "intensity.csv",
            CSV,
            "Sites, with Kanno: the chance of each intensity class or more",
            applies=_with_pgv,
        ),
        Output(
            "pgv", "pgv.csv", CSV, "Sites, with Kanno: PGV and intensity by return period", applies=_with_pgv
        ),
        Output(
            "pgv_curves",
            "pgv_curves.csv",
            CSV,
            "Sites, with Kanno: the annual rate of passing each PGV",
            applies=_with_pgv,
        ),
        Output("grid", "grid.nc", NETCDF, "Box: everything, with the curves", applies=_on_mesh),
        Output(
            "geotiff",
            "grid.tif",
            "image/tiff; application=geotiff",
            "Box: a band for each map",
            on_request=True,
            applies=_on_mesh,
        ),
        Output(
            "cells",
            "cells.csv",
            CSV,
            "Box: a row for each cell, with its mesh code",
            on_request=True,
            applies=_on_mesh,
        ),
        Output(
            "geojson",
            "cells.geojson",
            "application/geo+json",
            f"A box of up to {_MOST_POLYGONS:,} cells: the same as polygons",
            on_request=True,
            applies=_few_cells,
        ),
        Output(
            "rejected",
            "rejected.csv",
            CSV,
            "The catalogue's lines that could not be used, with the cause",
            applies=lambda inputs: bool(inputs["catalog"]),
        ),
        SUMMARY,
    ),
    queue="bulk",
    steps_module=f"{__name__}.steps",
    check_module=f"{__name__}.setting",
)
