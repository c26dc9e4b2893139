"""A job's inputs, turned into the models' terms."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from jishindo.errors import InputError, some
from jishindo.models.ground_motion import GroundMotion
from jishindo.models.hazard import at_sites, completeness
from jishindo.models.hazard.by_class import ByClass, Census
from jishindo.models.hazard.continuous import Continuous
from jishindo.models.hazard.curves import LANES, Singles
from jishindo.models.hazard.sources import Sources
from jishindo.models.zhao_2006 import TECTONIC
from jishindo.motion.arrays import Floats
from jishindo.processes.blocks import map_blocks
from jishindo.processes.definition import Context
from jishindo.processes.hazard_grid.facts import Facts, Highest
from jishindo.processes.hazard_grid.ground_motion import default_ground
from jishindo.processes.hazard_grid.inputs import HazardInputs

PART_S = 1.5


def site_rows(sites: pl.DataFrame) -> Floats:
    """As `at_sites` takes them. A site that has its own counts needs no position."""
    return sites.select(pl.col("lat", "lon").fill_nan(0), "vs30_m_s", "ground").cast(pl.Float64).to_numpy()


def is_too_few(sa_gal: Singles) -> NDArray[np.bool_]:
    return np.asarray((sa_gal == 0).any(axis=(1, 2)))


@dataclass(frozen=True)
class Calculation:
    """Each step makes its own, since the method has scratch space and parts may run in threads."""

    inputs: HazardInputs
    context: Context
    model: GroundMotion
    seismicity: Sources | Census
    facts: Facts

    @cached_property
    def method(self) -> at_sites.Method:
        inputs, found, cut = self.inputs, self.seismicity, self.inputs.truncation_sigma
        tectonic = TECTONIC.index(inputs.tectonic) if inputs.tectonic in TECTONIC else -1
        if isinstance(found, Sources):
            typed = found._replace(tectonic=np.where(found.tectonic < 0, tectonic, found.tectonic))
            return Continuous(typed, self.model, cut, inputs.smoothing_km or 0, inputs.reach_km)
        points = inputs.class_magnitudes or (), inputs.class_distances_km or (), inputs.depth_km or 0
        return ByClass(found, self.model, *points, tectonic, inputs.prior_count or 0, cut)

    def check(self) -> None:
        """Raises once the job is cancelled."""
        self.context.progress(0.5, "Summing the hazard")

    def at(self, sites: pl.DataFrame) -> NDArray[Any]:
        wanted = at_sites.Wanted(
            self.inputs.return_periods_yr, self.inputs.levels_gal, self.inputs.levels_cm_s or ()
        )

        def on_block(block: Floats) -> NDArray[np.void]:
            self.check()
            return at_sites.hazard(self.method, block, wanted)

        return map_blocks(on_block, site_rows(sites), 16 * LANES)

    def costs_s(self) -> tuple[float, float]:
        """Roughly, for one site's curves and for its breakdown. They only size the parts."""
        inputs, measures, found = self.inputs, self.model.measures, self.seismicity
        points = 0 if found.position_km is None else len(found.position_km)
        if isinstance(found, Census):
            return 2e-6 * measures + 3e-10 * points, 0.003
        wide, by_depth = (
            10 if inputs.smoothing_km else 1,
            3 * len(found.steps) ** 0.5 if inputs.tectonic else 1,
        )
        curves_s = 1.5e-9 * points * wide + 3e-6 * measures * by_depth * (4 if inputs.truncation_sigma else 1)
        scenarios = min(points, 20_000) * min(40, wide * len(found.steps))
        return curves_s, 0.003 + 1e-8 * scenarios * measures * len(inputs.return_periods_yr)

    def completed(self, sites: pl.DataFrame) -> pl.DataFrame:
        """With the default ground where none is given, and whether the catalogue reaches far enough."""
        inputs, model = self.inputs, self.model
        is_default = (pl.col("ground") < 0) & (pl.col("vs30_m_s").is_nan() | (not model.uses_vs30))
        sites = sites.with_columns(
            pl.col("vs30_m_s").fill_nan(inputs.vs30_m_s),
            ground=pl.when(is_default).then(default_ground(inputs, model)).otherwise("ground"),
            is_default=is_default,
        )
        if model.grounds and not model.uses_vs30 and (sites["ground"] < 0).any():
            choices = some(model.grounds, 10)
            raise InputError(
                f"The factors are by ground type. Give `ground` ({choices}), as an input or for every site.",
                f"係数表は地盤種別ごとです。ground（{choices}）を入力か、すべての地点に指定してください。",
            )
        if not self.facts.catalog:
            return sites.with_columns(beyond_coverage=False)
        box, lat, lon = self.facts.catalog.coverage, sites["lat"].to_numpy(), sites["lon"].to_numpy()
        return sites.with_columns(beyond_coverage=completeness.reaches_past(box, lat, lon, inputs.reach_km))

    def highest(self, sa_gal: float, **place: Any) -> Highest:
        period_s, years = self.model.periods_s[0], max(self.inputs.return_periods_yr)
        return Highest(sa_gal=sa_gal, period_s=period_s, return_period_yr=years, **place)
