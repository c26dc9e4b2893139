"""hazard-grid's plan, part and merge. `site_list` and `mesh_cells` do what differs between a list and a box."""

import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from jishindo.errors import InputError, Text
from jishindo.models import kano_kubo_katayama as classes
from jishindo.models.geodesy import cartesian_km
from jishindo.models.hazard import at_sites
from jishindo.models.hazard.by_class import ByClass, Census
from jishindo.models.hazard.continuous import Continuous
from jishindo.models.hazard.sources import Sources
from jishindo.models.kanno_2006 import Kanno
from jishindo.processes.definition import Context, Outcome
from jishindo.processes.hazard_grid import assumptions, catalogs, mesh_cells, seismicity, site_list, warnings
from jishindo.processes.hazard_grid.calculation import Calculation
from jishindo.processes.hazard_grid.facts import Plan
from jishindo.processes.hazard_grid.ground_motion import model_of
from jishindo.processes.hazard_grid.inputs import HazardInputs


def warm_up() -> None:
    place_km, one, model = cartesian_km([35], [139]), np.ones(1), Kanno([0])
    census = Census(
        position_km=place_km, groups=np.zeros(1, np.intp), **classes.Eras.within(2000, 2001)._asdict()
    )
    sources = Sources(place_km, one, 6 * one, one, np.array([-1]))
    for method in (Continuous(sources, model), ByClass(census, model, [6] * 5, [10] * 5, 10)):
        at_sites.hazard(method, np.array([[35.0, 139, 300, -1]]), at_sites.Wanted([1], [1]))


def plan(inputs: HazardInputs, context: Context) -> int:
    for values, classed, name in (
        (inputs.class_magnitudes, classes.magnitude_class, "class_magnitudes"),
        (inputs.class_distances_km, classes.ring, "class_distances_km"),
    ):
        if values and classed(np.array(values)).tolist() != list(range(5)):
            raise InputError(
                f"{name}: each value must lie in its own class.",
                f"{name}: 各値はその区分の範囲内にしてください。",
            )
    said: list[Text] = []
    model = model_of(inputs, context.path, said)
    read = (
        catalogs.read
        if inputs.catalog
        else seismicity.read_counts
        if inputs.counts
        else seismicity.read_sources
    )
    job = Calculation(inputs, context, model, *read(inputs, context, said))
    planned = (mesh_cells if inputs.bbox else site_list).plan(job, said)
    arrays: dict[str, Any] = {
        name: each for name, each in job.seismicity._asdict().items() if each is not None
    }
    np.savez(context.folder / "seismicity.npz", **arrays)
    (context.folder / "notes.json").write_text(planned.model_dump_json(exclude_unset=True), "utf-8")
    return len(planned.parts)


def _planned(inputs: HazardInputs, context: Context, folder: Path) -> tuple[Calculation, Plan]:
    plan = Plan.model_validate_json((folder / "notes.json").read_bytes())
    kind = Census if inputs.method == "classes" else Sources
    with np.load(folder / "seismicity.npz") as arrays:
        found = kind(**{name: arrays[name] for name in kind._fields if name in arrays})
    return Calculation(inputs, context, model_of(inputs, context.path, []), found, plan.facts), plan


def part(inputs: HazardInputs, context: Context, plan: Path, index: int) -> None:
    (mesh_cells if inputs.bbox else site_list).part(*_planned(inputs, context, plan), plan, index)


def merge(inputs: HazardInputs, context: Context, plan: Path, parts: Sequence[Path]) -> Outcome:
    job, planned = _planned(inputs, context, plan)
    tally, shown = (mesh_cells if inputs.bbox else site_list).merge(job, planned, plan, parts)
    for name, table in shown.items():
        table.write_parquet(context.folder / f"{name}.parquet")
    for name in ("rejected.csv", "events.parquet") if inputs.catalog else ():
        shutil.copyfile(plan / name, context.folder / name)
    what, top = inputs.places, tally.highest
    measure = Text("PGA", "最大加速度")
    if top.period_s:
        measure = Text(f"Sa at {top.period_s:g} s", f"周期{top.period_s:g}秒の加速度応答")
    about = assumptions.described(inputs, job.model, job.facts)
    return Outcome(
        Text(
            f"{what.en.capitalize()} computed: {tally.sites:,}. The highest {measure.en} for "
            f"{top.return_period_yr:g} years is {top.sa_gal:,.0f} gal, at {top.site}.",
            f"{tally.sites:,}{what.ja}を計算しました。"
            f"再現期間{top.return_period_yr:g}年の{measure.ja}は、最大で{top.sa_gal:,.0f} gal（{what.ja} {top.site}）です。",
        ),
        tally.model_dump(exclude_unset=True)
        | job.facts.model_dump(exclude_unset=True, exclude_defaults=True)
        | {"periods_s": list(job.model.periods_s), "model": about.model_dump()},
        [
            *planned.warnings,
            *warnings.of_range(job),
            *warnings.of_sites(job, tally),
            *warnings.of_shares(inputs, shown["scenarios"]),
        ],
    )
