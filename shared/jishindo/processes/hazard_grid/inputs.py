"""What hazard-grid takes, with the words of its form."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from jishindo.errors import InputError, Text
from jishindo.processes.definition import File, Inputs, Many, asked

_MESH_PERIODS_S = [0, 0.1, 0.2, 0.3, 0.5, 0.7, 1, 2, 3, 5]
_LEVELS_GAL = [1, 2, 5, 10, 20, 50, 100, 200, 300, 500, 700, 1000, 1500, 2000, 3000, 5000]
MODELS = ("kanno-2006", "zhao-2006")
MESH_KM = {"80km": 80, "10km": 10, "5km": 5, "2km": 2, "1km": 1, "500m": 0.5, "250m": 0.25}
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
    model = given.get("ground_motion", MODELS[0])
    return [
        given["method"] == "classes",
        given["method"] == "continuous",
        bool(given.get("catalog")),
        not given.get("sources"),
        bool(given.get("gutenberg_richter")),
        bool(given.get("bbox")),
        model == MODELS[0],
        model == MODELS[1],
    ]


class HazardInputs(Inputs):
    catalog: Many[File] | None = asked(
        Text("Catalogue", "地震カタログ"),
        Text(
            "Earthquakes: `time,latitude,longitude,depth,mag`, QuakeML, or a list of JMA, NIED, USGS or ISC.",
            "列 `time,latitude,longitude,depth,mag` の表、QuakeML、または気象庁・防災科研・USGS・ISC のカタログ。",
        ),
        None,
    )
    sources: File | None = asked(
        Text("Point sources", "点震源の表"),
        Text(
            "Or point sources: `lat,lon,depth_km,magnitude,annual_rate`.",
            "カタログの代わりに。列 `lat,lon,depth_km,magnitude,annual_rate`。",
        ),
        None,
    )
    counts: File | None = asked(
        Text("Counts", "区分別の個数"),
        Text(
            "Or one site's counts: `distance_class,magnitude_class,count,years`, or by era.",
            "カタログの代わりに。列 `distance_class,magnitude_class,count,years`。",
        ),
        None,
    )
    sites: File | None = asked(
        Text("Sites", "地点の表"),
        Text(
            "A table `name,lat,lon`, with `vs30_m_s` or `ground` if they differ.",
            "列 `name,lat,lon`。地点ごとに `vs30_m_s` か `ground` も指定できます。",
        ),
        None,
    )
    bbox: Annotated[Many[float], Field(min_length=4, max_length=4), BeforeValidator(_box)] | None = asked(
        Text("Box", "メッシュの範囲"),
        Text(
            "Or a box of mesh cells: west, south, east, north, in degrees.",
            "地点の代わりに。西端, 南端, 東端, 北端（度）。",
        ),
        None,
    )
    mesh: Literal["80km", "10km", "5km", "2km", "1km", "500m", "250m"] | None = asked(
        Text("Mesh", "メッシュの大きさ"),
        Text(
            "Box: the size of a cell of JIS X 0410. Default: 1km.",
            "標準地域メッシュ（JIS X 0410）。空欄なら 1km。",
        ),
        None,
    )
    land_only: bool | None = asked(
        Text("Land only", "陸地だけ"),
        Text(
            "Box: only the cells that hold any of Japan's land.", "日本の陸地を含むメッシュだけを計算します。"
        ),
        None,
    )
    method: Literal["continuous", "classes"] = asked(
        Text("Method", "方法"),
        Text(
            "Each event at its own magnitude and distance, or the paper's 25 classes.",
            "地震ごとの規模と距離を使うか、論文の25区分を使うか。",
        ),
        "continuous",
        choices={
            "continuous": Text("continuous", "地震ごと"),
            "classes": Text("the paper's classes", "論文の25区分"),
        },
    )
    ground_motion: Literal["kanno-2006", "zhao-2006"] | File = asked(
        Text("Ground motion", "地震動モデル"),
        Text(
            "A built-in model, a table `period_s,magnitude,distance_km,median_gal,sigma_ln`, or factors.",
            "内蔵モデル、中央値の表、または係数表。",
        ),
        "kanno-2006",
    )
    vs30_m_s: float = asked(
        Text("Vs30", "AVS30"),
        Text("For sites that state none.", "地盤の指定がない地点に使います。"),
        300,
        ge=50,
        le=3000,
    )
    ground: str | None = asked(
        Text("Ground type", "地盤種別"),
        Text(
            "In place of Vs30: a factor table's ground type (1, 2, ...), or Zhao's CH or C1 to C4.",
            "AVS30 の代わりに。係数表の 1、2…、または Zhao の CH、C1〜C4。",
        ),
        None,
    )
    ground_map: File | None = asked(
        Text("Ground by mesh", "メッシュ別の地盤"),
        Text(
            "Box: a table `mesh_code,vs30_m_s` or `mesh_code,ground`.",
            "列 `mesh_code,vs30_m_s` または `mesh_code,ground`。",
        ),
        None,
    )
    tectonic: Literal["by-depth", "crustal", "crustal-reverse", "interface", "slab"] | None = asked(
        Text("Source type", "地震のタイプ"),
        Text(
            "Zhao: the type of sources that state none. Default: by-depth.",
            "Zhao のモデルで、指定のない震源に使います。",
        ),
        None,
        choices={
            "by-depth": Text("by depth", "深さで判定"),
            "crustal": Text("crustal", "地殻内"),
            "crustal-reverse": Text("crustal, reverse", "地殻内（逆断層）"),
            "interface": Text("interface", "プレート間"),
            "slab": Text("slab", "スラブ内"),
        },
    )
    periods_s: _values(0, 100, 100) | None = asked(  # type: ignore[valid-type]
        Text("Periods", "周期"),
        Text(
            "0 is PGA. Default: the model's own; ten of them for a box.",
            "0 は最大加速度。空欄ならモデルの全周期（メッシュでは10周期）。",
        ),
        None,
    )
    return_periods_yr: _values(1, 1e6, 10) = asked(  # type: ignore[valid-type]
        Text("Return periods", "再現期間"), Text("Of the spectra.", "スペクトルの再現期間。"), [75, 475]
    )
    levels_gal: _values(0.1, 1e5, 200) = asked(  # type: ignore[valid-type]
        Text("Levels", "加速度の水準"), Text("Of the curves.", "ハザード曲線を求める加速度。"), _LEVELS_GAL
    )
    levels_cm_s: _values(0.1, 1e4, 200) | None = asked(  # type: ignore[valid-type]
        Text("PGV levels", "最大速度の水準"),
        Text("Kanno: of the PGV curves.", "Kanno のモデルで、最大速度の曲線に使います。"),
        None,
    )
    exposure_yr: _values(0.1, 1e4, 5) | None = asked(  # type: ignore[valid-type]
        Text("Exposure", "確率の対象期間"),
        Text(
            "Kanno: the spans for the chance of each intensity. Default: 30, 50.",
            "震度別の確率を求める年数。空欄なら 30, 50。",
        ),
        None,
    )
    completeness: Annotated[Many[Year], Five] | None = asked(
        Text("First years", "観測期間の開始年"),
        Text(
            "The first year for each of the five magnitude classes. Default: by the paper's rule.",
            "マグニチュードの5区分それぞれの開始年。空欄なら論文の規則によります。",
        ),
        None,
    )
    end_year: Year | None = asked(
        Text("Last year", "観測期間の終了年"),
        Text(
            "The last year of observation. Default: where the catalogue ends.",
            "空欄ならカタログの終わりです。",
        ),
        None,
    )
    depth_km: float | None = asked(
        Text("Depth", "震源の深さ"),
        Text(
            "Of the classes, and of events that have none. Default: 30.",
            "各区分と、深さのない地震に使います。空欄なら 30。",
        ),
        None,
        ge=0,
        le=700,
    )
    truncation_sigma: float | None = asked(
        Text("Truncation", "ばらつきの打ち切り"),
        Text(
            "Cuts the lognormal this many sigmas each side. Default: no cut.",
            "対数正規分布を±何σで打ち切るか。空欄なら打ち切りません。",
        ),
        None,
        ge=1,
        le=10,
    )
    declustering: bool | None = asked(
        Text("Remove aftershocks", "余震を除く"),
        Text(
            "Leaves out aftershocks, by Gardner and Knopoff's windows.",
            "Gardner と Knopoff の方法によります。",
        ),
        None,
    )
    magnitude_shifts: Annotated[Many[str], Field(max_length=20)] | None = asked(
        Text("Magnitude shifts", "マグニチュードの補正"),
        Text(
            "Added to the magnitudes of an era, as in `1885-1925:-0.5`.",
            "期間ごとに加える値。例: 1885-1925:-0.5",
        ),
        None,
    )
    gutenberg_richter: bool | None = asked(
        Text("Gutenberg-Richter", "G-R 則を使う"),
        Text(
            "Makes the rates follow Gutenberg and Richter's law.",
            "発生率をグーテンベルク・リヒター則に従わせます。",
        ),
        None,
    )
    b_value: float | None = asked(
        Text("b-value", "b 値"),
        Text("That law's slope. Default: fitted.", "空欄ならカタログから推定します。"),
        None,
        ge=0.3,
        le=2.5,
    )
    highest_magnitude: float | None = asked(
        Text("Highest magnitude", "最大マグニチュード"),
        Text(
            "Where that law ends, for `continuous`. Default: the catalogue's largest.",
            "G-R 則の上限。空欄ならカタログの最大値です。",
        ),
        None,
        ge=5.5,
        le=9.5,
    )
    prior_count: float | None = asked(
        Text("Prior count", "加える個数"),
        Text(
            "Classes: what is added to each count. Default: the paper's 1.",
            "各区分の個数に加える値。空欄なら論文の 1。",
        ),
        None,
        ge=0,
        le=10,
    )
    class_magnitudes: Annotated[Many[Annotated[float, Field(ge=4.45, le=9.5)]], Five] | None = asked(
        Text("Class magnitudes", "区分の代表マグニチュード"),
        Text(
            "Classes: the magnitude that stands for each. Default: 4.9, 5.7, 6.4, 7.1, 7.7.",
            "空欄なら 4.9, 5.7, 6.4, 7.1, 7.7。",
        ),
        None,
    )
    class_distances_km: Annotated[Many[Annotated[float, Field(ge=0, le=400)]], Five] | None = asked(
        Text("Class distances", "区分の代表距離"),
        Text(
            "Classes: the epicentral distance for each ring. Default: 13, 43, 93, 163, 311.",
            "空欄なら 13, 43, 93, 163, 311。",
        ),
        None,
    )
    smoothing_km: float | None = asked(
        Text("Smoothing", "平滑化の幅"),
        Text(
            "Continuous: the deviation of a Gaussian about each epicentre. Default: none.",
            "各震央を広げる正規分布の標準偏差。空欄なら平滑化しません。",
        ),
        None,
        ge=0,
        le=200,
    )
    farthest_km: float | None = asked(
        Text("Reach", "考慮する距離"),
        Text(
            "Continuous: sources further away are left out. Default: 400.",
            "これより遠い震源は除きます。空欄なら 400。",
        ),
        None,
        ge=10,
        le=1000,
    )

    @field_validator("ground_motion", mode="before")
    @classmethod
    def _named_or_a_file(cls, value: object) -> object:
        if isinstance(value, str) and value not in MODELS:
            raise InputError(
                f"{value!r} is neither a file nor one of {', '.join(MODELS)}",
                f"ファイルか、{'、'.join(MODELS)} のどれかを指定してください",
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
        if "bbox" in given and given.get("ground_motion", MODELS[0]) in MODELS:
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

    @property
    def reach_km(self) -> float:
        """`classes` reaches to its last ring."""
        return self.farthest_km or 400

    @property
    def places(self) -> Text:
        return Text("cells", "メッシュ") if self.bbox else Text("sites", "地点")
