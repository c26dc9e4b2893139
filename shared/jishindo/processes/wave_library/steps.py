"""wave-library's plan, part and merge."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, get_args

import numpy as np
import polars as pl

from jishindo import __version__
from jishindo.errors import InputError, Text, in_both
from jishindo.formats.records.assembly import Record
from jishindo.formats.tables.writers import write_tables
from jishindo.formats.waves.library import ALL, FILE, MOST_WAVES, Entry, Library, write_library
from jishindo.formats.waves.scenario_sites import ground_name
from jishindo.models import katada_hoshiya as model
from jishindo.models.katada_hoshiya import FEATURES, PREDICTORS
from jishindo.motion.arrays import Floats
from jishindo.processes import record_batches, record_sets
from jishindo.processes.definition import Context, Outcome
from jishindo.processes.ground_classes import ground_classes
from jishindo.processes.wave_library import warnings
from jishindo.processes.wave_library.inputs import WaveLibraryInputs
from jishindo.processes.wave_parts import as_stored

_FEWEST_WAVES = 8

warm_up = record_batches.warm_up


def plan(inputs: WaveLibraryInputs, context: Context) -> int:
    ground_classes(inputs.ground_classes, context, [])
    return record_batches.plan_parts(inputs, context, effort=0.2)


def _measured(record: Record, recorded_gal: Floats) -> tuple[dict[str, Any], list[Floats]]:
    waves = {name: as_stored(wave) for name, wave in record_sets.horizontals(record, recorded_gal).items()}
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


def _left_out(waves: pl.DataFrame, form: model.Form) -> model.LeftOut | None:
    errors = model.left_out(*_arrays(waves), waves["earthquake"].to_numpy(), form)
    return errors and model.LeftOut(*(round(value, 3) for value in errors))


def _class_summary(
    waves: pl.DataFrame, fit: model.Fit, errors: dict[model.Form, model.LeftOut | None]
) -> dict[str, object]:
    return {
        "waves": len(waves),
        "records": waves["record"].n_unique(),
        "earthquakes": waves["earthquake"].n_unique(),
        "ranges": dict(zip(PREDICTORS, np.round(fit.ranges, 1).tolist(), strict=True)),
        "explained": np.round(fit.explained, 3).tolist(),
        "multiple_correlation": np.round(fit.multiple_correlation, 3).tolist(),
        "left_out_error": {form: each and each._asdict() for form, each in errors.items()},
    }


def _classes(waves: pl.DataFrame, grounds: set[str], said: list[Text]) -> dict[str, pl.DataFrame]:
    classes = {ALL: waves}
    for ground in sorted(grounds - {ALL}):
        own = waves.filter(ground=ground)
        records, earthquakes = own["record"].n_unique(), own["earthquake"].n_unique()
        if records >= warnings.FEWEST_RECORDS and earthquakes >= warnings.FEWEST_EARTHQUAKES:
            classes[ground] = own
        else:
            said.append(warnings.pooled(ground, records, earthquakes))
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
    said: list[Text] = []
    typed = ground_classes(inputs.ground_classes, context, said)
    known = {name: ground_name(ground) for name, ground in typed.items()}
    found = record_sets.gather(plan, parts, known, said)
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
    said += found.without_events()
    fits, facts, ln_pga_errors = {}, {}, {}
    for ground, own in _classes(waves, set(known.values()), said).items():
        context.progress(0.2, "Fitting each ground class")
        fit, errors = (
            model.fit(*_arrays(own), inputs.form),
            {form: _left_out(own, form) for form in get_args(model.Form)},
        )
        fits[ground], facts[ground], unseen = fit, _class_summary(own, fit, errors), errors[inputs.form]
        ln_pga_errors[ground] = unseen.ln_pga if unseen else None
        said += warnings.about_fit(ground, fit, own["earthquake"].n_unique(), unseen)

    def stored() -> Iterator[Floats]:
        for wave, index, offset, samples in waves["wave", "part", "offset", "samples"].iter_rows():
            context.progress(0.2 + 0.8 * wave / len(waves), "Storing the waves")
            yield np.fromfile(parts[index] / "waves.f4", np.float32, samples, offset=offset)

    entries = [Entry(**row) for row in waves.select(list(Entry.__annotations__)).iter_rows(named=True)]
    summary = {
        "waves": len(waves),
        "records": len(found.used),
        "left_out": found.left_out,
        "form": inputs.form,
        "classes": facts,
    }
    notes = {"note": warnings.REFITTED.en, "method": model.CITATION, "trimming": warnings.TRIMMED.en}
    provenance = {**notes, "version": __version__, **summary}
    write_library(context.folder / FILE, Library(fits, ln_pga_errors, entries), provenance, stored())
    tables = {
        "scores": _scores(waves, fits),
        "coefficients": _coefficients(fits),
        "records": found.listing(),
        "rejected": found.rejected,
    }
    write_tables(tables, context.folder)
    earthquakes = waves["earthquake"].n_unique()
    message = Text(
        f"The library has {len(waves):,} waves, from {len(found.used):,} records of {earthquakes:,} earthquakes.",
        f"{earthquakes:,}地震・{len(found.used):,}記録から、{len(waves):,}波のライブラリを作成しました。",
    )
    about = {
        "name": "Size and shape by principal components, refitted",
        "citation": model.CITATION,
        "published": False,
        **in_both("assumptions", (warnings.REFITTED, warnings.TRIMMED)),
    }
    return Outcome(message, summary | {"model": about}, said)
