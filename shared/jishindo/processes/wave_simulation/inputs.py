"""What wave-simulation takes, with the words of its form."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from jishindo.errors import InputError, Text
from jishindo.motion.periods import PERIODS_S
from jishindo.processes.definition import File, Inputs, Many, Seed, asked
from jishindo.processes.record_inputs import Ductilities, Hardening, Level, Periods
from jishindo.processes.wave_inputs import LEVELS, RecordStep, RecordUnit

DesignSpectrum = Literal[
    "building-very-rare",
    "bridge-1-I",
    "bridge-1-II",
    "bridge-1-III",
    "bridge-2I-I",
    "bridge-2I-II",
    "bridge-2I-III",
    "bridge-2II-I",
    "bridge-2II-II",
    "bridge-2II-III",
]
MOST_WAVES = 200_000

# The inputs that belong to one way of simulating, with their defaults. Given with another way, they are refused.
_OWN: dict[str, dict[str, Any]] = {
    "scenario": {
        "magnitude": None,
        "distance_km": None,
        "model": None,
        "ground": "all",
        "amplitude": None,
        "depth_km": None,
        "vs30_m_s": None,
    },
    "record": {
        "record": None,
        "component": None,
        "record_dt_s": None,
        "unit": None,
        "level": "peak",
        "highest_hz": 10.03,
    },
    "parameters": {"parameters": None},
    "kanai-tajimi": {
        "ground_frequency_hz": [2.5],
        "ground_damping": [0.6],
        "rise_time_s": [3.0],
        "s0_gal2_s": 1000.0,
        "lowest_hz": 0.05,
        "highest_hz": None,
    },
}
_WITH_TARGET = ("zone_factor", "target_site", "target_return_period_yr")


def _source(given: dict[str, Any]) -> str:
    if given.get("method") == "kanai-tajimi":
        return "kanai-tajimi"
    return next((name for name in ("record", "parameters") if given.get(name) is not None), "scenario")


class WaveSimulationInputs(Inputs):
    method: Literal["evolutionary", "kanai-tajimi"] = asked(
        Text("Method", "作成方法"),
        Text(
            "`evolutionary` takes `magnitude` with `distance_km`, or `record`, or `parameters`.",
            "非定常パワースペクトルには、マグニチュードと距離、記録、パラメータのどれかが必要です。",
        ),
        "evolutionary",
        choices={
            "evolutionary": Text("evolutionary spectrum", "非定常パワースペクトル"),
            "kanai-tajimi": Text("Kanai-Tajimi", "金井・田治見"),
        },
    )
    count: int = asked(
        Text("Waves", "波の数"),
        Text(
            "Waves; in a sweep, for each combination.", "複数の条件を指定した場合は、組み合わせごとの数です。"
        ),
        10,
        ge=1,
        le=MOST_WAVES,
    )
    seed: Seed
    dt_s: float = asked(
        Text("Time step", "時間刻み"),
        Text("The time step.", "作成する波の時間刻み。"),
        0.01,
        ge=0.001,
        le=0.1,
    )
    duration_s: float | None = asked(
        Text("Duration", "継続時間"),
        Text("Default: long enough for the motion to die down.", "空欄なら、揺れが収まるまでの長さです。"),
        None,
        ge=1,
        le=1000,
    )
    periods_s: Periods = Field(default=list(PERIODS_S))

    magnitude: float | None = asked(
        Text("Magnitude", "マグニチュード"),
        Text("Scenario: the magnitude.", "想定する地震のマグニチュード。"),
        None,
        ge=2,
        le=9.5,
    )
    distance_km: float | None = asked(
        Text("Epicentral distance", "震央距離"),
        Text("Scenario: the epicentral distance.", "想定する地震の震央距離。"),
        None,
        ge=0,
        le=1000,
    )
    model: File | None = asked(
        Text("Wave model", "波のモデル"),
        Text(
            "Scenario: a model from wave-model-fit. Default: the built-in one.",
            "「波のモデルの回帰」の結果。空欄なら内蔵モデルです。",
        ),
        None,
    )
    ground: str | None = asked(
        Text("Ground class", "地盤種別"),
        Text(
            "Scenario: one of the model's ground classes. Default: all.",
            "モデルにある地盤種別。空欄なら `all` です。",
        ),
        None,
    )
    amplitude: Literal["kanno-2006", "model"] | None = asked(
        Text("Amplitude from", "振幅の決め方"),
        Text(
            "Scenario: what sets the amplitude. Default: Kanno 2006 for the built-in model, else the model.",
            "空欄なら、内蔵モデルでは Kanno 2006、それ以外はモデルによります。",
        ),
        None,
        choices={"model": Text("the model", "モデル")},
    )
    depth_km: float | None = asked(
        Text("Focal depth", "震源の深さ"),
        Text(
            "Scenario, for Kanno 2006: the focal depth. Default: 10.", "Kanno 2006 に使います。空欄なら 10。"
        ),
        None,
        ge=1,
        le=200,
    )
    vs30_m_s: float | None = asked(
        Text("Vs30", "AVS30"),
        Text(
            "Scenario, for Kanno 2006: the site's Vs30. Default: 300.",
            "Kanno 2006 に使います。空欄なら 300。",
        ),
        None,
        ge=100,
        le=2000,
    )

    record: Annotated[Many[File], Field(max_length=6)] | None = asked(
        Text("Record to imitate", "似せる記録"),
        Text("The file or files of one record to imitate.", "1つの記録のファイル。"),
        None,
    )
    component: Literal["ns", "ew", "ud"] | None = asked(
        Text("Component", "成分"),
        Text("Record: which. Default: the stronger horizontal.", "空欄なら、強いほうの水平成分です。"),
        None,
    )
    record_dt_s: RecordStep = None
    unit: RecordUnit = None
    level: Level | None = asked(
        Text("Fit of the level", "強度の求め方"),
        Text(
            "Record: `peak` (the default) is the paper's fit; `energy` is closer to the record.",
            "`peak` は論文の方法、`energy` は記録により近くなります。",
        ),
        None,
        choices=LEVELS,
    )
    highest_hz: float | None = asked(
        Text("Highest frequency", "振動数の上限"),
        Text(
            "Default: 10.03 for a record, 25 for Kanai-Tajimi.",
            "空欄なら、記録では 10.03、金井・田治見では 25。",
        ),
        None,
        ge=1,
        le=500,
    )

    parameters: File | None = asked(
        Text("Parameters", "パラメータの表"),
        Text(
            "A table `frequency_hz,alpha_m,t_p_s,t_s_s`, with alpha_m in gal/√(rad/s).",
            "列 `frequency_hz,alpha_m,t_p_s,t_s_s` の表。",
        ),
        None,
    )

    ground_frequency_hz: Many[Annotated[float, Field(ge=0.1, le=500)]] | None = asked(
        Text("Ground frequency", "地盤の卓越振動数"),
        Text("Kanai-Tajimi: fg, one or several. Default: 2.5.", "金井・田治見の fg。複数可。空欄なら 2.5。"),
        None,
    )
    ground_damping: Many[Annotated[float, Field(ge=0.02, le=1000)]] | None = asked(
        Text("Ground damping", "地盤の減衰定数"),
        Text("Kanai-Tajimi: hg, one or several. Default: 0.6.", "金井・田治見の hg。複数可。空欄なら 0.6。"),
        None,
    )
    rise_time_s: Many[Annotated[float, Field(ge=0.1, le=200)]] | None = asked(
        Text("Rise time", "立ち上がり時間"),
        Text("Kanai-Tajimi: tb, one or several. Default: 3.", "金井・田治見の tb。複数可。空欄なら 3。"),
        None,
    )
    lowest_hz: float | None = asked(
        Text("Lowest frequency", "振動数の下限"),
        Text("Kanai-Tajimi: the low cut. Default: 0.05.", "金井・田治見に使います。空欄なら 0.05。"),
        None,
        ge=0.01,
        le=10,
    )
    s0_gal2_s: float | None = asked(
        Text("Spectral level S0", "スペクトル強度 S0"),
        Text(
            "Kanai-Tajimi: S0, one-sided, in gal²/Hz. Default: 1000.",
            "金井・田治見の片側スペクトル。空欄なら 1000。",
        ),
        None,
        ge=1e-9,
        le=1e7,
    )

    target: DesignSpectrum | File | None = asked(
        Text("Target spectrum", "目標スペクトル"),
        Text(
            "A 5 % spectrum to match: a design spectrum's name, a table `period_s,sa_gal`, or a hazard job's `spectra`.",
            "減衰5%。設計用スペクトル、列 `period_s,sa_gal` の表、またはハザードの結果。",
        ),
        None,
        choices={
            "building-very-rare": Text("Buildings: very rare", "建築 告示スペクトル（極めて稀）"),
            **{
                f"bridge-{level}-{ground}": Text(
                    f"Bridges: level {en}, ground {ground}", f"道路橋 レベル{ja} {ground}種地盤"
                )
                for level, en, ja in (
                    ("1", "1", "1"),
                    ("2I", "2 type I", "2 タイプI"),
                    ("2II", "2 type II", "2 タイプII"),
                )
                for ground in ("I", "II", "III")
            },
        },
    )
    zone_factor: float | None = asked(
        Text("Factor on the target", "目標の倍率"),
        Text("Target: a factor on it. Default: 1.", "地域係数など。空欄なら 1。"),
        None,
        ge=0.01,
        le=10,
    )
    target_site: str | None = asked(
        Text("Target's site", "目標の地点"),
        Text("Target: which site, if the table has several.", "表に複数の地点がある場合に指定します。"),
        None,
    )
    target_return_period_yr: float | None = asked(
        Text("Target's return period", "目標の再現期間"),
        Text(
            "Target: which return period, if the table has several.",
            "表に複数の再現期間がある場合に指定します。",
        ),
        None,
        gt=0,
    )

    ductility: Ductilities = None
    hardening: Hardening = 0.0

    @property
    def source(self) -> str:
        return _source(dict(self))

    @field_validator("target", mode="wrap")
    @classmethod
    def _named_or_a_file(cls, value: object, handler: Any) -> object:
        if isinstance(value, str) and value not in (names := DesignSpectrum.__args__):  # type: ignore[attr-defined]
            raise InputError(
                f"{value!r} is neither a file nor one of {', '.join(names)}",
                f"ファイルか、{'、'.join(names)} のどれかを指定してください",
            )
        return handler(value)

    @model_validator(mode="before")
    @classmethod
    def _with_defaults(cls, inputs: dict[str, Any]) -> dict[str, Any]:
        """Filled in here, so that the summary reports what was used."""
        given = {name: value for name, value in inputs.items() if value is not None}
        source = _source(given)
        defaults = dict(_OWN[source])
        if source == "scenario" and "target" in given:
            # A target sets the amplitude, and the scenario only lends its timing.
            defaults |= {"magnitude": 7.0, "distance_km": 50.0}
        elif source == "scenario":
            defaults["amplitude"] = "model" if "model" in given else "kanno-2006"
            if given.get("amplitude", defaults["amplitude"]) == "kanno-2006":
                defaults |= {"depth_km": 10.0, "vs30_m_s": 300.0}
        return defaults | ({"zone_factor": 1.0} if "target" in given else {}) | given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        foreign = {name for own in _OWN.values() for name in own} - _OWN[self.source].keys()
        if stray := sorted(name for name in foreign if getattr(self, name) is not None):
            way = {"scenario": "a scenario", "kanai-tajimi": "the method kanai-tajimi"}.get(
                self.source, f"`{self.source}`"
            )
            raise InputError(
                f"{', '.join(stray)} can't be used with {way}. See `method`",
                f"{', '.join(stray)} は、選んだ作成方法（{self.source}）では使えません",
            )
        if self.source == "scenario" and None in (self.magnitude, self.distance_km):
            raise InputError(
                "give `magnitude` with `distance_km`, or `record`, or `parameters`, or `target`",
                "`magnitude` と `distance_km`、`record`、`parameters`、`target` のどれかを指定してください",
            )
        if self.target and (self.amplitude or self.depth_km or self.vs30_m_s):
            raise InputError(
                "a `target` sets the amplitude, so amplitude, depth_km and vs30_m_s would have no effect",
                "`target` が振幅を決めるため、amplitude、depth_km、vs30_m_s は効果がありません",
            )
        if self.amplitude == "model" and (self.depth_km or self.vs30_m_s):
            raise InputError(
                "depth_km and vs30_m_s need `amplitude` to be kanno-2006",
                "depth_km と vs30_m_s は、`amplitude` が kanno-2006 のときだけ使えます",
            )
        if not isinstance(self.target, File) and any(
            getattr(self, name) for name in _WITH_TARGET[bool(self.target) :]
        ):
            raise InputError(
                f"{', '.join(_WITH_TARGET)} need a `target`, and the last two a table as the target",
                f"{', '.join(_WITH_TARGET)} には `target` が必要です（後の2つは表の場合だけ）",
            )
        return self
