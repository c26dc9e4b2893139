"""Point sources and counts as the models take them, and what counts share with a catalogue."""

from itertools import pairwise

import numpy as np

from jishindo.errors import InputError, Text, some
from jishindo.formats.hazard import tables as hazard_tables
from jishindo.models.gutenberg_richter import Law
from jishindo.models.hazard.by_class import Census
from jishindo.models.hazard.sources import Sources
from jishindo.models.kano_kubo_katayama import CLASS_EDGES, CLASS_LABELS, Eras, Periods
from jishindo.processes.definition import Context
from jishindo.processes.hazard_grid.facts import ClassFacts, Facts, LawFacts, SourceFacts
from jishindo.processes.hazard_grid.inputs import HazardInputs
from jishindo.processes.hazard_grid.warnings import of_rates

_FEWEST_FOR_B = 30


def observed(
    inputs: HazardInputs, periods: Periods, lowest_edge: float | None = None
) -> tuple[Law | None, Facts]:
    """From each class's count and period. By default the law is fitted from the first class that has events."""
    counts, years, _ = periods
    classes = [
        ClassFacts(
            magnitudes=label,
            count=count,
            years=round(own, 3),
            first_year=None if np.isnan(first) else round(first, 3),
        )
        for label, (count, own, first) in zip(CLASS_LABELS, np.transpose(periods).tolist(), strict=True)
    ]
    if not inputs.gutenberg_richter:
        return None, Facts(classes=classes)
    if inputs.b_value is None and (counts.sum() < _FEWEST_FOR_B or np.count_nonzero(counts) < 2):
        raise InputError(
            f"fitting a b-value needs {_FEWEST_FOR_B} events in two or more classes. Give `b_value`.",
            f"b値の推定には、2区分以上に{_FEWEST_FOR_B}個の地震が必要です。b_value を指定してください。",
        )
    lowest = float(lowest_edge or CLASS_EDGES[np.argmax(counts > 0) if counts.sum() >= _FEWEST_FOR_B else 0])
    law = Law(inputs.b_value, lowest) if inputs.b_value else Law.fitted(CLASS_EDGES, counts, years, lowest)
    about = LawFacts(
        b_value=round(law.b_value, 4), fitted=not inputs.b_value, lowest_magnitude=round(lowest + 0.05, 2)
    )
    return law, Facts(classes=classes, gutenberg_richter=about)


def _with_years(inputs: HazardInputs, table: hazard_tables.Counts) -> tuple[Census, Periods]:
    counts, _, years = table
    if not (years is None) == bool(inputs.completeness) == bool(inputs.end_year):
        raise InputError(
            "counts: give the periods of observation once: in a column `years`, in columns `first_year` and "
            "`last_year`, or as `completeness` with `end_year`.",
            "counts: 観測期間は、列 years、列 first_year と last_year、"
            "入力 completeness と end_year のどれか1つで指定してください。",
        )
    if years is None:
        years = np.tile((inputs.end_year or 0) + 1.0 - np.array(inputs.completeness), (5, 1))
    return Census(counts, years=years), Periods(
        counts.sum(axis=(0, 2)), years.mean(axis=0), np.full(5, np.nan)
    )


def _with_eras(inputs: HazardInputs, table: hazard_tables.Counts) -> tuple[Census, Periods]:
    counts, edges, _ = table
    assert edges is not None
    end = edges[-1] if inputs.end_year is None else inputs.end_year + 1
    firsts = np.array(inputs.completeness or edges[:1])
    if end not in edges[1:] or not np.isin(firsts, edges[edges < end]).all():
        listing = some((f"{first:g}-{last - 1:g}" for first, last in pairwise(edges)), 10)
        raise InputError(
            f"`completeness` and `end_year` must fall on the ends of the table's eras: {listing}.",
            f"completeness と end_year は、表の期間の区切りに合わせてください（{listing}）。",
        )
    edges = edges[edges <= end]
    counts, eras = counts[..., : len(edges) - 1], Eras.by_rule(edges)
    if inputs.completeness:
        counts = (counts * (edges[:-1] >= firsts[:, None])).sum(axis=-1, keepdims=True)
        eras = Eras.given(inputs.completeness, end)
    return Census(counts, **eras._asdict()), eras.of_all(counts.sum(axis=0))


def read_counts(inputs: HazardInputs, context: Context, warnings: list[Text]) -> tuple[Census, Facts]:
    assert inputs.counts
    with context.path(inputs.counts).open("rb") as stream:
        table = hazard_tables.read_counts(inputs.counts.name, stream, warnings)
    census, periods = (_with_years if table.era_edges is None else _with_eras)(inputs, table)
    law, facts = observed(inputs, periods)
    warnings += of_rates(inputs, facts)
    return census._replace(**law._asdict()) if law else census, facts


def read_sources(inputs: HazardInputs, context: Context, warnings: list[Text]) -> tuple[Sources, Facts]:
    assert inputs.sources
    with context.path(inputs.sources).open("rb") as stream:
        sources = hazard_tables.read_sources(inputs.sources.name, stream, warnings)
    return sources, Facts(
        sources=SourceFacts(count=len(sources.magnitude), annual_rate=sources.annual_rate.sum())
    )
