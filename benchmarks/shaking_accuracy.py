"""
How well the shaking model does on earthquakes that it has not seen: `python -m benchmarks.shaking_accuracy`.

The years in HELD_OUT played no part in choosing the model's constants, and the station terms are fitted here
without them. The bulletins end in 2021 and lack 2011, so 2011 Tohoku and 2026 Kumamoto use the built-in terms.
"""

import json
from datetime import date

import numpy as np
import polars as pl

import jishindo
from jishindo.examples import inline
from jishindo.formats.reports import UNREPORTED
from jishindo.formats.stations.history import read_history
from jishindo.models import shaking
from jishindo.models.geodesy import cartesian_km, distance_km
from jishindo.models.nishikawa_miyajima import Estimate, estimate
from jishindo.models.shaking import ground, terms
from jishindo.models.shaking.kriging import nearest
from jishindo.motion.arrays import vector_peak
from jishindo.motion.measures import BAND_PERIODS_S, observed_sv12_cm_s
from jishindo.motion.scale import CLASS_LABELS, class_index, reported_intensity
from jishindo.processes.shaking_map.kept import census
from jishindo.processes.station_terms_fit.bulletins import read_earthquakes
from jishindo.processes.station_terms_fit.matching import TermsModel, attach, built_in, model_of
from tests import shaking_cases as cases
from tests.shaking_cases import Case, picked, rms
from tests.support import DATA

CENSUS = DATA / "exposure/census2020_mesh500.csv.gz"
HELD_OUT = ("2005", "2009", "2014", "2016", "2021")
LIVE = (
    cases.KUMAMOTO_2026,
    "live/xml/2026_amakusa/20260818221432_0_VXSE53_270000.xml",
    "live/xml/2022_fukushima/fukushima_2203_shindo.xml",
    "live/dmdata/vxse53_rjtd_20210213231800.json",
    "live/p2pquake/2016_kumamoto.json",
    "live/xml/2011_tohoku/32-39_11_05_120615_VXSE53.xml",
    "live/xml/2008_iwate_miyagi/32-35_06_05_100915_VXSE53.xml",
)


def held_out() -> tuple[list[Case], TermsModel]:
    """Every earthquake of those years with magnitude 6.3 or more and an intensity of 5.3 or more."""
    stations = read_history("code_p.dat", (DATA / "stations/code_p.dat").read_bytes())
    training, damaging = [], []
    for path in sorted(
        [*DATA.glob("bulletins/i*.zip"), *DATA.glob("tables/i*.zip")], key=lambda each: each.name
    ):
        with path.open("rb") as stream:
            for each in read_earthquakes(path.name, stream, stations, []):
                if each.time[:4] not in HELD_OUT:
                    training.append(terms.records_of(*each[2:7], each.hypocentre))
                elif (each.hypocentre.magnitude or 0) >= 6.3 and each.intensity.max(initial=0) >= 5.3:
                    damaging.append(each)
    fitted = terms.fit_terms([each for each in training if each], len(stations))
    table = stations.hstack(pl.DataFrame(fitted, schema=list(terms.COLUMNS), orient="row"))
    model, found = model_of(table.filter(pl.col("records") > 0), ""), []
    for each in damaging:
        # By name and day alone, as for a live report.
        sites = stations[each.station].select("name", code=None, lat=None, lon=None)
        own = attach(model, sites, date.fromisoformat(each.time[:10]), numbered=False)
        found.append(Case(f"{each.time[:16]} M{each.hypocentre.magnitude}", each.hypocentre, *each[3:7], own))
    return found, model


def heading(title: str, *columns: str) -> None:
    print(f"\n| {title} | {' | '.join(columns)} |\n|{'---|' * (len(columns) + 1)}")


def errors_heading(title: str) -> None:
    heading(title, "Estimates", "Intensity", "Its bias", "log10 Sv12", "Inside the band")


def errors_row(label: str, pieces: list[np.ndarray]) -> None:
    intensity, sv, held = np.vstack(pieces).T
    figures = f"{rms(intensity):.3f} | {intensity.mean():+.2f} | {rms(sv):.3f} | {held.mean():.0%}"
    print(f"| {label} | {len(held):,} | {figures} |", flush=True)


def from_classes(case: Case, **options: bool) -> np.ndarray:
    strong = case.intensity >= 4.5
    return case.errors(picked(case.fit(classes=True, **options)[1], strong), strong)


def between_meters(
    case: Case, masks: list[np.ndarray], amplification: np.ndarray | None = None
) -> np.ndarray:
    """The map at meters that are taken out of the report altogether."""
    pieces = []
    for out in masks:
        kept, own = (None, None) if amplification is None else (amplification[~out], amplification[out])
        field, _ = case.without(out).fit(classes=True, amplification=kept)
        pieces.append(case.map_errors(field, out, own))
    return np.vstack(pieces)


def from_regions(case: Case, kind: str, hypocentre: bool) -> np.ndarray:
    """The map from each region's highest class, at the meters of the regions that reached 5-lower."""
    listed = json.loads((DATA / "stations/stations.json").read_bytes())
    listed_km = cartesian_km(*([float(each[name]) for each in listed] for name in ("lat", "lon")))
    codes = np.array([int(each[kind]["code"]) for each in listed])
    lat, lon = cases.municipalities().select("lat", "lon").to_numpy().T
    region, own = (
        codes[nearest(listed_km, cartesian_km(*each), 1)[:, 0]] for each in ((lat, lon), (case.lat, case.lon))
    )
    highest = np.zeros(codes.max() + 1)
    np.maximum.at(highest, own, case.intensity)
    named, strong = highest[region] >= 2.5, highest[own] >= 4.5
    field, _ = shaking.fit(
        hypocentre=case.hypocentre if hypocentre else None,
        regions=shaking.Regions(
            lat[named], lon[named], region[named], *shaking.class_bounds(class_index(highest))
        ),
        unlisted=shaking.Unlisted(lat[~named], lon[~named], 2.5),
    )
    return case.map_errors(field, strong)


def stations_and_maps(every: list[Case]) -> None:
    variants = {
        "measured neighbours": {},
        "measured neighbours, no hypocentre": {"hypocentre": False},
        "measured neighbours, no coordinates": {"coordinates": False},
        "measured neighbours, no station terms": {"terms": False},
        "neighbours' classes": {"classes": True},
        "neighbours' classes, no coordinates": {"classes": True, "coordinates": False},
    }
    errors_heading("Every fifth station silent")
    for label, options in variants.items():
        errors_row(label, [case.silenced(case.fifths(), **options) for case in every])
    errors_heading("A silent hole of 15 km")
    for label, options in variants.items():
        errors_row(label, [case.silenced(case.hole(), **options) for case in every])
    errors_heading("From a class, at 4.5 and above")
    for label, options in {
        "all": {},
        "no coordinates": {"coordinates": False},
        "no station terms": {"terms": False},
    }.items():
        errors_row(label, [from_classes(case, **options) for case in every])
    errors_heading("The map, where there is no meter")
    errors_row("from stations' classes", [between_meters(case, case.fifths()) for case in every])
    holes = [(case, out) for case in every for out in case.hole()]
    maps = [case.map_errors(case.fit(out, classes=True)[0], out) for case, out in holes]
    errors_row("in a silent hole", maps)
    for kind, label in (("area", "regions"), ("pref", "prefectures")):
        errors_row(f"from {label}", [from_regions(case, kind, False) for case in every])
        errors_row(f"from {label} and the hypocentre", [from_regions(case, kind, True) for case in every])
    errors_heading("Every fifth silent, by earthquake")
    for case in every:
        errors_row(case.name, [case.silenced(case.fifths())])


def unreported_2016(model: TermsModel) -> None:
    """The stations that really were silent five minutes after 2016 Kumamoto, against what they sent later."""
    report, sites = cases.live("live/p2pquake/2016_kumamoto.json")
    later = pl.read_csv(
        DATA / "tables/stations_2016_kumamoto_main.csv", schema_overrides={"class": pl.String}
    )
    later = later.select(
        pl.col("name").str.replace_all("＊|（旧.*）", ""), "lat", "lon", "intensity", "pga_3c_gal"
    )
    sites = sites.drop("lat", "lon").join(later, on="name", maintain_order="left")
    found = cases.fit_report(report, sites, model)[1]
    case = Case("", None, *sites.select("lat", "lon", "intensity", "pga_3c_gal").to_numpy().T, None)
    silent = (sites["intensity_class"] == UNREPORTED).to_numpy()
    errors_heading("2016 Kumamoto, 震度5弱以上未入電 at 01:30")
    for label, rows in (("all", silent), ("those that did reach 4.5", silent & (case.intensity >= 4.5))):
        errors_row(label, [case.errors(picked(found, rows), rows)])


def tohoku() -> None:
    case = cases.tohoku_2011()
    strong = [np.arange(len(case.lat)) % 5 == turn for turn in range(5)]
    shaken = case.fit()[0].at(case.lat, case.lon).intensity >= 4.5
    strong = [each & shaken for each in strong]
    errors_heading(f"2011 Tohoku, as a line of {case.fit()[0].trend.length_km:.0f} km")
    errors_row("every fifth of the nearest 150 silent", [case.silenced(case.fifths())])
    errors_row("every fifth silent where the map has 4.5 or more", [case.silenced(strong)])
    errors_row("the same, neighbours' classes", [case.silenced(strong, classes=True)])
    errors_row("a silent hole", [case.silenced(case.hole())])
    errors_row("from a class", [from_classes(case)])
    errors_row("from prefectures", [from_regions(case, "pref", False)])
    # NGA-Sub's Vs30 at the meters that it lists stands in for a map of the ground.
    names = ["Station_Latitude_deg", "Station_Longitude_deg", "Vs30_Selected_for_Analysis_m_s"]
    sites = pl.read_csv(DATA / "flatfiles/nga_sub_japan.csv.gz", columns=names, infer_schema_length=None)
    lat, lon, vs30 = sites.filter(pl.col(names[2]) > 0).select(names).to_numpy().T
    twin = nearest(cartesian_km(lat, lon), cartesian_km(case.lat, case.lon), 1)[:, 0]
    has_ground = distance_km(case.lat, case.lon, lat[twin], lon[twin]) < 1.2
    amplification = np.where(has_ground, ground.amplification_of(vs30[twin]), np.nan)
    masks = [has_ground & (np.arange(len(twin)) % 5 == turn) for turn in range(5)]
    errors_row("the map at meters of known Vs30, without it", [between_meters(case, masks)])
    slope = case.fit(amplification=amplification)[0].ground_slope
    errors_row(f"the same with it (slope {slope:.2f})", [between_meters(case, masks, amplification)])


def sv_row(label: str, found: shaking.Estimates | Estimate, sv12_cm_s: np.ndarray) -> None:
    errors = np.log10(found.sv12_cm_s / sv12_cm_s)
    held = np.mean((found.sv12_p16_cm_s <= sv12_cm_s) & (sv12_cm_s <= found.sv12_p84_cm_s))
    print(f"| {label} | {len(errors)} | {rms(errors):.3f} | {errors.mean():+.2f} | {held:.0%} |")


def real_records(fukushima: Case) -> None:
    heading("Against real Sv12", "Records", "log10 Sv12", "Its bias", "Inside the band")
    rows = []
    for record in jishindo.read_records(sorted((DATA / "records/knet/2102132308").iterdir())):
        if len(record.components) == 3 and record.origin.sensor == "surface":
            waves = record.acceleration_gal - record.acceleration_gal.mean(axis=1, keepdims=True)
            spectra = jishindo.response_spectra(waves[:2], record.dt_s, BAND_PERIODS_S)
            sv12 = observed_sv12_cm_s(BAND_PERIODS_S, spectra.sv_cm_s)
            rows.append((record.origin.lat, record.origin.lon, vector_peak(waves), sv12))
    lat, lon, pga_gal, sv12 = np.array(rows).T
    # A record's meter is the one nearby with the same peak.
    same = (distance_km(lat[:, None], lon[:, None], fukushima.lat, fukushima.lon) < 2) & (
        np.abs(fukushima.pga_gal / pga_gal[:, None] - 1) < 0.02
    )
    record, meter = np.nonzero(same)
    sv_row("2021 Fukushima, from the class", picked(fukushima.fit(classes=True)[1], meter), sv12[record])
    silent = same.any(axis=0)
    sv_row("2021 Fukushima, silent", picked(fukushima.fit(silent, classes=True)[1], meter), sv12[record])
    sv_row("2021 Fukushima, the map", fukushima.without(silent).fit(classes=True)[0].at(lat, lon), sv12)
    # These records have a distance and no position, so they are laid out on a line, and have no terms.
    index = (
        pl.read_csv(DATA / "records/more/index.csv")
        .drop_nulls("rjb_km")
        .filter(pl.col("intensity_raw") >= 4.5)
    )
    pieces, truths = [], []
    for own in index.partition_by("event"):
        distance, intensity, sv12 = own.select("rjb_km", "intensity_raw", "sv12_cm_s").to_numpy().T
        bounds = shaking.class_bounds(class_index(intensity))
        stations = shaking.Stations(35 + distance / 111.2, np.full(len(own), 135.0), *bounds)
        pieces.append(shaking.fit(stations, shaking.Hypocentre(35, 135, 10, own["mw"][0]))[1])
        truths.append(sv12)
    sv_row("1995, 2007 and 2008, from the class", shaking.Estimates(*np.hstack(pieces)), np.hstack(truths))
    intensity, pga_gal, sv12 = index.select("intensity_raw", "pga_gal", "sv12_cm_s").to_numpy().T
    for label, peak_gal in (("intensity alone", np.nan * pga_gal), ("intensity and PGA", pga_gal)):
        sv_row(
            f"the same by site-estimate, from {label}",
            estimate(reported_intensity(intensity), peak_gal),
            sv12,
        )


def kumamoto_2026() -> None:
    official = pl.read_csv(DATA / "exposure/jma_2026_kumamoto_classes.csv")["residents"].to_numpy()
    heading(
        "2026 Kumamoto, residents",
        "7",
        "6-upper or more",
        "6-lower or more",
        "5-upper or more",
        "Collapsed houses",
    )
    print(
        f"| JMA's map | {' | '.join(f'{each:,}' for each in official.cumsum()[:4])} | 2,515 (interim count) |"
    )
    report = (DATA / cases.KUMAMOTO_2026).read_text(encoding="utf-8")
    bare = report.replace('"latlon"', '"unknown"')
    for label, text in (("the report of 16:35", report), ("the same, no coordinates", bare)):
        summary = jishindo.run("shaking-map", {"reports": inline(text), "population": CENSUS}).summary()
        totals = np.cumsum([summary["residents_by_class"].get(each, 0) for each in CLASS_LABELS[::-1]])
        counts = (
            f"{ours:,.0f} ({ours / theirs - 1:+.0%})"
            for ours, theirs in zip(totals[:4], official.cumsum(), strict=False)
        )
        houses, low, high = (summary["collapsed_houses"][each] for each in ("houses", "low", "high"))
        print(f"| {label} | {' | '.join(counts)} | {houses:,.0f} ({low:,.0f} to {high:,.0f}) |")


def smoothing_2011() -> None:
    """The map against the meters that it was made from, and against giving each resident the nearest one."""
    table = DATA / "tables/stations_2011_tohoku.csv"
    job = jishindo.run("shaking-map", {"reports": table, "points": table, "population": CENSUS})
    meters, cells = job.table("sites"), census([(CENSUS.name, CENSUS)]).cells
    meters_km, cells_km = (cartesian_km(*rows.select("lat", "lon").to_numpy().T) for rows in (meters, cells))
    of_nearest = meters["intensity"].gather(nearest(meters_km, cells_km, 1)[:, 0])
    residents = job.summary()["residents_by_class"]
    heading("2011 Tohoku, from", "Meters", "The map at meters", "Residents", "By the nearest meter")
    for start, labels in ((6.0, CLASS_LABELS[-2:]), (5.5, CLASS_LABELS[-3:])):
        counts = (
            *((rows["intensity"] >= start).sum() for rows in (meters, job.table("points"))),
            sum(residents.get(each, 0) for each in labels),
            cells["population"].filter(of_nearest >= start).sum(),
        )
        print(f"| {start} | {' | '.join(f'{each:,.0f}' for each in counts)} |")


def attached() -> None:
    heading("Report", "Stations", "With terms", "Of those at 5-lower or more")
    for name in LIVE:
        report, sites = cases.live(name)
        has_terms = ~np.isnan(attach(built_in(), sites, report.issued.date(), numbered=False)[:, 0])
        strong = has_terms[sites["intensity_class"].str.contains("[567]").to_numpy()]
        share = f"{strong.mean():.0%}" if len(strong) else ""
        print(
            f"| {report.issued:%Y-%m-%d}, {report.provider} | {len(sites):,} | {has_terms.mean():.0%} | {share} |"
        )


def main() -> None:
    every, model = held_out()
    stations_and_maps(every)
    unreported_2016(model)
    tohoku()
    real_records(next(case for case in every if case.name.startswith("2021-02-13")))
    kumamoto_2026()
    smoothing_2011()
    attached()


if __name__ == "__main__":
    main()
