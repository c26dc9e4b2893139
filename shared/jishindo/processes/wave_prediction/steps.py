"""wave-prediction's plan, part and merge."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import polars as pl

from jishindo import __version__
from jishindo.errors import InputError, Text, in_both, some
from jishindo.formats.tables.writers import write_tables
from jishindo.formats.waves import scenario_sites
from jishindo.formats.waves.library import ALL, Library, read_library, read_waves
from jishindo.formats.waves.netcdf import Labels, write_scaled
from jishindo.models import katada_hoshiya as model
from jishindo.motion.arrays import Floats, outline
from jishindo.processes.blocks import map_blocks
from jishindo.processes.definition import Context, Outcome
from jishindo.processes.step_notes import Array, read_note, write_note
from jishindo.processes.wave_prediction import warnings
from jishindo.processes.wave_prediction.inputs import WavePredictionInputs

MOST_WAVES = 300_000
# Of sites and library waves: a block's, and a part's.
_BLOCK_PAIRS, _PART_PAIRS = 100_000, 50_000_000
_DRAWN = 4


@dataclass(frozen=True)
class Drawing:
    outline: Array
    duration_s: float


def warm_up() -> None:
    """Nothing here is compiled."""


def _library(inputs: WavePredictionInputs, context: Context) -> Library | None:
    return read_library(inputs.library.name, context.path(inputs.library)) if inputs.library else None


def plan(inputs: WavePredictionInputs, context: Context) -> int:
    library, said = _library(inputs, context), list[Text]()
    sites = pl.DataFrame({"site": ["site 1"], "distance_km": inputs.distance_km})
    if inputs.sites:
        with context.path(inputs.sites).open("rb") as stream:
            sites = scenario_sites.read_sites(
                inputs.sites.name, stream, inputs.epicentre, said, unused="azimuth_deg"
            )
    default = scenario_sites.ground_name(inputs.ground) if inputs.ground else ALL if library else None
    sites = sites.with_columns(ground=pl.coalesce(pl.col("^ground$"), pl.lit(default, pl.String)))
    known = list(model.COEFFICIENTS)
    if library:
        known += sorted({entry.ground or ALL for entry in library.entries}.union([ALL]).difference(known))
    if len(unknown := sites.filter(~pl.col("ground").is_in(known).fill_null(False))):
        typed, choices = unknown["ground"][0] or "", some(known, 20)
        error = InputError(
            f"the ground must be one of {choices}, not {typed!r}.",
            f"地盤は {choices} のどれかです（入力: {typed}）。",
        )
        is_listed = typed != default
        raise (
            error.at(inputs.sites.name, unknown["line"][0])
            if inputs.sites and is_listed
            else error.at("ground")
        )
    if len(sites) * inputs.count > MOST_WAVES:
        raise InputError(
            f"Sites times `count` is limited to {MOST_WAVES:,}.",
            f"地点数と count の積の上限は{MOST_WAVES:,}です。",
        )
    write_note(context.folder / "warnings.json", said)
    size = _PART_PAIRS // (len(library.entries) * (1 + inputs.count // 4) if library else 1)
    ordered = sites.select("site", "ground", "distance_km").with_row_index("order")
    for index, own in enumerate(ordered.iter_slices(size)):
        own.write_ipc(context.folder / f"{index}.arrow")
    return -(-len(sites) // size)


def _scenarios(inputs: WavePredictionInputs, sites: pl.DataFrame) -> Floats:
    return np.column_stack(
        np.broadcast_arrays(inputs.magnitude, sites["distance_km"].to_numpy(), inputs.depth_km)
    )


def _scored(sites: pl.DataFrame, scores: Floats) -> pl.DataFrame:
    return sites.select(
        "order", "site", z1=scores[:, 0], z2=scores[:, 1], type=model.wave_types(scores)
    ).hstack(sites["ground", "distance_km"])


def _published(inputs: WavePredictionInputs, sites: pl.DataFrame, ground: str) -> pl.DataFrame:
    marks = {
        "beyond_example": pl.col("distance_km") > model.EXAMPLE_KM,
        "ruled_out": pl.lit(ground == "sand" and inputs.magnitude >= model.SAND_BELOW_MAGNITUDE),
        "unchecked_rock": pl.lit(ground == "rock"),
    }
    scored = _scored(sites, model.published_scores(ground, _scenarios(inputs, sites)))
    unknown = pl.lit(None, pl.Float64)
    return scored.with_columns(
        pga_gal=unknown, duration_s=unknown, flags=warnings.joined(marks), error=pl.lit(None, pl.String)
    )


def _from_library(
    inputs: WavePredictionInputs, context: Context, library: Library, sites: pl.DataFrame, ground: str
) -> tuple[pl.DataFrame, pl.DataFrame]:
    fitted = ground if ground in library.fits else ALL
    fit, members, scenarios = (
        library.fits[fitted],
        np.array(library.members(fitted)),
        _scenarios(inputs, sites),
    )
    features = np.array([library.entries[index].features for index in members])
    candidates = np.column_stack([fit.scores(features)[:, 1], features[:, model.PEAK]])
    predicted = fit.expected(scores := fit.predicted(scenarios))
    pga_gal = predicted[:, model.PEAK]

    def choose(block: Floats) -> np.ndarray:
        context.progress(0.5, "Choosing the waves")
        return model.nearest(block[:, 0], block[:, 1], candidates, inputs.count, inputs.most_scale or np.inf)

    wanted = np.column_stack([scores[:, 1], pga_gal])
    chosen = map_blocks(choose, wanted, max(20, _BLOCK_PAIRS // len(members)))
    site, rank = np.nonzero(chosen >= 0)
    source = chosen[site, rank]
    factor = model.scale_factors(pga_gal[site], candidates[source, 1])
    is_extreme = np.abs(np.log(factor)) > np.log(warnings.EXTREME_SCALE)
    selection = sites["order", "site"][site].with_columns(
        rank=rank + 1,
        library_wave=members[source],
        scale_factor=factor,
        pga_gal=pga_gal[site],
        predicted_duration_s=pl.Series(predicted[site, model.DURATION], nan_to_null=True),
        duration_s=features[source, model.DURATION],
        predicted_z2=scores[site, 1],
        z2=candidates[source, 0],
        flags=warnings.joined({"extreme_scale": pl.lit(pl.Series(is_extreme))}),
    )
    low, high = np.transpose(fit.ranges)
    outside = ("outside_magnitudes", "outside_distances", "outside_depths")
    marks = dict(zip(outside, ((scenarios < low) | (scenarios > high)).T, strict=True)) | {
        "outside_peaks": (pga_gal < candidates[:, 1].min()) | (pga_gal > candidates[:, 1].max()),
        "unphysical": np.full(len(sites), not fit.is_physical),
        "fewer_waves": (chosen[:, 0] >= 0) & (chosen[:, -1] < 0),
        "pooled": np.full(len(sites), fitted != ground),
        "extreme_scale": np.bincount(site, is_extreme, len(sites)) > 0,
    }
    error = np.select(
        [np.isnan(pga_gal), chosen[:, 0] < 0], [warnings.NOT_POSITIVE.en, warnings.NO_WAVE.en], ""
    )
    scored = _scored(sites, scores).with_columns(
        pga_gal=pl.Series(pga_gal, nan_to_null=True),
        duration_s=pl.Series(predicted[:, model.DURATION], nan_to_null=True),
        flags=warnings.joined({name: pl.lit(pl.Series(holds)) for name, holds in marks.items()}),
        error=pl.Series(error).replace("", None),
        ln_pga_error=pl.lit(library.ln_pga_errors.get(fitted), pl.Float64),
    )
    return scored, selection


def part(inputs: WavePredictionInputs, context: Context, plan: Path, index: int) -> None:
    library, groups = _library(inputs, context), pl.read_ipc(plan / f"{index}.arrow").partition_by("ground")
    if library:
        scores, selections = zip(
            *(_from_library(inputs, context, library, own, own["ground"][0]) for own in groups), strict=True
        )
        pl.concat(selections).sort("order", "rank").write_ipc(context.folder / "selection.arrow")
    else:
        scores = tuple(_published(inputs, own, own["ground"][0]) for own in groups)
    pl.concat(scores).sort("order").write_ipc(context.folder / "scores.arrow")


def _write_waves(
    inputs: WavePredictionInputs, context: Context, library: Library, chosen: pl.DataFrame
) -> pl.DataFrame:
    """Returns the selection, with each wave's source."""
    assert inputs.library
    file = (inputs.library.name, context.path(inputs.library), library)
    sources, which = np.unique(chosen["library_wave"].to_numpy(), return_inverse=True)
    labels: Labels = {
        "source_index": which,
        "scale_factor": chosen["scale_factor"].to_numpy(),
        "site": chosen["site"].to_list(),
    }
    attributes = {"source": f"records, scaled by jishindo {__version__}"}
    write_scaled(
        context.folder / "waves.nc", library.sources(sources), read_waves(*file, sources), labels, attributes
    )
    first = chosen["library_wave"].head(_DRAWN)
    drawings = [
        Drawing(outline(wave[None])[0] * factor, len(wave) * library.entries[index].dt_s)
        for wave, index, factor in zip(read_waves(*file, first), first, chosen["scale_factor"], strict=False)
    ]
    write_note(context.folder / "drawings.json", drawings)
    entries = pl.DataFrame(map(asdict, library.entries), infer_schema_length=None)[chosen["library_wave"]]
    origin = entries.select("station", "event_time", "dt_s", pl.col(*model.PREDICTORS).name.prefix("record_"))
    return pl.concat(
        [chosen["site", "rank"], entries["record", "component"], chosen.drop("site", "rank"), origin],
        how="horizontal",
    ).with_row_index("wave")


def merge(inputs: WavePredictionInputs, context: Context, plan: Path, parts: Sequence[Path]) -> Outcome:
    def gathered(name: str) -> pl.DataFrame:
        return pl.concat(pl.read_ipc(part / f"{name}.arrow") for part in parts).drop("order")

    library, scores = _library(inputs, context), gathered("scores")
    tables = {"scores": scores}
    said = warnings.about_sites(scores) + read_note(plan / "warnings.json", list[Text])
    summary: dict[str, object] = {
        "sites": len(scores),
        "types": dict(scores["type"].value_counts().sort("type").rows()),
        "waves": 0,
    }
    about = {
        "name": "Size and shape by principal components",
        "citation": model.CITATION,
        "published": library is None,
        **in_both("assumptions", warnings.LIBRARY_ASSUMPTIONS if library else [warnings.CORRECTED]),
    }
    if library:
        tables["selection"] = _write_waves(inputs, context, library, gathered("selection"))
        said += warnings.uncertainty(scores)
        summary |= {
            "waves": len(tables["selection"]),
            "errors": scores["error"].count(),
            "library": {
                ground: {
                    "form": fit.form,
                    "ranges": dict(zip(model.PREDICTORS, fit.ranges, strict=True)),
                    "ln_pga_error": library.ln_pga_errors.get(ground),
                }
                for ground, fit in library.fits.items()
            },
        }
    else:
        said = [warnings.NO_LIBRARY, warnings.AS_PUBLISHED, *said]
    write_tables(tables, context.folder)
    message = Text(
        f"Sites predicted: {len(scores):,}. Waves chosen: {summary['waves']:,}.",
        f"{len(scores):,}地点を予測しました。"
        + (f"選んだ波は{summary['waves']:,}波です。" if summary["waves"] else ""),
    )
    return Outcome(message, summary | {"model": about}, said)
