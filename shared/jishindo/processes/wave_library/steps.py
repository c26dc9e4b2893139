"""wave-library's plan, part and merge."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, get_args

import numpy as np
import polars as pl

from jishindo import __version__
from jishindo.errors import InputError, Text
from jishindo.formats.records.assembly import Record
from jishindo.formats.tables.writers import write_tables
from jishindo.formats.waves.library import ALL, Entry, Library, write_library
from jishindo.formats.waves.scenario_sites import ground_name
from jishindo.models import katada_hoshiya as model
from jishindo.models.katada_hoshiya import FEATURES, PREDICTORS
from jishindo.motion.arrays import Floats
from jishindo.processes import record_batches, record_sets
from jishindo.processes.definition import Context, Outcome
from jishindo.processes.wave_library.inputs import WaveLibraryInputs

MOST_WAVES = 50_000
_FEWEST_WAVES = 8
# For a class of its own. Magnitude, depth and the constant use up three earthquakes.
_FEWEST_RECORDS, _FEWEST_EARTHQUAKES = 8, 5
FILE = "wave-library.zip"

warm_up = record_batches.warm_up


def plan(inputs: WaveLibraryInputs, context: Context) -> int:
    record_sets.ground_classes(inputs.ground_classes, context)
    return record_batches.plan_parts(inputs, context, effort=0.2)


def _measured(record: Record, recorded_gal: Floats) -> tuple[dict[str, Any], list[Floats]]:
    # As they will be stored, so that the stored wave has exactly these features.
    waves = {
        name: wave.astype(np.float32).astype(float)
        for name, wave in record_sets.horizontals(record, recorded_gal).items()
    }
    features = [model.features(wave, record.dt_s) for wave in waves.values()]
    reasons = record_sets.faults(record, recorded_gal) | {
        "no depth": record.origin.depth_km is None,
        "no motion": not all(each.all() for each in features),
    }
    row = record_sets.described(record, reasons)
    if row["left_out"]:
        return row, []
    return row | {"component": list(waves), "features": np.array(features).tolist()}, list(waves.values())


def part(inputs: WaveLibraryInputs, context: Context, plan: Path, index: int) -> None:
    rows = []
    with (context.folder / "waves.f4").open("wb") as stream:
        for _, (row, waves) in record_batches.map_part(inputs, context, plan, index, _measured):
            offsets = []
            for wave in waves:
                offsets.append(stream.tell())
                stream.write(wave.astype(np.float32).tobytes())
            rows.append(row | {"part": index, "offset": offsets})
    own = {
        "part": pl.Int64,
        "component": pl.List(pl.String),
        "offset": pl.List(pl.Int64),
        "features": pl.List(pl.List(pl.Float64)),
    }
    record_sets.write_part(rows, own, context.folder)


def _arrays(waves: pl.DataFrame) -> tuple[Floats, Floats]:
    return np.array(waves["features"].to_list()), waves.select(PREDICTORS).to_numpy()


def _facts(waves: pl.DataFrame, fit: model.Fit) -> dict[str, Any]:
    errors = {
        form: model.left_out(*_arrays(waves), waves["earthquake"].to_numpy(), form)
        for form in get_args(model.Form)
    }
    return {
        "waves": len(waves),
        "records": waves["record"].n_unique(),
        "earthquakes": waves["earthquake"].n_unique(),
        "ranges": {
            name: np.round(each, 1).tolist() for name, each in zip(PREDICTORS, fit.ranges, strict=True)
        },
        "explained": np.round(fit.explained, 3).tolist(),
        "multiple_correlation": np.round(fit.multiple_correlation, 3).tolist(),
        "left_out_error": {
            form: each and {name: round(value, 3) for name, value in each._asdict().items()}
            for form, each in errors.items()
        },
    }


def _doubts(ground: str, fit: model.Fit, facts: dict[str, Any]) -> Iterator[Text]:
    size, errors = fit.coefficients[0], facts["left_out_error"][fit.form]
    if lost := [name for name, value in zip(PREDICTORS, size, strict=False) if value == 0]:
        yield Text(
            f"In {ground!r}, the records vary too little in {', '.join(lost)}, which has no effect on its predictions.",
            f"「{ground}」は {', '.join(lost)} の違いが足りないため、予測に反映されません。",
        )
    if facts["earthquakes"] < 2 * _FEWEST_EARTHQUAKES:
        yield Text(
            f"{ground!r} rests on too few earthquakes ({facts['earthquakes']}) to trust its scaling with magnitude and depth.",
            f"「{ground}」は{facts['earthquakes']}地震だけによるため、マグニチュードと深さの効果は信頼できません。",
        )
    if not fit.is_physical:
        yield Text(
            f"In {ground!r}, size falls with magnitude or grows with distance, which is not physical.",
            f"「{ground}」では、規模がマグニチュードとともに減るか距離とともに増えており、物理的ではありません。",
        )
    if errors and errors["ln_pga"] >= errors["ln_pga_without_regression"]:
        yield Text(
            f"On earthquakes left out, {ground!r} predicts the peak no better than the records' mean does.",
            f"「{ground}」の最大加速度の予測は、除外検証で記録の平均値より良くありません。",
        )
    if abs(fit.loadings[0][model.PEAK]) < 0.3:
        yield Text(
            f"In {ground!r}, Z1 has little to do with the peak, so it doesn't mean size.",
            f"「{ground}」の Z1 は最大加速度とほとんど関係がなく、規模を表していません。",
        )


def _classes(waves: pl.DataFrame, grounds: set[str], warnings: list[Text]) -> dict[str, pl.DataFrame]:
    classes = {ALL: waves}
    for ground in sorted(grounds - {ALL}):
        own = waves.filter(ground=ground)
        records, earthquakes = own["record"].n_unique(), own["earthquake"].n_unique()
        if records >= _FEWEST_RECORDS and earthquakes >= _FEWEST_EARTHQUAKES:
            classes[ground] = own
            continue
        warnings.append(
            Text(
                f"The class {ground!r} is pooled with all the records: it has {records} records of {earthquakes} earthquakes, "
                f"and needs {_FEWEST_RECORDS} of {_FEWEST_EARTHQUAKES}.",
                f"地盤種別「{ground}」は{earthquakes}地震・{records}記録しかないため、全記録にまとめました"
                f"（{_FEWEST_EARTHQUAKES}地震・{_FEWEST_RECORDS}記録が必要）。",
            )
        )
    return classes


def _scores(waves: pl.DataFrame, fits: dict[str, model.Fit]) -> pl.DataFrame:
    """By its own class's components, where the class has any."""
    features, _ = _arrays(waves)
    fitted = waves.select(
        pl.when(pl.col("ground").is_in(list(fits))).then("ground").otherwise(pl.lit(ALL))
    ).to_series()
    pooled = fits[ALL].scores(features)
    scores = pooled.copy()
    for ground, fit in fits.items():
        own = (fitted == ground).to_numpy()
        scores[own] = fit.scores(features[own])
    return waves.select(
        "wave", "record", "component", "station", "event_time", *PREDICTORS, "ground", "dt_s",
        **dict(zip(FEATURES, features.T, strict=True)),
        fitted_with=fitted, z1=scores[:, 0], z2=scores[:, 1],
        type=model.wave_types(scores), pooled_z1=pooled[:, 0], pooled_z2=pooled[:, 1],
    )  # fmt: skip


def _coefficients(fits: dict[str, model.Fit]) -> pl.DataFrame:
    return pl.DataFrame(
        {"ground": ground, "score": f"z{index + 1}", "explained": fit.explained[index]}
        | {f"loading_{name}": value for name, value in zip(FEATURES, fit.loadings[index], strict=True)}
        | dict(zip(("magnitude", "distance", "depth", "constant"), fit.coefficients[index], strict=True))
        | {"multiple_correlation": fit.multiple_correlation[index]}
        for ground, fit in fits.items()
        for index in (0, 1)
    )


def merge(inputs: WaveLibraryInputs, context: Context, plan: Path, parts: Sequence[Path]) -> Outcome:
    warnings: list[Text] = []
    known = {
        name: ground_name(ground)
        for name, ground in record_sets.ground_classes(inputs.ground_classes, context).items()
    }
    found = record_sets.gather(plan, parts, known, warnings)
    # Networks differ a little on one earthquake, and a regression would read a slope from that.
    agreed = found.used.with_columns(pl.col("magnitude", "depth_km").median().over("earthquake"))
    waves = agreed.explode("component", "offset", "features").with_row_index("wave")
    if not _FEWEST_WAVES <= len(waves) <= MOST_WAVES:
        raise InputError(
            f"A library needs from {_FEWEST_WAVES} to {MOST_WAVES:,} horizontal components with magnitude, depth and position, "
            f"and there are {len(waves):,}. Left out: {found.reasons.en}.",
            f"ライブラリには、マグニチュード・深さ・位置のある水平成分が{_FEWEST_WAVES}〜{MOST_WAVES:,}個必要ですが、"
            f"{len(waves):,}個です。除外: {found.reasons.ja}。",
        )
    warnings += found.without_events()
    classes = _classes(waves, set(known.values()), warnings)
    fits, facts = {}, {}
    for ground, own in classes.items():
        context.progress(0.2, "Fitting each ground class")
        fits[ground] = model.fit(*_arrays(own), inputs.form)
        facts[ground] = _facts(own, fits[ground])
        warnings += _doubts(ground, fits[ground], facts[ground])

    def stored() -> Iterator[Floats]:
        for wave, index, offset, samples in waves["wave", "part", "offset", "samples"].iter_rows():
            context.progress(0.2 + 0.8 * wave / len(waves), "Storing the waves")
            yield np.fromfile(parts[index] / "waves.f4", np.float32, samples, offset=offset)

    entries = [Entry(**row) for row in waves.select(list(Entry.__annotations__)).iter_rows(named=True)]
    errors = {
        ground: (own["left_out_error"][inputs.form] or {}).get("ln_pga") for ground, own in facts.items()
    }
    summary = {
        "waves": len(waves),
        "records": len(found.used),
        "left_out": found.left_out,
        "form": inputs.form,
        "classes": facts,
    }
    note = "The components and coefficients were fitted on the user's records, and are not the paper's."
    trimming = "Features are taken from {:.0%} to {:.0%} of each wave's energy. The waves are stored whole, less their mean.".format(
        *model.KEPT_ENERGY
    )
    provenance = {
        "note": note,
        "method": model.CITATION,
        "trimming": trimming,
        "version": __version__,
        **summary,
    }
    write_library(context.folder / FILE, Library(fits, errors, entries), provenance, stored())
    tables = {
        "scores": _scores(waves, fits),
        "coefficients": _coefficients(fits),
        "records": found.listing(),
        "rejected": found.rejected,
    }
    write_tables(tables, context.folder)
    earthquakes = facts[ALL]["earthquakes"]
    return Outcome(
        Text(
            f"The library has {len(waves):,} waves, from {len(found.used):,} records of {earthquakes:,} earthquakes.",
            f"{earthquakes:,}地震・{len(found.used):,}記録から、{len(waves):,}波のライブラリを作成しました。",
        ),
        summary
        | {
            "model": {
                "name": "Size and shape by principal components, refitted",
                "citation": model.CITATION,
                "published": False,
                "assumptions": [note, trimming],
            }
        },
        warnings,
    )
