"""green-synthesis's plan, part and merge. Waves count station by station, site by site, then by realisation."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from jishindo import __version__
from jishindo.errors import Text, in_both
from jishindo.formats.tables.writers import append_csv, write_tables
from jishindo.formats.waves.netcdf import Layout
from jishindo.models import kanno_2006, wave_measures
from jishindo.models.kiyono_toki_sato import CITATION, moment_magnitude, spectral_ratio
from jishindo.models.kiyono_toki_sato.spectral_ratio import DEEP_SAG, Ratios
from jishindo.models.kiyono_toki_sato.statistical import GreenModel
from jishindo.models.kiyono_toki_sato.synthesis import Scenario, Station, Synthesis
from jishindo.motion.arrays import outline
from jishindo.motion.scale import CLASS_LABELS, class_index, reported_intensity
from jishindo.processes.definition import Context, Outcome
from jishindo.processes.green_synthesis import warnings
from jishindo.processes.green_synthesis.check import resolve
from jishindo.processes.green_synthesis.inputs import GreenSynthesisInputs
from jishindo.processes.green_synthesis.stations import target_nm
from jishindo.processes.step_notes import Array, write_note
from jishindo.processes.wave_parts import MOST_PART_SAMPLES, Row, SavedRows, as_stored, save_rows

# Samples times oscillators: about a second's work.
_PART_WORK = 400_000_000
_BLOCK, _MOST_SORTED, _SHOWN_SITES, _SHOWN_WAVES = 128, 3_000_000, 6, 9


@dataclass(frozen=True)
class Drawings:
    # Outlines, by the wave's number.
    waves: dict[int, Array]
    # For each station: the frequencies, the sum's ratio at the first site, and the ideal ratio.
    ratios: list[Array]


def warm_up() -> None:
    waves = np.random.default_rng(0).normal(size=(3, 200))
    wave_measures.of_motion(waves, ["ns", "ew", "ud"], 0.01, np.array([0.1]))


def _split(inputs: GreenSynthesisInputs, scenario: Scenario) -> tuple[int, int]:
    """The number of waves, and of those in a part."""
    samples = scenario.samples * len(scenario.components)
    work = (
        samples * (70 + len(inputs.periods_s)) + 20 * max(each.subfaults for each in scenario.stations) ** 2
    )
    waves = len(scenario.stations) * len(scenario.sites_km) * inputs.count
    return waves, max(1, min(_PART_WORK // work, MOST_PART_SAMPLES // samples))


def plan(inputs: GreenSynthesisInputs, context: Context) -> int:
    waves, per_part = _split(inputs, resolve(inputs, context.path, [])[0])
    return -(-waves // per_part)


def part(inputs: GreenSynthesisInputs, context: Context, plan: Path, index: int) -> None:
    scenario, sites = resolve(inputs, context.path, [])
    synthesis, periods_s = Synthesis(scenario, inputs.seed), np.array(inputs.periods_s)

    def rows(numbers: range) -> Iterator[Row]:
        for number in numbers:
            context.progress(0.5, "Synthesising")
            case, realisation = divmod(number, inputs.count)
            wave = as_stored(synthesis.wave(*divmod(case, len(sites)), realisation))
            measures, spectra = wave_measures.of_motion(wave, scenario.components, scenario.dt_s, periods_s)
            yield {"waves": wave, "measures": measures, "spectra": spectra}

    waves, per_part = _split(inputs, scenario)
    save_rows(range(waves)[index * per_part : (index + 1) * per_part], _BLOCK, rows, context.folder)


def _measures(
    inputs: GreenSynthesisInputs, scenario: Scenario, sites: pl.DataFrame, rows: SavedRows
) -> pl.DataFrame:
    size, rupture_km = moment_magnitude(target_nm(inputs)), scenario.rupture_km
    kanno_gal = kanno_2006.median_pga_gal(size, rupture_km, scenario.fault.depth_km, inputs.vs30_m_s)
    sites = sites.with_columns(rupture_distance_km=rupture_km, kanno_pga_gal=kanno_gal)
    stations = pl.Series([each.name for each in scenario.stations])
    station, site, realisation = np.indices((len(stations), len(sites), inputs.count)).reshape(3, -1)
    table = sites[site].select("site", station=stations[station], realisation=realisation)
    values = rows.columns("measures").astype(float)
    measured = pl.DataFrame(values, schema=wave_measures.OF_MOTION, orient="row").fill_nan(None)
    raw, known = measured["intensity_raw"].fill_null(0).to_numpy(), pl.col("intensity_raw").is_not_null()
    return (
        table.hstack(sites.drop("site")[site])
        .hstack(measured)
        .with_row_index("wave")
        .with_columns(
            intensity=pl.when(known).then(pl.Series(reported_intensity(raw))),
            intensity_class=pl.when(known).then(pl.Series(CLASS_LABELS).gather(class_index(raw))),
        )
    )


def _spectra(
    inputs: GreenSynthesisInputs, scenario: Scenario, names: pl.Series, rows: SavedRows, ratios: list[Ratios]
) -> Iterator[pl.DataFrame]:
    """Some sites at a time, so that memory doesn't grow with the job."""
    periods_s, components, width = np.array(inputs.periods_s), scenario.components, rows.spectrum_width
    step = max(1, min(500, _MOST_SORTED // (width * inputs.count)))
    for index, station in enumerate(scenario.stations):
        is_clear, is_near = scenario.is_trusted(station, periods_s), scenario.is_too_near(station)
        for first in range(0, len(names), step):
            own = slice(first, min(len(names), first + step))
            waves = slice(*((index * len(names) + end) * inputs.count for end in (own.start, own.stop)))
            sags = ratios[index].sag(periods_s, own)[:, None]
            yield pl.DataFrame(
                {
                    "site": names[own].gather(np.arange(len(sags)).repeat(width)),
                    "station": station.name,
                    "component": np.tile(np.repeat(components, len(periods_s)), len(sags)),
                    "period_s": np.resize(periods_s, len(sags) * width),
                    **rows.percentiles(
                        lambda each: each.reshape(-1, inputs.count, width).swapaxes(0, 1), waves
                    ),
                    "sag_ratio": sags.repeat(len(components), axis=1).ravel(),
                    "trusted": (is_clear & (sags >= DEEP_SAG) & ~is_near[own, None, None]).ravel(),
                }
            )


def _station_summary(scenario: Scenario, station: Station, ratios: Ratios) -> dict[str, object]:
    bands = {name: scenario.trusted_hz(station, name) for name in scenario.components}
    lowest, at_hz = float(ratios.worst_sag.min()), float(ratios.frequency_hz[ratios.worst_sag.argmin()])
    return {
        "name": station.name,
        "kind": "statistical" if isinstance(station.source, GreenModel) else "empirical",
        "small_moment_nm": station.small_moment_nm,
        "small_magnitude": round(moment_magnitude(station.small_moment_nm), 3),
        "small_distance_km": station.small_distance_km,
        "n": station.subfaults,
        "stress_drop_ratio": station.stress_drop_ratio,
        "cutoff_hz": station.cutoff_hz,
        "trusted_periods_s": {
            name: band and [round(1 / band[1], 3), round(1 / band[0], 3)] for name, band in bands.items()
        },
        "sag": {"lowest_ratio": round(lowest, 3), "period_s": round(1 / at_hz, 3)},
    }


def merge(inputs: GreenSynthesisInputs, context: Context, plan: Path, parts: Sequence[Path]) -> Outcome:
    said: list[Text] = []
    scenario, sites = resolve(inputs, context.path, said)
    (waves, per_part), fault, components = _split(inputs, scenario), scenario.fault, scenario.components
    rows = SavedRows(parts, waves, per_part, len(components) * len(inputs.periods_s), context)
    measures = _measures(inputs, scenario, sites, rows)
    attributes = {"source": f"synthesised by jishindo {__version__}", "seed": inputs.seed, "damping": 0.05}
    labels = {name: measures[name].to_list() for name in ("site", "station", "realisation")}
    rows.write_waves(
        Layout(waves, scenario.samples, scenario.dt_s, attributes, inputs.periods_s, components, labels)
    )
    write_tables({"measures": measures}, context.folder)

    def keep_alive() -> None:
        context.progress(0.9, "Measuring the sag")

    ratios = [spectral_ratio.ratios(scenario, each, keep_alive) for each in scenario.stations]
    is_shown, shown = pl.col("site").is_in(sites["site"].head(_SHOWN_SITES).implode()), []
    with (context.folder / "spectra.csv").open("wb") as stream:
        for table in _spectra(inputs, scenario, sites["site"], rows, ratios):
            append_csv(table, stream)
            shown.append(table.filter(is_shown))
    pl.concat(shown).write_parquet(context.folder / "spectra.parquet")
    traces = {
        number: outline(rows.columns("waves", slice(scenario.samples), slice(number, number + 1)))[0]
        for number in measures.filter(is_shown, realisation=0)["wave"][:_SHOWN_WAVES]
    }
    curves = [np.array([each.frequency_hz, each.summed[0], each.ideal]) for each in ratios]
    write_note(context.folder / "drawings.json", Drawings(traces, curves))

    size, median_gal = moment_magnitude(target_nm(inputs)), np.median(measures["pga_gal"].to_numpy())
    said += warnings.about_inputs(inputs)
    for station in scenario.stations:
        said += [
            *warnings.about_noise(scenario, station),
            *warnings.about_paths(scenario, station, sites["site"]),
        ]
    for station, own in zip(scenario.stations, ratios, strict=True):
        said += warnings.about_sag(station, own)
    said += warnings.against_kanno(measures, size)
    summary = {
        "waves": waves,
        "sites": len(sites),
        "components": components,
        "samples": scenario.samples,
        "dt_s": scenario.dt_s,
        "seed": inputs.seed,
        "moment_nm": target_nm(inputs),
        "magnitude": round(size, 3),
        "fault": fault._asdict() | {"top_km": fault.top_km},
        "stations": [
            _station_summary(scenario, *each) for each in zip(scenario.stations, ratios, strict=True)
        ],
        "model": {
            "name": "Summation of a Green's function over a fault",
            "citation": CITATION,
            **in_both("assumptions", warnings.assumptions(inputs)),
        },
    }
    message = Text(
        f"Waves synthesised: {waves:,}, for M {size:.1f}, with seed {inputs.seed}. Median PGA {median_gal:.4g} gal.",
        f"M{size:.1f} の波を{waves:,}波合成しました（乱数のシード {inputs.seed}）。最大加速度の中央値は{median_gal:.4g} galです。",
    )
    return Outcome(message, summary, list(dict.fromkeys(said)))
