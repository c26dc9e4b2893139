"""station-terms-fit's plan, part and merge. Each file of bulletins is a part."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np
import polars as pl

from jishindo import __version__
from jishindo.errors import Text
from jishindo.formats.model_file import model_json
from jishindo.formats.stations.history import read_history
from jishindo.formats.tables.writers import write_tables
from jishindo.models.shaking.terms import COLUMNS, Records, fit_terms, neighbour_error, records_of
from jishindo.processes.definition import Context, Outcome
from jishindo.processes.station_terms_fit import warnings as wording
from jishindo.processes.station_terms_fit.bulletins import read_earthquakes
from jishindo.processes.station_terms_fit.inputs import StationTermsFitInputs
from jishindo.processes.station_terms_fit.matching import model_of

_FEWEST_EARTHQUAKES = 5
_CREDIT = (
    "Fitted by jishindo to the Japan Meteorological Agency's intensity bulletins. The terms are not JMA's."
)


def warm_up() -> None:
    """Nothing is compiled."""


def plan(inputs: StationTermsFitInputs, context: Context) -> int:
    lists = [read_history(each.name, context.path(each).read_bytes()) for each in inputs.stations]
    stations = pl.concat(lists).unique("number", keep="first").sort("number")
    if stations.is_empty():
        raise wording.no_numbers()
    stations.write_parquet(context.folder / "stations.parquet")
    return len(inputs.bulletins)


def part(inputs: StationTermsFitInputs, context: Context, plan: Path, index: int) -> None:
    file, stations = inputs.bulletins[index], pl.read_parquet(plan / "stations.parquet", glob=False)
    warnings: list[Text] = []
    with context.path(file).open("rb") as stream:
        observed = list(read_earthquakes(file.name, stream, stations, warnings))
    found = {}
    for done, each in enumerate(observed):
        context.progress(done / len(observed), "Fitting each earthquake's trend")
        if records := records_of(
            each.station, each.lat, each.lon, each.intensity, each.pga_gal, each.hypocentre
        ):
            found[each.time] = records
    columns = zip(Records._fields, zip(*found.values(), strict=True), strict=False)
    np.savez(
        context.folder / "records.npz",
        allow_pickle=False,
        **{name: np.concatenate(own) for name, own in columns},
    )
    notes = {
        "counts": {time: len(records.station) for time, records in found.items()},
        "unlisted": sum(each.unlisted for each in observed),
        "warnings": warnings,
    }
    (context.folder / "notes.json").write_text(json.dumps(notes), encoding="utf-8")


def _gathered(parts: Sequence[Path], warnings: list[Text]) -> dict[str, Records]:
    """By origin time, in order. An earthquake that two files hold counts once."""
    earthquakes: dict[str, Records] = {}
    unlisted = 0
    for folder in parts:
        notes = json.loads((folder / "notes.json").read_bytes())
        warnings += [Text(*each) for each in notes["warnings"]]
        unlisted += notes["unlisted"]
        ends = np.cumsum(list(notes["counts"].values()))[:-1]
        with np.load(folder / "records.npz") as arrays:
            pieces = [np.split(arrays[name], ends) for name in arrays]
        earthquakes |= {time: Records(*own) for time, *own in zip(notes["counts"], *pieces, strict=True)}
    warnings += [wording.unlisted(unlisted)] if unlisted else []
    return dict(sorted(earthquakes.items()))


def merge(inputs: StationTermsFitInputs, context: Context, plan: Path, parts: Sequence[Path]) -> Outcome:
    warnings: list[Text] = []
    stations, found = pl.read_parquet(plan / "stations.parquet", glob=False), _gathered(parts, warnings)
    times, earthquakes = list(found), list(found.values())
    if len(found) < _FEWEST_EARTHQUAKES:
        raise wording.too_few(len(found), _FEWEST_EARTHQUAKES)
    # The terms are for earthquakes to come, so the check leaves out the latest.
    left_out = len(found) // 5
    context.progress(0, "Checking on the latest earthquakes")
    earlier = fit_terms(earthquakes[:-left_out], len(stations))
    without, with_terms = (neighbour_error(earthquakes[-left_out:], each) for each in (0 * earlier, earlier))
    warnings += [wording.NO_GAIN] if with_terms >= without else []
    context.progress(0.5, "Fitting the terms")
    terms = pl.DataFrame(fit_terms(earthquakes, len(stations)), schema=list(COLUMNS), orient="row")
    stations = stations.hstack(terms).cast({"records": pl.Int64}).filter(pl.col("records") > 0)
    facts = {
        "earthquakes": len(found),
        "years": sorted({int(time[:4]) for time in times}),
        "records": int(stations["records"].sum()),
        "stations": len(stations),
        "check": {
            "earthquakes": left_out,
            "since": times[-left_out],
            "error_without_terms": without,
            "error_with_terms": with_terms,
        },
    }
    model = model_of(
        stations, f"{len(found):,} earthquakes in JMA's bulletins, {times[0][:4]}-{times[-1][:4]}"
    )
    document = model_json(
        "station-terms-fit", asdict(model), {"note": _CREDIT, "version": __version__, **facts}
    )
    (context.folder / "station-terms.json").write_text(document, encoding="utf-8")
    ranked = stations.drop("opened", "closed").sort("intensity", descending=True, maintain_order=True)
    write_tables({"terms": ranked}, context.folder)
    return Outcome(
        Text(
            f"Terms for {len(stations):,} stations from {len(found):,} earthquakes. On earthquakes left out, they "
            f"take the error of intensity from {without:.2f} to {with_terms:.2f}.",
            f"{len(found):,}地震から{len(stations):,}観測点の補正値を求めました。学習に使わなかった地震での"
            f"計測震度の誤差は、補正なしで{without:.2f}、補正ありで{with_terms:.2f}です。",
        ),
        facts,
        warnings,
    )
