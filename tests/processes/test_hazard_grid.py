import io
import json
import re

import numpy as np
import polars as pl
import pytest
import rasterio
import xarray
from scipy import stats

import jishindo
from jishindo.client import JobError, ServiceError
from jishindo.examples import inline
from jishindo.examples.made_up import catalog as random_catalog
from jishindo.formats.hazard.catalog import read_catalog
from jishindo.models import kanno_2006
from jishindo.models.hazard import completeness
from jishindo.processes.definition import Context, File
from jishindo.processes.hazard_grid import calculation, steps
from jishindo.processes.hazard_grid.inputs import HazardInputs
from tests.hazards import ERAS, TABLE_1, TABLE_2, TOKYO, csv, moved, paper_catalog
from tests.support import frame, real, warnings

SITES, CATALOG = inline(TOKYO), inline(random_catalog(), "catalog.csv")
LONG = csv(
    "first_year,last_year,distance_class,magnitude_class,count",
    ((*ERAS[e], i + 1, j + 1, n) for (e, i, j), n in np.ndenumerate(TABLE_1)),
)
WIDE = csv(
    "first_year,last_year," + ",".join(f"D{i}M{j}" for i in range(1, 6) for j in range(1, 6)),
    (
        (first if first > 1400 else "", last, *counts.ravel())
        for (first, last), counts in zip(ERAS, TABLE_1, strict=True)
    ),
)
PAPER_YEARS = {"completeness": [1961, 1885, 1885, 1885, 1601], "end_year": 1974}
FACTORS = csv(
    "period_s,m1,m2,m3,m4,m5,d1,d2,d3,d4,d5,g1,g2,sigma_ln",
    [(0.5, 1, 2, 3, 4, 5, 5, 4, 3, 2, 1, 10, 20, 0.6)],
)


def hazard(**inputs):
    return jishindo.run("hazard-grid", inputs)


@pytest.mark.parametrize(
    "inputs",
    [
        {"counts": inline(LONG)},
        {"counts": inline(WIDE)},
        {"counts": inline(WIDE), **PAPER_YEARS},
        {"catalog": inline(paper_catalog()), "sites": SITES},
        {"catalog": inline(paper_catalog()), "sites": SITES, **PAPER_YEARS},
    ],
)
def test_table_2_from_table_1(inputs):
    job = hazard(method="classes", periods_s=[0.2], **inputs)
    rates = frame(job, "rates")
    assert rates["annual_rate"].to_numpy() == pytest.approx(TABLE_2.ravel(), rel=0.004)
    assert rates["years"].to_list() == [14, 90, 90, 90, 374] * 5
    assert frame(job, "spectra")["sa_gal"][0] == pytest.approx(2000, rel=0.1)
    # Its own table of rates serves as counts.
    again = hazard(counts=job.results()["rates"], periods_s=[0.2])
    assert frame(again, "curves")["annual_rate"].equals(frame(job, "curves")["annual_rate"])


def test_the_real_catalogue_gives_the_known_counts():
    catalog = real("catalogs/jma_1926_2007.csv")
    job = hazard(catalog=catalog, sites=SITES, method="classes", periods_s=[0], **PAPER_YEARS)
    assert frame(job, "rates").filter(magnitude_class=1)["count"].to_list() == [5, 44, 99, 287, 486]
    assert "starts before the catalogue does (1926) for M 5.4-6.0 (1885)" in warnings(job)


def test_factors_give_equation_3_by_ground_type():
    sites = inline("name,ground\nrock,1\nsoft,Ⅱ種\n")
    job = hazard(counts=inline(WIDE), sites=sites, ground_motion=inline(FACTORS), levels_gal=[100, 400])
    rates = frame(job, "rates")["annual_rate"].to_numpy()[:25]
    medians = np.outer([5, 4, 3, 2, 1], [1, 2, 3, 4, 5]).ravel()
    expected = [
        rates @ stats.norm.sf(np.log(level / medians / ground) / 0.6)
        for ground in (10, 20)
        for level in (100, 400)
    ]
    assert frame(job, "curves")["annual_rate"].to_numpy() == pytest.approx(expected, rel=2e-4)
    assert "intensity" not in job.results()


def test_peer_set_1_case_10():
    rings_km, magnitudes = np.arange(1.25, 100, 2.5), np.arange(5.025, 6.5, 0.05)
    counts = np.round(2 * np.pi * rings_km / 5).astype(int) + 3
    azimuths = np.concatenate([(np.arange(count) + 0.5) * 2 * np.pi / count for count in counts])
    lat, lon = moved(38, -122, rings_km.repeat(counts), azimuths)
    area, size = (rings_km / counts).repeat(counts), 10 ** (-0.9 * magnitudes)
    rates = 0.0395 * np.outer(area / area.sum(), size / size.sum())
    sources = csv(
        "lat,lon,depth_km,magnitude,annual_rate",
        ((lat[i], lon[i], 5, magnitudes[j], rate) for (i, j), rate in np.ndenumerate(rates)),
    )
    table = csv(
        "period_s,magnitude,distance_km,median_gal,sigma_ln",
        (
            (
                0,
                m,
                r,
                980.665 * np.exp(-0.624 + m - 2.1 * np.log(r + np.exp(1.29649 + 0.25 * m))),
                1.39 - 0.14 * m,
            )
            for m in np.arange(5, 6.55, 0.1)
            for r in np.geomspace(4, 250, 60)
        ),
    )
    job = hazard(
        sources=inline(sources),
        sites=inline("name,lat,lon\n1,38,-122\n2,37.55,-122"),
        ground_motion=inline(table),
        levels_gal=980.665 * np.array([0.01, 0.05, 0.1, 0.2, 0.4, 0.8]),
    )
    usgs = [
        2.268e-2,
        4.053e-3,
        1.450e-3,
        3.968e-4,
        6.708e-5,
        5.292e-6,
        1.900e-2,
        3.921e-3,
        1.436e-3,
        3.944e-4,
        6.667e-5,
        5.260e-6,
    ]
    assert -np.expm1(-frame(job, "curves")["annual_rate"].to_numpy()) == pytest.approx(usgs, rel=0.02)


def test_the_chance_of_an_intensity_and_the_scenario_of_one_source():
    sources = inline("lat,lon,depth_km,magnitude,annual_rate\n35.5,139.83333333,20,7,0.05")
    job = hazard(sources=sources, sites=SITES)
    median = kanno_2006.Kanno([0]).ln_median(0, np.array(7), np.array(20))[1]
    row = frame(job, "intensity").filter(intensity_class="6弱", exposure_yr=30).row(0, named=True)
    log = np.log10(row["pgv_cm_s"])
    assert 2.002 + 2.603 * log - 0.213 * log**2 == pytest.approx(5.5)
    rate = 0.05 * stats.norm.sf(np.log(row["pgv_cm_s"]), median, kanno_2006.Kanno([0]).sigma_ln(0, 0, 0)[1])
    assert row["probability"] == pytest.approx(1 - np.exp(-30 * rate), rel=1e-3)
    scenario = frame(job, "scenarios").filter(period_s=1, return_period_yr=475).row(0, named=True)
    assert [scenario[name] for name in ("magnitude", "depth_km", "share", "epsilon")] == pytest.approx(
        [7, 20, 1, stats.norm.isf(20 / 475)], rel=0.002
    )

    target = {"target": job.results()["spectra"], "target_return_period_yr": 475}
    earthquake = {name: scenario[name] for name in ("magnitude", "distance_km")}
    waves = jishindo.run("wave-simulation", target | earthquake | {"periods_s": [1], "count": 4, "seed": 1})
    assert frame(waves, "spectra")["sa_p50_gal"][0] == pytest.approx(scenario["sa_gal"], rel=0.1)


def test_each_option_for_a_weakness():
    def rates(**options):
        job = hazard(catalog=CATALOG, sites=SITES, method="classes", periods_s=[0], **options)
        return frame(job, "rates"), job

    paper, job = rates()
    assert frame(job, "breakdown").group_by("return_period_yr").agg(pl.col("share").sum())[
        "share"
    ].to_list() == pytest.approx([1, 1], abs=1e-3)
    bare, bare_job = rates(prior_count=0, levels_gal=frame(job, "spectra")["sa_gal"][:1].to_list())
    assert bare["annual_rate"].to_numpy() == pytest.approx(paper["count"].to_numpy() / 50, rel=1e-6)
    assert frame(job, "scenarios")["share_prior"][0] == pytest.approx(
        1 - 75 * frame(bare_job, "curves")["annual_rate"][0], abs=1e-3
    )
    assert frame(rates(truncation_sigma=2)[1], "scenarios")["share_tail"].max() == 0

    law, job = rates(gutenberg_richter=True, prior_count=0)
    b_value = job.summary()["gutenberg_richter"]["b_value"]
    assert b_value == pytest.approx(1, abs=0.05)
    outer = law.filter(distance_class=5)
    assert outer["annual_rate"][2] / outer["annual_rate"][1] == pytest.approx(
        10 ** (-0.7 * b_value), rel=1e-3
    )
    assert outer["annual_rate"].sum() == pytest.approx(outer["count"].sum() / 50)

    shifted, job = rates(magnitude_shifts=["1961-2010:-0.7"])
    assert shifted.filter(magnitude_class=2)["count"].equals(paper.filter(magnitude_class=3)["count"])
    assert job.summary()["catalog"]["skipped"]["below M 4.5"] == pytest.approx(
        3000 * (1 - 10**-0.7), rel=0.03
    )

    swarm = "".join(f"2000-01-0{day},35.5,139.8,10,{size}\n" for day, size in ((1, 7.2), (2, 5), (3, 5.1)))
    job = hazard(
        catalog=inline(f"time,latitude,longitude,depth,mag\n{swarm}"),
        sites=SITES,
        declustering=True,
        periods_s=[0],
    )
    assert job.summary()["catalog"]["skipped"] == {"aftershock": 2}


def test_a_law_keeps_the_total_rate_in_continuous():
    options = {
        "catalog": CATALOG,
        "sites": SITES,
        "periods_s": [0],
        "levels_gal": [0.1],
        "farthest_km": 60,
        "return_periods_yr": [20],
    }
    plain, law, smooth = (
        hazard(**options, **more)
        for more in ({}, {"gutenberg_richter": True}, {"gutenberg_richter": True, "smoothing_km": 10})
    )
    assert frame(law, "curves")["annual_rate"][0] == pytest.approx(
        frame(plain, "curves")["annual_rate"][0], rel=1e-3
    )
    assert frame(smooth, "spectra")["sa_gal"][0] == pytest.approx(frame(law, "spectra")["sa_gal"][0], rel=0.2)


def test_stray_events_dont_stretch_the_periods_or_the_coverage():
    def run(extra, **options):
        catalog = inline(random_catalog() + extra)
        return hazard(catalog=catalog, sites=inline("lat,lon\n31,134"), periods_s=[0], **options)

    plain, strayed = run(""), run("2207-01-01,35,140,10,5\n1900,-10,120,10,3\n1703,34.7,139.8,,8.1\n")
    assert strayed.read("curves") == plain.read("curves")
    assert "run of 1961-2010 are not used: 2 (1703, 2207)" in warnings(strayed)
    assert "reach past the catalogue's coverage" in warnings(strayed)
    chosen = run("1703,34.7,139.8,,8.1\n", completeness=[1961, 1961, 1703, 1961, 1703])
    assert chosen.summary()["classes"][4]["years"] == 308
    assert "(M 6.1-6.7: 1703-1960" in warnings(chosen)


def test_a_historical_list_that_nearly_joins_the_catalogue_is_used():
    old = "time,lat,lon,mag\n" + "".join(f"{year},35,140,7.6\n" for year in range(1886, 1959))
    job = hazard(catalog=[CATALOG, inline(old)], sites=SITES, periods_s=[0])
    assert job.summary()["classes"][4]["first_year"] == 1886 and "years apart" not in warnings(job)


@pytest.mark.parametrize("method", ["classes", "continuous"])
def test_the_law_is_fitted_from_where_the_catalogue_starts(method):
    head, *lines = random_catalog(30_000).splitlines()
    odd = ["1980,35,140,10,0.0"] * 500 + ["1980,35,140,10,4.6"]
    cut = "\n".join([head, *(line for line in lines if float(line.split(",")[-1]) >= 5), *odd])
    options = {
        "sites": SITES,
        "method": method,
        "periods_s": [0],
        "levels_gal": [10],
        "gutenberg_richter": True,
    }
    whole, upper = (hazard(catalog=inline(text), **options) for text in (random_catalog(30_000), cut))
    assert upper.summary()["gutenberg_richter"]["b_value"] == pytest.approx(1, abs=0.03)
    assert frame(upper, "curves")["annual_rate"][0] == pytest.approx(
        frame(whole, "curves")["annual_rate"][0], rel=0.08
    )
    shifted = hazard(catalog=CATALOG, magnitude_shifts=["1961-2010:0.3"], **options).summary()[
        "gutenberg_richter"
    ]
    assert (shifted["b_value"], shifted["lowest_magnitude"]) == pytest.approx((1, 4.8), abs=0.05)


def test_minutes_under_an_unknown_heading_are_missed_aloud():
    catalog = "year,lat,a,lon,b,mag\n" + "".join(f"{year},35,30,139,50,5\n" for year in range(1961, 2000))
    assert "on a whole degree" in warnings(hazard(catalog=inline(catalog), sites=SITES, periods_s=[0]))


def test_the_warnings():
    sites = inline("name,lat,lon,vs30_m_s\nmiddle,35.5,139.5,400\nedge,31,134,\nfar,10,100,400")
    holed = (
        "".join(line for line in random_catalog().splitlines(True) if not line.startswith("1990"))
        + "1999,35,139,10,?"
    )
    job = hazard(
        catalog=[inline(holed, "a.csv"), inline(holed, "b.csv")],
        sites=sites,
        periods_s=[0],
        end_year=2015,
    )
    for expected in (
        "For 2 of 3 sites, the 400 km around reach past",
        "475 years is far beyond the catalogue's length of 55",
        "the catalogue ends in 2010",
        "within the period of observation (M 4.5-5.3: 2011-2015",
        "a.csv and b.csv overlap",
        "At 1 of 3 sites, earthquakes within 400 km are rarer",
        "1 of 3 sites state no ground",
        "could not be used: 2 (the first: a.csv, line",
    ):
        assert expected in warnings(job)
    assert frame(job, "sites")["flags"].to_list() == [
        None,
        "beyond_coverage",
        "beyond_coverage;too_few_events",
    ]
    quiet = hazard(catalog=CATALOG, sites=inline("lat,lon\n35.5,139.5"), periods_s=[1], return_periods_yr=[2])
    assert "catalogue" not in warnings(quiet)
    assert any("moment magnitude" in each for each in quiet.summary()["model"]["assumptions"])


@pytest.mark.parametrize("method", ["classes", "continuous"])
def test_a_mesh_lies_where_gdal_says_and_equals_a_list(tmp_path, method):
    ground = inline("CODE,JCODE,AVS\n5339359921,1,100\n5339359922,1,400\n5339359923,24,0\n")
    options = {"catalog": CATALOG, "method": method, "periods_s": [0, 1]}
    job = hazard(bbox=[139, 35, 140.5, 36], land_only=True, ground_map=ground, **options)
    paths, tower = job.save(tmp_path, ["cells", "geotiff", "grid", "geojson"]), (139.745433, 35.658581)
    cell = pl.read_csv(paths["cells"]).filter(mesh_code=53393599).row(0, named=True)
    assert (cell["lat"], cell["lon"], cell["vs30_m_s"]) == pytest.approx((35.6625, 139.74375, 200))
    alone = frame(hazard(sites=inline("lat,lon,vs30_m_s\n35.6625,139.74375,200"), **options), "spectra")
    assert cell["sa_gal_1s_475yr"] == pytest.approx(alone["sa_gal"][-1], rel=1e-6)
    for path, band in ((paths["geotiff"], 4), (f"netcdf:{paths['grid']}:sa_gal", 4)):
        with rasterio.open(path) as raster:
            assert raster.crs.to_epsg() == 6668
            assert raster.bounds == pytest.approx((139, 35, 140.5, 36))
            land, sea = raster.sample([tower, (140.4, 35.02)], band)
            assert (land[0], sea[0]) == pytest.approx((cell["sa_gal_1s_475yr"], np.nan), nan_ok=True)
    with xarray.open_dataset(paths["grid"]) as grid:
        own = grid.sel(lon=tower[0], lat=tower[1], method="nearest")
        assert own.mesh_code == 53393599
        assert own.intensity_probability.sel(intensity_level=5.5, exposure=30) == pytest.approx(
            cell["probability_6lower_30yr"]
        )
        assert int(grid.annual_rate.isel(period=0, level=0).count()) == job.summary()["sites"]
    features = json.loads(paths["geojson"].read_bytes())["features"]
    polygon = next(each for each in features if each["properties"]["mesh_code"] == "53393599")
    assert np.array(polygon["geometry"]["coordinates"][0])[[0, 2]].ravel() == pytest.approx(
        [139.7375, 35.658333, 139.75, 35.666667]
    )
    with pytest.raises(ServiceError, match="has no output 'curves'"):
        job.read("curves")


@pytest.mark.parametrize("method", ["classes", "continuous"])
@pytest.mark.parametrize("where", ["sites", "bbox"])
def test_any_split_gives_the_same_bits(tmp_path, monkeypatch, method, where):
    (tmp_path / "catalog").write_text(random_catalog(500))
    (tmp_path / "sites").write_text(
        csv("lat,lon,vs30_m_s", np.random.default_rng(0).uniform((33, 135, 150), (39, 143, 900), (90, 3)))
    )
    files = {name: File(name=name, sha256=name, size=1) for name in ("catalog", "sites")}
    place = {"sites": files["sites"]} if where == "sites" else {"bbox": [139, 35, 140.1, 35.7]}
    inputs, results = HazardInputs(catalog=files["catalog"], method=method, periods_s=[0, 1], **place), []
    for part_s in (1e3, 0.01):
        monkeypatch.setattr(calculation, "PART_S", part_s)

        def context(name, part_s=part_s):
            (folder := tmp_path / f"{part_s}-{name}").mkdir()
            return Context(folder, lambda file: tmp_path / file.sha256, lambda *_: None)

        plan, merged = context("plan"), context("merge")
        parts = [context(index) for index in range(steps.plan(inputs, plan))]
        for index, part in enumerate(parts):
            steps.part(inputs, part, plan.folder, index)
        steps.merge(inputs, merged, plan.folder, [part.folder for part in parts])
        results.append(
            {
                path.name: path.read_bytes()
                for path in merged.folder.iterdir()
                if path.suffix in (".csv", ".nc")
            }
        )
        assert (len(parts) > 2) == (part_s < 1)
    assert results[0] == results[1]


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"bbox": [122, 24, 146, 46], "mesh": "250m"}, "81,100,800 cells, and the limit is 8,000,000"),
        ({"bbox": [150, 30, 151, 31], "land_only": True}, "none of Japan's land"),
        ({"bbox": [35, 139, 36, 140]}, "west, south, east, north"),
        ({"sites": SITES, "periods_s": [10]}, "no period 10 s"),
        ({"sites": SITES, "ground_motion": "kanno"}, "neither a file nor one of"),
        ({"sites": SITES, "method": "classes", "smoothing_km": 20}, "no effect without `method=continuous`"),
        ({"sites": SITES, "ground_motion": inline(FACTORS)}, "needs `method=classes`"),
        ({"sites": SITES, "ground": "II"}, "doesn't know the ground 'II'"),
        ({"sites": SITES, "magnitude_shifts": "1885:-0.5"}, "FIRST-LAST:SHIFT"),
        ({}, "either `sites` or `bbox`"),
        ({"sites": SITES, "return_periods_yr": "475, 2,475"}, "2,475 could be one number or two"),
        ({"sites": SITES, "levels_gal": "10,000"}, "Write 10000"),
    ],
)
def test_refused_at_submission(service, inputs, message):
    with pytest.raises(ServiceError, match=message) as refusal:
        service.client.submit("hazard-grid", {"catalog": CATALOG, **inputs})
    assert refusal.value.problem["status"] == 400


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"sites": inline("name,lat,lon\na,139,35")}, "line 2: lat must be a latitude"),
        ({"sites": inline("name,lat,lon\na,35,139\na,36,139")}, "line 3 repeats the name"),
        ({"sites": inline("name,lat,lon,ground\na,35,139,II")}, "line 2: .* doesn't know the ground 'II'"),
        ({"sites": SITES, "method": "classes", "ground_motion": inline(FACTORS)}, "Give `ground`"),
        (
            {
                "sites": SITES,
                "catalog": inline(
                    "time,lat,lon,depth,mag\n" + "2000,35,139,-30,5\n" * 20 + "2000,35,139,0,5"
                ),
            },
            "line 2: a depth that is not 0 to 800 km, positive downward",
        ),
        (
            {
                "sites": SITES,
                "catalog": inline("time,lat,lon,mag\n" + "2000,35,139,5.6-6\n" * 20 + "2000,35,139,5"),
            },
            "line 2: a magnitude that is not a plain number",
        ),
        ({"sites": SITES, "end_year": 1900}, "no events from 1601"),
        (
            {"bbox": [139, 35, 140, 36], "ground_map": inline("mesh_code,vs30_m_s\n533935,300\n533995,300")},
            "line 3: this is not a mesh code",
        ),
        ({"catalog": None, "counts": inline(LONG.rsplit("\n", 2)[0])}, r"no row for D5 M5 \(1961-\)"),
    ],
)
def test_a_bad_table_is_named(inputs, message):
    with pytest.raises(JobError, match=message):
        hazard(**{"catalog": CATALOG} | inputs)


@pytest.mark.parametrize("text", ["75,475", "2, 475", "1.5,100", "5,2475"])
def test_a_list_with_no_thousands_comma_is_taken(text):
    file = File(name="a.csv", sha256="0", size=1)
    assert len(HazardInputs(catalog=file, sites=file, return_periods_yr=text).return_periods_yr) == 2


def test_the_report_keeps_names_as_text(service, page):
    name = "<img src=x onerror=alert(1)>"
    job = service.run(
        "hazard-grid",
        catalog=CATALOG,
        sites=inline(f"name,lat,lon\n{name},35.5,139.8\n=1+1,5,100"),
        method="classes",
    )
    # It is drawn on request, which on a busy machine outlasts the browser's patience.
    job.read("report")
    page.goto(job.results()["report"]["href"])
    assert name in page.locator("section.site h2").first.inner_text()
    assert page.locator("img:visible").count() == 4
    assert "beyond_coverage" in page.locator(".warnings code").all_text_contents()
    assert frame(job, "sites")["site"][1] == "'=1+1"


def yearly(rates, magnitude=5.7):
    """Evenly through each year, at random places."""
    random = np.random.default_rng(0)
    times = [
        f"{year}-{1 + 12 * index // count:02}-15" for year, count in rates.items() for index in range(count)
    ]
    places = random.uniform((35, 139), (36.5, 140.5), (len(times), 2)).round(2)
    return csv(
        "time,lat,lon,depth,mag",
        ((time, *place, 30, magnitude) for time, place in zip(times, places, strict=True)),
    )


@pytest.mark.parametrize("method", ["classes", "continuous"])
def test_a_step_in_the_rate_names_the_completeness_that_mends_it(method):
    options = {"sites": SITES, "periods_s": [0], "method": method}
    catalog = inline(yearly({year: 1 if year < 1964 else 4 for year in range(1926, 2013)}))
    said = warnings(hazard(catalog=catalog, **options))
    assert "steps up within the period of observation: M 5.4-6.0 in 1964, from 1.00 to 4.00 a year" in said
    mended = hazard(catalog=catalog, completeness=re.search(r"`completeness=([\d,]+)`", said)[1], **options)
    counted = mended.summary()["classes"][1]
    assert counted["count"] / counted["years"] == 4 and "steps" not in warnings(mended)


def test_a_fall_in_the_rate_names_the_last_year():
    catalog = inline(yearly({year: 6 if year < 1990 else 1 for year in range(1961, 2013)}, 4.8))
    assert "give `end_year=1989`" in warnings(hazard(catalog=catalog, sites=SITES, periods_s=[0]))


@pytest.mark.parametrize("name", ["jma_1926_2007", "usgs_japan_earthquakes_2000_2026"])
def test_real_aftershocks_are_no_step(name):
    assert "steps" not in warnings(hazard(catalog=real(f"catalogs/{name}.csv"), sites=SITES, periods_s=[0]))


def test_what_the_readers_say_reaches_the_summary():
    job = hazard(
        catalog=inline("time,lat,lon,Mj,Mw\n2001-01-07,35,139,6.3,6.0\n2003-01-07,35,139,5.2,\n"),
        sites=inline("name,lat,lon,vs30_m_s,ground,owner\na,35,139,250,C3,x\nb,35,139,250,C1,y\n", "s.csv"),
        ground_motion="zhao-2006",
        periods_s=[0],
    )
    for expected in (
        "Mw (1), Mj (1)",
        "`sites` that were not used: owner",
        "s.csv: the class disagrees with the Vs30, which was used (line 3)",
    ):
        assert expected in warnings(job)
    assert [each["count"] for each in job.summary()["classes"]] == [1, 1, 0, 0, 0]


@pytest.mark.parametrize("method", ["classes", "continuous"])
def test_parts_in_threads_give_the_bits_of_one_part(monkeypatch, method):
    sites = csv("lat,lon", np.random.default_rng(0).uniform((33, 135), (39, 143), (70, 2)))
    inputs = {"catalog": CATALOG, "sites": inline(sites), "method": method, "periods_s": [0, 1]}
    whole = hazard(**inputs)
    monkeypatch.setattr(calculation, "PART_S", 0.03)
    split = hazard(**inputs)
    assert (whole.summary()["parts"], split.summary()["parts"] > 5) == (1, True)
    assert all(whole.read(name) == split.read(name) for name in ("curves", "spectra", "breakdown"))


def test_years_of_a_swarm_at_one_place_are_no_step():
    steady = yearly(dict.fromkeys(range(1961, 2013), 3), 4.8)
    swarm = "".join(
        f"{year}-01-01,37.5,142,20,7\n" + f"{year}-06-01,37.5,142,20,4.8\n" * 20 for year in range(2001, 2013)
    )
    assert "steps" not in warnings(hazard(catalog=inline(steady + swarm), sites=SITES, periods_s=[0]))
    found = read_catalog("c", io.BytesIO((steady + swarm).encode())).events
    assert (
        completeness.steps(*found["magnitude", "year"].to_numpy().T, np.full(5, 1961), 2013)[0].year == 2001
    )
