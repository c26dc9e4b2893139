"""What green-synthesis takes, with the words of its form."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from jishindo.errors import InputError, Text
from jishindo.motion.periods import PERIODS_S
from jishindo.processes.definition import Epicentre, File, Inputs, Many, Seed, asked
from jishindo.processes.record_inputs import Periods
from jishindo.processes.wave_inputs import RecordStep, RecordUnit

MOST_WAVES = 100_000
Fraction = Annotated[float, Field(ge=0, le=1)]


class GreenSynthesisInputs(Inputs):
    green_function: Annotated[Many[File], Field(max_length=12)] | None = asked(
        Text("Green's function", "グリーン関数"),
        Text(
            "The `model` of green-function-fit. Several compare their stations.",
            "「統計的グリーン関数」の結果。複数あれば観測点を比較します。",
        ),
        None,
    )
    record: Annotated[Many[File], Field(max_length=6)] | None = asked(
        Text("Small earthquake's record", "小地震の記録"),
        Text(
            "Or the file or files of one small earthquake's record.",
            "グリーン関数の代わりに、1つの記録のファイル。",
        ),
        None,
    )
    record_dt_s: RecordStep = None
    unit: RecordUnit = None
    magnitude: float | None = asked(
        Text("Magnitude", "マグニチュード"),
        Text("The target's moment magnitude.", "想定する地震のモーメントマグニチュード。"),
        None,
        ge=1,
        le=9.5,
    )
    moment_nm: float | None = asked(
        Text("Seismic moment", "地震モーメント"),
        Text("Or its seismic moment.", "マグニチュードの代わりに指定します。"),
        None,
        ge=1e10,
        le=3e23,
    )
    small_magnitude: float | None = asked(
        Text("Small earthquake's magnitude", "小地震のマグニチュード"),
        Text(
            "The small earthquake's. Default: the record's, or one within the model's range.",
            "空欄なら記録の値、またはモデルの範囲内の値です。",
        ),
        None,
        ge=0,
        le=8,
    )
    small_moment_nm: float | None = asked(
        Text("Small earthquake's moment", "小地震の地震モーメント"),
        Text("Or its seismic moment.", "そのマグニチュードの代わりに指定します。"),
        None,
        ge=1e8,
        le=1e21,
    )
    small_distance_km: float | None = asked(
        Text("Small earthquake's distance", "小地震の震源距離"),
        Text(
            "Its hypocentral distance. Default: the record's; for a model, the fault's.",
            "空欄なら記録の値、モデルでは断層までの距離です。",
        ),
        None,
        ge=0.1,
        le=10_000,
    )
    stress_drop_ratio: float = asked(
        Text("Stress-drop ratio C", "応力降下量の比 C"),
        Text("C: the target's stress drop over the small one's.", "小地震に対する想定地震の比。"),
        1,
        ge=0.01,
        le=10_000,
    )
    distance_km: Annotated[Many[Annotated[float, Field(ge=0, le=10_000)]], Field(max_length=1000)] | None = (
        asked(
            Text("Epicentral distances", "震央距離"),
            Text(
                "One or more epicentral distances. With a `record`, by default its own.",
                "1つ以上。記録から合成する場合、空欄なら記録した地点です。",
            ),
            None,
        )
    )
    azimuth_deg: float | None = asked(
        Text("Azimuth", "方位角"),
        Text(
            "From the epicentre to those sites, clockwise from north. Default: across the strike.",
            "震央から地点への向き（北から時計回り）。空欄なら走向に直交します。",
        ),
        None,
        ge=-360,
        le=360,
    )
    sites: File | None = asked(
        Text("Sites", "地点の表"),
        Text(
            "Or a table `name,lat,lon`, or `name,distance_km,azimuth_deg`.",
            "距離の代わりに。列 `name,lat,lon` または `name,distance_km,azimuth_deg`。",
        ),
        None,
    )
    epicentre: Epicentre = None
    depth_km: float | None = asked(
        Text("Hypocentre's depth", "震源の深さ"),
        Text(
            "The hypocentre's. Default: the record's, or 10; deeper if the fault needs it.",
            "空欄なら記録の値か 10。断層が地表に出る場合は深くします。",
        ),
        None,
        gt=0,
        le=700,
    )
    strike_deg: float = asked(
        Text("Strike", "走向"),
        Text(
            "Clockwise from north. The fault dips to its right.", "北から時計回り。断層は右側に傾斜します。"
        ),
        0,
        ge=-360,
        le=360,
    )
    dip_deg: float = asked(
        Text("Dip", "傾斜角"), Text("From the horizontal.", "水平面からの角度。"), 90, ge=0, le=90
    )
    length_km: float | None = asked(
        Text("Fault length", "断層の長さ"),
        Text("Default: Geller's, twice the width.", "空欄なら Geller の関係（幅の2倍）によります。"),
        None,
        gt=0.001,
        le=1500,
    )
    width_km: float | None = asked(
        Text("Fault width", "断層の幅"),
        Text("Default: from the area.", "空欄なら面積から求めます。"),
        None,
        gt=0.001,
        le=500,
    )
    hypocentre: Annotated[Many[Fraction], Field(min_length=2, max_length=2)] = asked(
        Text("Hypocentre's place", "破壊開始点の位置"),
        Text(
            "Its place on the fault, as fractions along the strike and down the dip.",
            "走向方向, 傾斜方向の割合（0〜1）。",
        ),
        [0.5, 0.5],
    )
    random_hypocentre: bool = asked(
        Text("Random hypocentre", "破壊開始点を変える"),
        Text(
            "Start each realisation anywhere on that same fault.",
            "シナリオごとに、同じ断層上の任意の点から破壊させます。",
        ),
        False,
    )
    stress_drop_mpa: float = asked(
        Text("Stress drop", "応力降下量"),
        Text("The target's, which sets the default area.", "断層面積の既定値を決めます。"),
        5,
        ge=0.05,
        le=200,
    )
    shear_velocity_km_s: float = asked(Text("Shear velocity", "S 波速度"), Text("β.", "β。"), 3.5, ge=1, le=6)
    rupture_velocity_km_s: float | None = asked(
        Text("Rupture velocity", "破壊伝播速度"), Text("Default: 0.72 β.", "空欄なら 0.72 β。"), None, ge=0.3
    )
    rise_time_s: float | None = asked(
        Text("Rise time", "ライズタイム"),
        Text("Default: Geller's.", "空欄なら Geller の関係によります。"),
        None,
        gt=0,
        le=100,
    )
    cutoff_hz: float | None = asked(
        Text("High cut", "高域遮断振動数"),
        Text(
            "The high cut. Default: the model's; for a record, only where noise calls for one.",
            "空欄ならモデルの値。記録では、ノイズがある場合だけ適用します。",
        ),
        None,
        ge=0.5,
        le=10_000,
    )
    lowcut_hz: float | None = asked(
        Text("Low cut", "低域遮断振動数"),
        Text("A low cut. Default: none.", "空欄なら適用しません。"),
        None,
        ge=0.02,
        le=10,
    )
    count: int = asked(
        Text("Realisations", "破壊シナリオの数"),
        Text("Rupture realisations.", "地点ごとにこの数の波を合成します。"),
        10,
        ge=1,
        le=20_000,
    )
    seed: Seed
    periods_s: Periods = Field(default=list(PERIODS_S))
    vs30_m_s: float = asked(
        Text("Vs30", "AVS30"),
        Text("Only for the comparison with Kanno 2006.", "Kanno 2006 との比較だけに使います。"),
        300,
        ge=100,
        le=2000,
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for one, other, needed in (
            ("green_function", "record", True),
            ("magnitude", "moment_nm", True),
            ("small_magnitude", "small_moment_nm", False),
            ("distance_km", "sites", not self.record),
        ):
            if (given := 2 - [getattr(self, one), getattr(self, other)].count(None)) > 1 or (
                needed and not given
            ):
                raise InputError(
                    f"give either `{one}` or `{other}`",
                    f"`{one}` か `{other}` のどちらか一方を指定してください",
                )
        if not self.record and (self.record_dt_s or self.unit):
            raise InputError(
                "record_dt_s and unit would have no effect without a `record`",
                "record_dt_s と unit は、record がないと効果がありません",
            )
        if (self.rupture_velocity_km_s or 0) > self.shear_velocity_km_s:
            raise InputError(
                "rupture_velocity_km_s can't be above shear_velocity_km_s",
                "rupture_velocity_km_s は shear_velocity_km_s 以下にしてください",
            )
        if self.lowcut_hz and self.cutoff_hz and self.lowcut_hz >= self.cutoff_hz:
            raise InputError(
                "lowcut_hz must be below cutoff_hz", "lowcut_hz は cutoff_hz より低くしてください"
            )
        if self.count * len(self.periods_s) > 4_000_000:
            raise InputError(
                "count times the number of periods_s is limited to 4,000,000",
                "count と周期の数の積の上限は4,000,000です",
            )
        return self
