"""green-synthesis's plan, part and merge."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from jishindo import __version__
from jishindo.errors import Text, in_both, some
from jishindo.formats.tables.writers import append_csv, write_tables
from jishindo.formats.waves.netcdf import SPECTRA, WAVES, write_waves
from jishindo.models import kanno_2006
from jishindo.models.kiyono_toki_sato import CITATION, moment_magnitude
from jishindo.models.kiyono_toki_sato.statistical import GreenModel
from jishindo.motion.arrays import Floats, outline
from jishindo.motion.intensity import jma_intensity
from jishindo.motion.scale import CLASS_LABELS, class_index, reported_intensity
from jishindo.motion.spectra import response_spectra
from jishindo.processes.definition import Context, Outcome
from jishindo.processes.green_synthesis import design, sag
from jishindo.processes.green_synthesis.design import Design
from jishindo.processes.green_synthesis.ensemble import MEASURES, Ensemble
from jishindo.processes.green_synthesis.inputs import GreenSynthesisInputs
from jishindo.processes.green_synthesis.sag import Ratios
from jishindo.processes.green_synthesis.stations import target_nm
from jishindo.processes.part_arrays import Rows, percentiles, save_rows

# Samples times oscillators: about a second's work.
_PART_WORK, _MOST_PART_SAMPLES = 400_000_000, 4_000_000
_MOST_SORTED = 3_000_000
_SHOWN_SITES = 6
_DEEP_SAG = 0.5
# A band that ends lower has lost much of the peak acceleration.
_PEAK_NEEDS_HZ = 10


def warm_up() -> None:
    waves = np.random.default_rng(0).normal(size=(3, 200))
    response_spectra(waves, 0.01, [0.1, 1])
    jma_intensity(waves, 0.01)


def _per_part(inputs: GreenSynthesisInputs, found: Design) -> int:
    samples, subfaults = (
        found.samples * len(found.components),
        max(each.subfaults for each in found.stations) ** 2,
    )
    return max(
        1,
        min(
            _PART_WORK // (samples * (70 + len(inputs.periods_s)) + 20 * subfaults),
            _MOST_PART_SAMPLES // samples,
        ),
    )


def plan(inputs: GreenSynthesisInputs, context: Context) -> int:
    found = design.resolve(inputs, context.path)
    return -(-found.cases * inputs.count // _per_part(inputs, found))


def part(inputs: GreenSynthesisInputs, context: Context, plan: Path, index: int) -> None:
    found = design.resolve(inputs, context.path)
    ensemble, size = (
        Ensemble(inputs, found, lambda: context.progress(0.5, "Synthesising")),
        _per_part(inputs, found),
    )
    numbers = range(index * size, min(found.cases * inputs.count, (index + 1) * size))
    save_rows(numbers, 8, ensemble.block, ensemble.widths, context.folder)


def _cases(inputs: GreenSynthesisInputs, found: Design) -> pl.DataFrame:
    size, depth_km = moment_magnitude(target_nm(inputs)), found.fault.depth_km
    kanno_gal = kanno_2006.median_pga_gal(
        size, found.sites["rupture_distance_km"].to_numpy(), depth_km, inputs.vs30_m_s
    )
    sites = found.sites.drop("centre_distance_km").with_columns(kanno_pga_gal=kanno_gal)
    return pl.concat(
        sites.select("site", pl.lit(each.name).alias("station"), pl.exclude("site"))
        for each in found.stations
    )


def _measures(inputs: GreenSynthesisInputs, cases: pl.DataFrame, rows: Rows) -> pl.DataFrame:
    values = pl.DataFrame(rows.columns("measures").astype(float), schema=MEASURES, nan_to_null=True)
    case, realisation = np.divmod(np.arange(len(values)), inputs.count)
    raw, known = values["intensity_raw"].fill_null(0).to_numpy(), pl.col("intensity_raw").is_not_null()
    table = cases[case].insert_column(2, pl.Series("realisation", realisation)).hstack(values)
    return table.with_row_index("wave").with_columns(
        intensity=pl.when(known).then(pl.Series(reported_intensity(raw))),
        intensity_class=pl.when(known).then(pl.Series(CLASS_LABELS).gather(class_index(raw))),
    )


def _spectra(
    inputs: GreenSynthesisInputs, found: Design, cases: pl.DataFrame, rows: Rows, ratios: list[Ratios]
) -> Iterator[pl.DataFrame]:
    """Some cases at a time, so that memory doesn't grow with the job."""
    periods_s, width = np.array(inputs.periods_s), len(found.components) * len(inputs.periods_s)
    bands = np.array(
        [
            [design.trusted_hz(inputs, each, name) or (np.nan, np.nan) for name in found.components]
            for each in found.stations
        ]
    )
    clear = (periods_s * bands[..., :1] <= 1.001) & (periods_s * bands[..., 1:] >= 0.999)
    clear[..., periods_s == 0] = bands[..., 1:] >= _PEAK_NEEDS_HZ
    sags = np.concatenate([each.sag(1 / periods_s.clip(1e-3)) for each in ratios])[:, None]
    is_near = np.concatenate([design.is_too_near(each, found.sites, found.fault) for each in found.stations])
    step = max(1, min(500, _MOST_SORTED // (width * inputs.count)))
    for first in range(0, len(cases), step):
        own, figures = np.arange(first, min(len(cases), first + step)), dict[str, Floats]()
        for index, name in reversed(list(enumerate(SPECTRA))):
            values = rows.columns(
                "spectra",
                slice(index * width, (index + 1) * width),
                slice(first * inputs.count, (own[-1] + 1) * inputs.count),
            )
            figures |= {
                key: each.ravel()
                for key, each in percentiles(name, values.reshape(len(own), -1, width).swapaxes(0, 1)).items()
            }
        yield cases["site", "station"][own.repeat(width)].with_columns(
            component=np.tile(np.repeat(found.components, len(periods_s)), len(own)),
            period_s=np.resize(periods_s, len(own) * width),
            **figures,
            sag_ratio=sags[own].repeat(len(found.components), axis=1).ravel(),
            trusted=(
                clear[own // len(found.sites)] & (sags[own] >= _DEEP_SAG) & ~is_near[own, None, None]
            ).ravel(),
        )


def _stations(
    inputs: GreenSynthesisInputs, found: Design, ratios: list[Ratios], warnings: list[Text]
) -> list[dict[str, Any]]:
    facts = []
    for station, (frequency_hz, summed, ideal) in zip(found.stations, ratios, strict=True):
        # At the worst site for each frequency.
        own = summed.min(axis=0)
        lowest, at_hz = float((own / ideal).min()), float(frequency_hz[(own / ideal).argmin()])
        if lowest < _DEEP_SAG:
            span = "{1:.2g}-{0:.2g}".format(*1 / frequency_hz[own / ideal < _DEEP_SAG][[0, -1]])
            warnings.append(
                Text(
                    f"{station.name}: with N = {station.subfaults}, the sum sags to "
                    f"{lowest:.0%} of an ω⁻² source's at {1 / at_hz:.2g} s, and under half "
                    f"over {span} s. The waves are too weak there. A larger small earthquake sags less.",
                    f"{station.name}: N = {station.subfaults} では、"
                    f"合成スペクトルが周期{1 / at_hz:.2g}秒で ω⁻² モデルの{lowest:.0%}に落ち込み、"
                    f"{span}秒で半分未満です。この周期帯は過小です。",
                )
            )
        bands = {name: design.trusted_hz(inputs, station, name) for name in found.components}
        facts.append(
            {
                "name": station.name,
                "kind": "statistical" if isinstance(station.source, GreenModel) else "empirical",
                "small_moment_nm": station.small_moment_nm,
                "small_magnitude": round(moment_magnitude(station.small_moment_nm), 3),
                "small_distance_km": station.small_distance_km,
                "n": station.subfaults,
                "stress_drop_ratio": station.stress_drop_ratio,
                "cutoff_hz": station.cutoff_hz,
                "trusted_periods_s": {
                    name: band and [round(1 / band[1], 3), round(1 / band[0], 3)]
                    for name, band in bands.items()
                },
                "sag": {"lowest_ratio": round(lowest, 3), "period_s": round(1 / at_hz, 3)},
            }
        )
    return facts


def _against_kanno(inputs: GreenSynthesisInputs, measures: pl.DataFrame) -> list[Text]:
    cases = measures.filter(pl.col("rupture_distance_km") <= 400).group_by(
        "station", "site", maintain_order=True
    )
    ratios = cases.agg(ratio=(pl.col("pga_horizontal_gal") / pl.col("kanno_pga_gal")).median()).drop_nulls()
    # Two of Kanno's standard deviations.
    odd = ratios.filter(pl.col("ratio").log().abs() > 1.7)
    if odd.is_empty() or moment_magnitude(target_nm(inputs)) < 5:
        return []
    listing = some((f"{station}, {site}: ×{ratio:.2g}" for station, site, ratio in odd.rows()), 3)
    return [
        Text(
            f"The peak is far from Kanno 2006's ({listing}). Check the small earthquake, the fault and `stress_drop_ratio`.",
            f"最大加速度が Kanno 2006 から大きく外れています（{listing}）。小地震、断層、stress_drop_ratio を確認してください。",
        )
    ]


def _assumptions(inputs: GreenSynthesisInputs) -> list[Text]:
    drawn, cut = (
        not inputs.record,
        Text("the", "を適用しています") if inputs.lowcut_hz else Text("no", "は適用していません"),
    )
    return [
        Text(
            "The summation is Irikura's usual form, which the paper leaves to others. It is tested by its limits.",
            "重ね合わせは入倉の標準的な式によります。論文には式がなく、極限の性質で検証しています。",
        ),
        Text(
            "Slip is uniform, every subfault radiates alike in all directions, "
            "and the ground stays linear. Strong motion on soft ground is too high.",
            "すべりは一様、放射は等方、地盤は線形とします。軟弱地盤の強震動は過大になります。",
        ),
        Text(
            "Magnitudes, the small earthquake's too, are taken as moment magnitudes.",
            "小地震も含め、マグニチュードはモーメントマグニチュードとみなします。",
        ),
        Text(
            "Every site has the station's own ground and path."
            + " Each wave draws its own Green's function." * drawn,
            "すべての地点で、地盤と伝播経路は観測点と同じとします。"
            + "グリーン関数は波ごとに作成します。" * drawn,
        ),
        Text(
            f"PGV is measured after a 0.1 Hz high-pass. The waves have {cut.en} low cut.",
            f"最大速度は0.1 Hzのハイパスフィルター後の値です。波形に低域遮断{cut.ja}。",
        ),
    ]


def merge(inputs: GreenSynthesisInputs, context: Context, plan: Path, parts: Sequence[Path]) -> Outcome:
    found = design.resolve(inputs, context.path)
    cases, waves, components = _cases(inputs, found), found.cases * inputs.count, len(found.components)
    rows, width = Rows(parts, waves, _per_part(inputs, found), context), components * len(inputs.periods_s)
    measures = _measures(inputs, cases, rows)
    arrays = {WAVES: rows.streamed("waves")} | {
        name: rows.streamed("spectra", slice(n * width, (n + 1) * width)) for n, name in enumerate(SPECTRA)
    }
    write_waves(
        context.folder / "waves.nc",
        {name: array.reshape(waves, components, -1) for name, array in arrays.items()},
        found.dt_s,
        np.array(inputs.periods_s),
        {"source": f"synthesised by jishindo {__version__}", "seed": inputs.seed, "damping": 0.05},
        found.components,
        {name: measures[name].to_list() for name in ("site", "station", "realisation")},
    )
    warnings = list(found.warnings)
    ratios = [
        sag.ratios(found, each, inputs.random_hypocentre, lambda: context.progress(0.9, "Measuring the sag"))
        for each in found.stations
    ]
    facts = _stations(inputs, found, ratios, warnings)
    warnings += _against_kanno(inputs, measures)
    names, shown = found.sites["site"].head(_SHOWN_SITES).implode(), []
    with (context.folder / "spectra.csv").open("wb") as stream:
        for table in _spectra(inputs, found, cases, rows, ratios):
            append_csv(table, stream)
            shown.append(table.filter(pl.col("site").is_in(names)))
    pl.concat(shown).write_parquet(context.folder / "spectra.parquet")
    write_tables({"measures": measures}, context.folder)

    first = measures.filter(pl.col("site").is_in(names), realisation=0)["wave"][:9]
    traces = {
        str(number): outline(rows.columns("waves", slice(found.samples), slice(number, number + 1)))[
            0
        ].tolist()
        for number in first
    }
    (context.folder / "drawings.json").write_text(
        json.dumps(
            {
                "waves": traces,
                "ratios": [
                    [each.frequency_hz.tolist(), each.summed[0].tolist(), each.ideal.tolist()]
                    for each in ratios
                ],
            }
        )
    )
    size, median_gal = moment_magnitude(target_nm(inputs)), np.median(measures["pga_gal"].to_numpy())
    summary = {
        "waves": waves,
        "sites": len(found.sites),
        "components": found.components,
        "samples": found.samples,
        "dt_s": found.dt_s,
        "seed": inputs.seed,
        "moment_nm": target_nm(inputs),
        "magnitude": round(size, 3),
        "fault": found.fault._asdict() | {"top_km": found.fault.top_km},
        "stations": facts,
        "model": {
            "name": "Summation of a Green's function over a fault",
            "citation": CITATION,
            **in_both("assumptions", _assumptions(inputs)),
        },
    }
    return Outcome(
        Text(
            f"Waves synthesised: {waves:,}, for M {size:.1f}, with seed {inputs.seed}. Median PGA {median_gal:.4g} gal.",
            f"M{size:.1f} の波を{waves:,}波合成しました（seed {inputs.seed}）。最大加速度の中央値は{median_gal:.4g} galです。",
        ),
        summary,
        warnings,
    )
