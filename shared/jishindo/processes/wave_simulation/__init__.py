"""wave-simulation: ensembles of accelerograms for a scenario, like a record, or matching a spectrum."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from jishindo.errors import InputError
from jishindo.motion.periods import PERIODS_S
from jishindo.processes.definition import (
    CSV,
    NETCDF,
    SUMMARY,
    File,
    Inputs,
    Many,
    Output,
    Process,
    Seed,
    report_output,
)
from jishindo.processes.record_inputs import Ductilities, Hardening, Level, Periods, Unit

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
    method: Literal["evolutionary", "kanai-tajimi"] = Field(
        "evolutionary",
        description="`evolutionary` takes `magnitude` with `distance_km`, or `record`, or `parameters`.",
    )
    count: int = Field(10, ge=1, le=MOST_WAVES, description="Waves; in a sweep, for each combination.")
    seed: Seed
    dt_s: float = Field(0.01, ge=0.001, le=0.1, description="The time step.")
    duration_s: float | None = Field(
        None, ge=1, le=1000, description="Default: long enough for the motion to die down."
    )
    periods_s: Periods = Field(default=list(PERIODS_S))

    magnitude: float | None = Field(None, ge=2, le=9.5, description="Scenario: the magnitude.")
    distance_km: float | None = Field(None, ge=0, le=1000, description="Scenario: the epicentral distance.")
    model: File | None = Field(
        None, description="Scenario: a model from wave-model-fit. Default: the built-in one."
    )
    ground: str | None = Field(None, description="Scenario: one of the model's ground classes. Default: all.")
    amplitude: Literal["kanno-2006", "model"] | None = Field(
        None,
        description="Scenario: what sets the amplitude. Default: Kanno 2006 for the built-in model, else the model.",
    )
    depth_km: float | None = Field(
        None, ge=1, le=200, description="Scenario, for Kanno 2006: the focal depth. Default: 10."
    )
    vs30_m_s: float | None = Field(
        None, ge=100, le=2000, description="Scenario, for Kanno 2006: the site's Vs30. Default: 300."
    )

    record: Annotated[Many[File], Field(max_length=6)] | None = Field(
        None, description="The file or files of one record to imitate."
    )
    component: Literal["ns", "ew", "ud"] | None = Field(
        None, description="Record: which. Default: the stronger horizontal."
    )
    record_dt_s: float | None = Field(
        None, ge=1e-4, le=0.1, description="Record: its time step, if the file gives none."
    )
    unit: Unit | None = Field(None, description="Record: its unit, if the file states none.")
    level: Level | None = Field(
        None, description="Record: `peak` (the default) is the paper's fit; `energy` is closer to the record."
    )
    highest_hz: float | None = Field(
        None, ge=1, le=500, description="Default: 10.03 for a record, 25 for Kanai-Tajimi."
    )

    parameters: File | None = Field(
        None, description="A table `frequency_hz,alpha_m,t_p_s,t_s_s`, with alpha_m in gal/√(rad/s)."
    )

    ground_frequency_hz: Many[Annotated[float, Field(ge=0.1, le=500)]] | None = Field(
        None, description="Kanai-Tajimi: fg, one or several. Default: 2.5."
    )
    ground_damping: Many[Annotated[float, Field(ge=0.02, le=1000)]] | None = Field(
        None, description="Kanai-Tajimi: hg, one or several. Default: 0.6."
    )
    rise_time_s: Many[Annotated[float, Field(ge=0.1, le=200)]] | None = Field(
        None, description="Kanai-Tajimi: tb, one or several. Default: 3."
    )
    lowest_hz: float | None = Field(
        None, ge=0.01, le=10, description="Kanai-Tajimi: the low cut. Default: 0.05."
    )
    s0_gal2_s: float | None = Field(
        None, ge=1e-9, le=1e7, description="Kanai-Tajimi: S0, one-sided, in gal²/Hz. Default: 1000."
    )

    target: DesignSpectrum | File | None = Field(
        None,
        description="A 5 % spectrum to match: a design spectrum's name, a table `period_s,sa_gal`, or a hazard job's `spectra`.",
    )
    zone_factor: float | None = Field(None, ge=0.01, le=10, description="Target: a factor on it. Default: 1.")
    target_site: str | None = Field(None, description="Target: which site, if the table has several.")
    target_return_period_yr: float | None = Field(
        None, gt=0, description="Target: which return period, if the table has several."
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


PROCESS = Process(
    id="wave-simulation",
    title="Simulate accelerograms",
    description=(
        "Any number of waves from Kameda and Sugito's evolutionary spectrum or from Kanai and Tajimi's, "
        "optionally matched to a target spectrum."
    ),
    inputs=WaveSimulationInputs,
    outputs=(
        report_output("Waves, spectra, and the checks that apply"),
        Output(
            "waves",
            "waves.nc",
            NETCDF,
            "The waves and their spectra. `?format=` gives text",
            holds_waves=True,
        ),
        Output("measures", "measures.csv", CSV, "One row for each wave, with its fit to any target"),
        Output("spectra", "spectra.csv", CSV, "Percentiles of the 5 % spectra, by period"),
        Output(
            "parameters",
            "parameters.csv",
            CSV,
            "The evolutionary spectrum's parameters, or each Kanai-Tajimi case with its means",
        ),
        Output(
            "inelastic",
            "inelastic.csv",
            CSV,
            "Constant-ductility spectra, against the record if there is one",
        ),
        SUMMARY,
    ),
    queue="bulk",
    steps_module=f"{__name__}.steps",
    check_module=f"{__name__}.design",
)
