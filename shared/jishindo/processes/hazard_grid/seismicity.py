"""From a catalogue, sources or counts to the arrays that the hazard is computed from."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
import polars as pl

from jishindo.errors import InputError, Text, some
from jishindo.formats.hazard import tables as hazard_tables
from jishindo.models import gardner_knopoff, gutenberg_richter
from jishindo.models import kano_kubo_katayama as classes
from jishindo.models.geodesy import cartesian_km
from jishindo.models.ground_motion import Integers
from jishindo.models.hazard.sources import Sources
from jishindo.motion.arrays import Floats
from jishindo.processes.definition import Context
from jishindo.processes.hazard_grid import observation, reading
from jishindo.processes.hazard_grid.inputs import HazardInputs

MOST_EVENTS = 500_000
# The last class has no upper end.
CLASS_EDGES = np.array([*classes.CLASS_STARTS, np.inf])
_FEWEST_FOR_B = 30


@dataclass
class Seismicity:
    # The fields of Sources; or `edges` and `reliable`, with `position_km` and `groups` or with `counts`; or `counts` and `years`.
    arrays: dict[str, Any]
    facts: dict[str, Any] = field(default_factory=dict)
    warnings: list[Text] = field(default_factory=list)
    tables: dict[str, pl.DataFrame] = field(default_factory=dict)


def _periods(
    inputs: HazardInputs, found: Seismicity, counts: Floats, years: Floats, firsts: Floats | None
) -> None:
    """Notes each class's count and period, and fits the b-value if it is wanted."""
    found.facts["classes"] = [
        {"magnitudes": label, "count": int(counts[index]), "years": round(float(years[index]), 3)}
        | ({} if firsts is None else {"first_year": round(float(firsts[index]), 3)})
        for index, label in enumerate(classes.CLASS_LABELS)
    ]
    if (longest := max(inputs.return_periods_yr)) > 3 * years.max():
        found.warnings.append(
            Text(
                f"The return period of {longest:,.10g} years is far beyond the catalogue's length of {years.max():.0f} years. "
                "Rare great earthquakes are probably missing.",
                f"再現期間{longest:,.10g}年は、カタログの長さ（{years.max():.0f}年）を大きく超えます。"
                "まれな巨大地震は含まれていないおそれがあります。",
            )
        )
    if not inputs.gutenberg_richter:
        return
    if inputs.b_value is None and (counts.sum() < _FEWEST_FOR_B or np.count_nonzero(counts) < 2):
        raise InputError(
            f"fitting a b-value needs {_FEWEST_FOR_B} events in two or more classes. Give `b_value`.",
            f"b値の推定には、2区分以上に{_FEWEST_FOR_B}個の地震が必要です。b_value を指定してください。",
        )
    # The law is fitted from where the input starts, and then carried down to M 4.5.
    lowest = found.arrays.setdefault(
        "lowest_edge", CLASS_EDGES[np.argmax(counts > 0) if counts.sum() >= _FEWEST_FOR_B else 0]
    )
    first = np.searchsorted(CLASS_EDGES, lowest + 1e-6) - 1
    b_value = inputs.b_value or gutenberg_richter.fit_b(
        np.maximum(CLASS_EDGES, lowest)[first:], counts[first:], years[first:]
    )
    found.arrays["b_value"] = b_value
    if not inputs.b_value and not 0.7 <= b_value <= 1.3:
        found.warnings.append(
            Text(
                f"The fitted b of {b_value:.2f} is far from the usual 1. "
                "Small earthquakes may be missing: see `completeness`, or give `b_value`.",
                f"推定した b値 {b_value:.2f} は通常の値（約1）から離れています。"
                "小さい地震が欠けているおそれがあります（completeness、b_value）。",
            )
        )
    found.facts["gutenberg_richter"] = {
        "b_value": round(found.arrays["b_value"], 4),
        "fitted": inputs.b_value is None,
        "lowest_magnitude": round(float(lowest) + 0.05, 2),
    }


def _by_era(
    inputs: HazardInputs, found: Seismicity, counts: Floats, edges: Floats, reliable: Integers
) -> Floats:
    """Applies the rule to all the counts together, as (class, era). Returns each class's first year."""
    total, years, first = classes.observed(counts[None, None], np.diff(edges), reliable)
    firsts = edges[np.arange(5), first[0, 0]]
    found.arrays |= {"edges": edges, "reliable": reliable}
    _periods(inputs, found, total[0, 0], years[0, 0], firsts)
    return np.asarray(firsts)


def _from_counts(inputs: HazardInputs, table: hazard_tables.Counts) -> Seismicity:
    counts, edges, years = table
    found = Seismicity({"counts": counts})
    if edges is None:
        if (years is None) != bool(inputs.completeness and inputs.end_year) or bool(
            inputs.completeness
        ) != bool(inputs.end_year):
            raise InputError(
                "counts: give the periods of observation once: in a column `years`, in columns `first_year` and "
                "`last_year`, or as `completeness` with `end_year`.",
                "counts: 観測期間は、列 years、列 first_year と last_year、"
                "入力 completeness と end_year のどれか1つで指定してください。",
            )
        if years is None:
            years = np.tile((inputs.end_year or 0) + 1.0 - np.array(inputs.completeness), (5, 1))
        found.arrays["years"] = years
        _periods(inputs, found, counts.sum(axis=(0, 2)), years.mean(axis=0), None)
        return found
    end = edges[-1] if inputs.end_year is None else inputs.end_year + 1
    firsts = np.array(inputs.completeness or edges[:1])
    if end not in edges[1:] or not np.isin(firsts, edges[edges < end]).all():
        listing = some((f"{first:g}-{last - 1:g}" for first, last in pairwise(edges)), 10)
        raise InputError(
            f"`completeness` and `end_year` must fall on the ends of the table's eras: {listing}.",
            f"completeness と end_year は、表の期間の区切りに合わせてください（{listing}）。",
        )
    edges = edges[edges <= end]
    counts = counts[..., : len(edges) - 1]
    if inputs.completeness:
        counts = (counts * (edges[:-1] >= firsts[:, None])).sum(axis=-1, keepdims=True)
        by_class, reliable = np.column_stack([firsts, np.full(5, end)]).astype(float), np.zeros(5, np.intp)
    else:
        by_class, reliable = np.tile(edges, (5, 1)), observation.reliable_eras(edges)
    found.arrays["counts"] = counts
    _by_era(inputs, found, counts.sum(axis=0), by_class, reliable)
    return found


def _sources(inputs: HazardInputs, found: Seismicity, events: pl.DataFrame, years: Floats) -> Sources:
    if missing := events["depth_km"].null_count():
        found.warnings.append(
            Text(
                f"Events with no depth, taken as {inputs.depth_km:g} km deep: {missing:,}.",
                f"深さのない{missing:,}個の地震は、深さ{inputs.depth_km:g} kmとしました。",
            )
        )
    magnitude = events["magnitude"].to_numpy()
    sources = Sources(
        cartesian_km(events["lat"].to_numpy(), events["lon"].to_numpy()),
        events["depth_km"].fill_null(inputs.depth_km).to_numpy(),
        magnitude,
        1 / years[classes.magnitude_class(magnitude)],
        events["tectonic"].to_numpy(),
    )
    if not inputs.gutenberg_richter:
        return sources
    # Every epicentre then takes the whole law, in tenths of magnitude.
    highest = max(4.5, round(inputs.highest_magnitude or float(magnitude.max()), 1))
    edges = np.arange(44.5, 10 * highest + 1) / 10
    shares, steps = gutenberg_richter.shares(edges, found.arrays["b_value"]), np.arange(len(edges) - 1) / 10
    each = 1 / (
        (shares * (4.5 + steps > min(found.arrays["lowest_edge"], highest - 0.01)))
        @ years[classes.magnitude_class(4.5 + steps)]
    )
    found.facts["gutenberg_richter"]["highest_magnitude"] = highest
    return sources._replace(
        magnitude=np.full(len(events), 4.5),
        annual_rate=np.full(len(events), each),
        steps=steps,
        shares=shares,
    )


def _from_catalog(inputs: HazardInputs, context: Context) -> Seismicity:
    found = Seismicity({})
    events, found.tables["rejected"], formats, lowest = reading.read(inputs, context, found.warnings)
    skipped = dict(found.tables["rejected"]["reason"].value_counts().sort("reason").rows())
    found.facts["catalog"] = {"formats": formats, "events": len(events) + len(found.tables["rejected"])}
    found.arrays["lowest_edge"] = max(CLASS_EDGES[0], lowest - 0.05)

    def leave_out(reason: str, unwanted: Any) -> pl.DataFrame:
        if count := int(np.count_nonzero(unwanted)):
            skipped[reason] = count
        return events.filter(~unwanted)

    readable, coverage = events, observation.coverage(events)
    events = leave_out("below M 4.5", classes.magnitude_class(events["magnitude"].to_numpy()) < 0)
    if not 0 < len(events) <= MOST_EVENTS:
        raise InputError(
            f"The catalogue has {len(events):,} events of M 4.5 and up. It needs from 1 to {MOST_EVENTS:,}.",
            f"M4.5以上の地震が{len(events):,}個です。1個以上、{MOST_EVENTS:,}個以下が必要です。",
        )
    start, stop = observation.span(readable, events["year"].to_numpy())
    edges, reliable = observation.eras(inputs, readable, events["year"].to_numpy(), found.warnings)
    recorded = events
    if inputs.gutenberg_richter:
        events = leave_out(
            "below the law's lowest magnitude", events["magnitude"].to_numpy() < found.arrays["lowest_edge"]
        )
    elif lowest > 4.65:
        found.warnings.append(
            Text(
                f"The catalogue starts at M {lowest:g}, so the hazard from M 4.5 up to that is missing.",
                f"カタログは M{lowest:g} 以上のため、M4.5 からそこまでの寄与が含まれません。",
            )
        )
    if inputs.declustering:
        if undated := events["day"].null_count():
            found.warnings.append(
                Text(
                    f"{undated:,} of {len(events):,} events have no full date, and were not declustered.",
                    f"{len(events):,}個中{undated:,}個の地震は日付が不完全なため、余震の判定をしていません。",
                )
            )
        aftershocks = gardner_knopoff.is_aftershock(
            events["day"].to_numpy(),
            cartesian_km(events["lat"].to_numpy(), events["lon"].to_numpy()),
            events["magnitude"].to_numpy(),
            lambda: context.progress(0.5, "Declustering"),
        )
        events = leave_out("aftershock", aftershocks)
    found.tables["events"] = events.select("year", "lat", "lon", "magnitude")

    size, year = classes.magnitude_class(events["magnitude"].to_numpy()), events["year"].to_numpy()
    # A catalogue that starts within a year holds nothing from before its start.
    era = (year[:, None] >= np.floor(edges[size, :-1])).sum(axis=1) - 1
    within, per_class = (era >= 0) & (year < edges[size, -1]), edges.shape[1] - 1
    groups = size * per_class + era
    counts = np.bincount(groups[within], minlength=5 * per_class).reshape(5, -1).astype(float)
    firsts = _by_era(inputs, found, counts, edges, reliable)
    found.warnings += observation.gap_warnings(recorded, firsts, edges[0, -1])
    if inputs.method == "continuous":
        within &= year >= np.floor(firsts[size])
    events = leave_out("outside the period of observation", ~within)
    if events.is_empty():
        raise InputError(
            "No event of M 4.5 and up lies in the periods of observation. See `completeness` and `end_year`.",
            "観測期間内に M4.5 以上の地震がありません。completeness と end_year を確認してください。",
        )
    if inputs.method == "continuous":
        found.arrays |= _sources(inputs, found, events, edges[:, -1] - firsts)._asdict()
    else:
        found.arrays |= {
            "position_km": cartesian_km(events["lat"].to_numpy(), events["lon"].to_numpy()),
            "groups": groups[within],
        }
    found.facts["catalog"] |= {
        "used": len(events),
        "skipped": skipped,
        "years": [round(start, 3), round(stop, 3)],
        "coverage": coverage,
        "deepest_km": events["depth_km"].max(),
    }
    return found


def read(inputs: HazardInputs, context: Context) -> Seismicity:
    if inputs.counts:
        with context.path(inputs.counts).open("rb") as stream:
            return _from_counts(inputs, hazard_tables.read_counts(inputs.counts.name, stream))
    if not inputs.sources:
        return _from_catalog(inputs, context)
    warnings: list[Text] = []
    with context.path(inputs.sources).open("rb") as stream:
        sources = hazard_tables.read_sources(inputs.sources.name, stream, warnings)
    facts = {"count": len(sources.magnitude), "annual_rate": float(sources.annual_rate.sum())}
    return Seismicity(sources._asdict(), {"sources": facts}, warnings)
