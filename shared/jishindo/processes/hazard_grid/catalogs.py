"""From a job's catalogues to the events that count, and their periods of observation."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from jishindo.errors import InputError, Text
from jishindo.formats.hazard import catalog
from jishindo.formats.tables.writers import write_csv
from jishindo.models import gardner_knopoff
from jishindo.models import kano_kubo_katayama as classes
from jishindo.models.geodesy import cartesian_km
from jishindo.models.hazard import completeness
from jishindo.models.hazard.by_class import Census
from jishindo.models.hazard.sources import Sources
from jishindo.motion.arrays import Floats
from jishindo.processes.definition import Context
from jishindo.processes.hazard_grid import warnings
from jishindo.processes.hazard_grid.facts import CatalogFacts, Facts, Skipped
from jishindo.processes.hazard_grid.inputs import SHIFT, HazardInputs
from jishindo.processes.hazard_grid.limits import MOST_EVENTS
from jishindo.processes.hazard_grid.seismicity import observed

# More events than this are not declustered just to confirm a step in their rate.
_MOST_TO_CONFIRM = 100_000


def _columns(events: pl.DataFrame, *names: str) -> list[Floats]:
    return [events[name].to_numpy() for name in names]


def _positions_km(events: pl.DataFrame) -> Floats:
    return cartesian_km(*_columns(events, "lat", "lon"))


def _is_aftershock(events: pl.DataFrame, context: Context) -> NDArray[np.bool_]:
    day, magnitude = _columns(events, "day", "magnitude")
    return gardner_knopoff.is_aftershock(
        day, _positions_km(events), magnitude, lambda: context.progress(0.5, "Declustering")
    )


def _joined(inputs: HazardInputs, context: Context) -> catalog.Catalog:
    uploads = []
    for file in inputs.catalog or ():
        context.progress(0.2, "Reading the catalogue")
        with context.path(file).open("rb") as stream:
            uploads.append(catalog.read_catalog(file.name, stream))
    whole = catalog.joined(uploads)
    # Old catalogues lack many magnitudes. Any other fault in many lines is in the file's layout or units.
    usable = len(whole.events)
    bad = whole.rejected.filter(~pl.col("cause").is_in(["type", "magnitude"])) if usable else whole.rejected
    if usable and len(bad) <= max(10, usable / 4):
        return whole
    commonest = bad.filter(pl.col("cause") == pl.col("cause").mode().min())
    cause = catalog.first_cause(commonest) if len(bad) else Text("", "")
    raise InputError(
        f"The catalogue has {usable:,} usable events, and {len(bad):,} lines that can't be used. {cause.en}",
        f"カタログの使える地震は{usable:,}個で、{len(bad):,}行を使えません。{cause.ja}",
    )


def _shifted(inputs: HazardInputs, events: pl.DataFrame, said: list[Text]) -> tuple[pl.DataFrame, float]:
    """And the magnitude from which every era is then complete, as far as the smallest events show."""
    lowest, raised = completeness.lowest_magnitude(events["magnitude"].to_numpy()), 0.0
    for match in filter(None, map(SHIFT.fullmatch, inputs.magnitude_shifts or ())):
        within = events["year"].is_between(int(match[1]), int(match[2]))
        events = events.with_columns(magnitude=(pl.col("magnitude") + within * float(match[3])).round(6))
        raised = max(raised, float(match[3]) * within.any())
        said += [] if within.any() else [warnings.idle_shift(match[0])]
    return events, 0 if lowest is None else round(lowest + raised, 1)


def _eras(inputs: HazardInputs, start: float, stop: float) -> classes.Eras:
    end = stop if inputs.end_year is None else inputs.end_year + 1
    if inputs.completeness:
        if (latest := max(inputs.completeness)) >= end:
            raise InputError(
                f"completeness: {latest} is after the catalogue's end.",
                f"completeness: {latest}年はカタログの終わりより後です。",
            )
        return classes.Eras.given(inputs.completeness, end)
    if end <= max(start, classes.ERA_STARTS[0]):
        raise InputError(
            "the catalogue has no events from 1601 to `end_year`. Give `completeness` and `end_year`.",
            "1601年から end_year までの地震がありません。completeness と end_year を指定してください。",
        )
    return classes.Eras.within(start, end)


def _steps(
    events: pl.DataFrame, firsts: Floats, end: float, context: Context
) -> dict[int, completeness.Step]:
    magnitude, year = _columns(events, "magnitude", "year")
    found = completeness.steps(magnitude, year, firsts, end)
    if not found or len(events) > _MOST_TO_CONFIRM:
        return found
    return completeness.steps(magnitude, year, firsts, end, ~_is_aftershock(events, context))


def read(inputs: HazardInputs, context: Context, said: list[Text]) -> tuple[Sources | Census, Facts]:
    """It leaves `rejected.csv` and the report's `events.parquet` in the step's folder."""
    whole = _joined(inputs, context)
    said += warnings.of_catalog(whole)
    events, lowest = _shifted(inputs, whole.events, said)
    write_csv(rejected := catalog.with_reasons(whole.rejected), context.folder / "rejected.csv")
    skipped = dict(rejected["reason"].value_counts().sort("reason").rows())

    def without(reason: Skipped, unwanted: NDArray[np.bool_]) -> pl.DataFrame:
        if count := int(np.count_nonzero(unwanted)):
            skipped[reason.value.en] = count
        return events.filter(~unwanted)

    days, files = events["day"].to_numpy(), events.partition_by("upload", "file")
    events = without(Skipped.SMALL, classes.magnitude_class(events["magnitude"].to_numpy()) < 0)
    if not 0 < len(events) <= MOST_EVENTS:
        raise InputError(
            f"The catalogue has {len(events):,} events of M 4.5 and up. It needs from 1 to {MOST_EVENTS:,}.",
            f"M4.5以上の地震が{len(events):,}個です。1個以上、{MOST_EVENTS:,}個以下が必要です。",
        )
    recorded, (sizes, years) = events, _columns(events, "magnitude", "year")
    start, stop = completeness.span(days, run := completeness.unbroken_run(years))
    eras, lowest_edge = _eras(inputs, start, stop), max(classes.CLASS_STARTS[0], lowest - 0.05)
    said += warnings.of_years(inputs, years, run, start, stop)
    if inputs.gutenberg_richter:
        events = without(Skipped.BELOW_LAW, sizes < lowest_edge)
    said += warnings.of_events(inputs, events, lowest)
    if inputs.declustering:
        events = without(Skipped.AFTERSHOCK, _is_aftershock(events, context))
    events.select("year", "lat", "lon", "magnitude").write_parquet(context.folder / "events.parquet")

    magnitude, year = _columns(events, "magnitude", "year")
    groups, end = eras.groups(magnitude, year), eras.edges[0, -1]
    periods = eras.of_all(np.bincount(groups[groups >= 0], minlength=eras.edges.size - 5).reshape(5, -1))
    (law, facts), firsts = observed(inputs, periods, lowest_edge), periods.first_year
    said += warnings.of_rates(inputs, facts)
    said += warnings.of_gaps(completeness.gaps(sizes, years, firsts, end))
    said += warnings.of_steps(_steps(recorded, np.maximum(firsts, start), min(end, stop), context), firsts)
    # With `classes`, each site has its own periods.
    is_early = (year < np.floor(firsts[classes.magnitude_class(magnitude)])) & (inputs.method == "continuous")
    events = without(Skipped.OUTSIDE, (groups < 0) | is_early)
    if events.is_empty():
        raise InputError(
            "No event of M 4.5 and up lies in the periods of observation. See `completeness` and `end_year`.",
            "観測期間内に M4.5 以上の地震がありません。completeness と end_year を確認してください。",
        )
    about = CatalogFacts(
        formats=whole.formats,
        events=len(whole.events) + len(rejected),
        used=len(events),
        skipped=skipped,
        years=[round(each, 3) for each in completeness.span(days, years)],
        coverage=completeness.coverage([each.select("lon", "lat").to_numpy() for each in files]),
        deepest_km=events.select(pl.max("depth_km")).item(),
    )
    facts = facts.model_copy(update={"catalog": about})
    if inputs.method == "classes":
        census = Census(position_km=_positions_km(events), groups=groups[groups >= 0], **eras._asdict())
        return census._replace(**law._asdict()) if law else census, facts
    said += warnings.of_depths(inputs, events)
    magnitude, depth_km = (
        events["magnitude"].to_numpy(),
        events["depth_km"].fill_null(inputs.depth_km).to_numpy(),
    )
    rate = 1 / (end - firsts)[classes.magnitude_class(magnitude)]
    sources = Sources(_positions_km(events), depth_km, magnitude, rate, events["tectonic"].to_numpy())
    if not law or not facts.gutenberg_richter:
        return sources, facts
    highest = max(4.5, round(inputs.highest_magnitude or float(magnitude.max()), 1))
    ended = facts.gutenberg_richter.model_copy(update={"highest_magnitude": highest})
    return sources.under(law, end - firsts, highest), facts.model_copy(update={"gutenberg_richter": ended})
