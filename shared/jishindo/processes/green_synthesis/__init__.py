"""green-synthesis: a large earthquake's motion, summed over its fault from a small one's."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from jishindo.errors import InputError
from jishindo.motion.periods import PERIODS_S
from jishindo.processes.definition import (
    CSV,
    NETCDF,
    SUMMARY,
    Epicentre,
    File,
    Inputs,
    Many,
    Output,
    Process,
    Seed,
    report_output,
)
from jishindo.processes.record_inputs import Periods, Unit

MOST_WAVES = 100_000
Fraction = Annotated[float, Field(ge=0, le=1)]


class GreenSynthesisInputs(Inputs):
    green_function: Annotated[Many[File], Field(max_length=12)] | None = Field(
        None, description="The `model` of green-function-fit. Several compare their stations."
    )
    record: Annotated[Many[File], Field(max_length=6)] | None = Field(
        None, description="Or the file or files of one small earthquake's record."
    )
    record_dt_s: float | None = Field(
        None, ge=1e-4, le=0.1, description="Record: its time step, if the file gives none."
    )
    unit: Unit | None = Field(None, description="Record: its unit, if the file states none.")
    magnitude: float | None = Field(None, ge=1, le=9.5, description="The target's moment magnitude.")
    moment_nm: float | None = Field(None, ge=1e10, le=3e23, description="Or its seismic moment.")
    small_magnitude: float | None = Field(
        None,
        ge=0,
        le=8,
        description="The small earthquake's. Default: the record's, or one within the model's range.",
    )
    small_moment_nm: float | None = Field(None, ge=1e8, le=1e21, description="Or its seismic moment.")
    small_distance_km: float | None = Field(
        None,
        ge=0.1,
        le=10_000,
        description="Its hypocentral distance. Default: the record's; for a model, the fault's.",
    )
    stress_drop_ratio: float = Field(
        1, ge=0.01, le=10_000, description="C: the target's stress drop over the small one's."
    )
    distance_km: Annotated[Many[Annotated[float, Field(ge=0, le=10_000)]], Field(max_length=1000)] | None = (
        Field(None, description="One or more epicentral distances. With a `record`, by default its own.")
    )
    azimuth_deg: float | None = Field(
        None,
        ge=-360,
        le=360,
        description="From the epicentre to those sites, clockwise from north. Default: across the strike.",
    )
    sites: File | None = Field(
        None, description="Or a table `name,lat,lon`, or `name,distance_km,azimuth_deg`."
    )
    epicentre: Epicentre = None
    depth_km: float | None = Field(
        None,
        gt=0,
        le=700,
        description="The hypocentre's. Default: the record's, or 10; deeper if the fault needs it.",
    )
    strike_deg: float = Field(
        0, ge=-360, le=360, description="Clockwise from north. The fault dips to its right."
    )
    dip_deg: float = Field(90, ge=0, le=90, description="From the horizontal.")
    length_km: float | None = Field(
        None, gt=0.001, le=1500, description="Default: Geller's, twice the width."
    )
    width_km: float | None = Field(None, gt=0.001, le=500, description="Default: from the area.")
    hypocentre: Annotated[Many[Fraction], Field(min_length=2, max_length=2)] = Field(
        [0.5, 0.5], description="Its place on the fault, as fractions along the strike and down the dip."
    )
    random_hypocentre: bool = Field(False, description="Start each realisation anywhere on that same fault.")
    stress_drop_mpa: float = Field(
        5, ge=0.05, le=200, description="The target's, which sets the default area."
    )
    shear_velocity_km_s: float = Field(3.5, ge=1, le=6, description="β.")
    rupture_velocity_km_s: float | None = Field(None, ge=0.3, description="Default: 0.72 β.")
    rise_time_s: float | None = Field(None, gt=0, le=100, description="Default: Geller's.")
    cutoff_hz: float | None = Field(
        None,
        ge=0.5,
        le=10_000,
        description="The high cut. Default: the model's; for a record, only where noise calls for one.",
    )
    lowcut_hz: float | None = Field(None, ge=0.02, le=10, description="A low cut. Default: none.")
    count: int = Field(10, ge=1, le=20_000, description="Rupture realisations.")
    seed: Seed
    periods_s: Periods = Field(default=list(PERIODS_S))
    vs30_m_s: float = Field(300, ge=100, le=2000, description="Only for the comparison with Kanno 2006.")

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


PROCESS = Process(
    id="green-synthesis",
    title="Synthesise design motion over a fault",
    description="Sums a statistical or a recorded Green's function over a rupturing fault, after Kiyono, Toki and Sato.",
    inputs=GreenSynthesisInputs,
    outputs=(
        report_output("The fault and sites, peaks against distance, waves and spectra"),
        Output(
            "waves",
            "waves.nc",
            NETCDF,
            "A wave for each site and realisation, with its spectra. `?format=` gives text",
            holds_waves=True,
        ),
        Output("measures", "measures.csv", CSV, "One row for each wave"),
        Output(
            "spectra", "spectra.csv", CSV, "Percentiles of the 5 % spectra, by site, component and period"
        ),
        SUMMARY,
    ),
    queue="bulk",
    steps_module=f"{__name__}.steps",
    check_module=f"{__name__}.design",
)
