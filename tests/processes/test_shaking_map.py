import gzip
import io
import json
import re
import zipfile

import numpy as np
import openpyxl
import polars as pl
import pytest
import rasterio
import shapely
import xarray
from playwright.sync_api import expect

import jishindo
from jishindo.examples import inline, zipped
from jishindo.motion.scale import CLASS_LABELS, class_index
from jishindo.places import mesh
from jishindo.processes.shaking_map import PROCESS
from jishindo.processes.shaking_map import warnings as wording
from jishindo.processes.shaking_map.kept import census, ground
from tests.browsing import watched_page
from tests.support import DEMO, fingerprint, frame, real, warnings
from tests.telegrams import STATIONS, UNREPORTED, telegram

KUMAMOTO = "live/jma_json/2026_kumamoto"
AT_16_35 = f"{KUMAMOTO}/20260728163528_20260728162718_VXSE5k_2.json"
SILENT = {"宇城市小川町＊", "嘉島町上島＊", "甲佐町豊内＊", "鹿児島出水市桂島＊"}
CENSUS = "exposure/census2020_mesh500.csv.gz"
POINTS = inline("施設名,緯度,経度\n遠い橋,35.0,135.0\n=学校,32.79,130.82\n避難所,32.5,130.6\n")


PAINTED_PIXELS = """[...document.querySelectorAll("canvas.leaflet-tile")]
    .map((tile) => tile.getContext("2d").getImageData(0, 0, 256, 256).data)
    .flatMap((data) => [...data.filter((value, i) => i % 4 == 3 && value)]).length"""


def run(*reports, **inputs):
    files = [
        inline(each, f"{index}.txt") if isinstance(each, str) else each for index, each in enumerate(reports)
    ]
    return jishindo.run("shaking-map", {"reports": files, **inputs})


def refused(*reports, **inputs):
    with pytest.raises(ValueError) as raised:
        run(*reports, **inputs)
    return str(raised.value)


def by_name(job, output="sites", key="name"):
    return {row[key]: row for row in frame(job, output).to_dicts()}


def grid_of(job):
    return xarray.load_dataset(io.BytesIO(job.read("grid")), engine="h5netcdf")


def made_up_census():
    """Ten people in four households, in each 1 km cell around Kumamoto."""
    grid = mesh.Grid.covering("1km", 130.7, 32.6, 131, 32.9)
    codes = grid.codes(*np.indices((grid.rows, grid.columns)).reshape(2, -1))
    return "mesh,population,households\n" + "".join(f"{code},10,4\n" for code in codes)


@pytest.fixture(scope="module")
def drill():
    return run(telegram(status="訓練"), population=inline(made_up_census()), points=POINTS)


@pytest.fixture(scope="module")
def kumamoto():
    return run(real(AT_16_35), population=real(CENSUS))


def test_the_report_of_16_35_alone_gives_a_ranked_map_over_http(service, http, page):
    answer = http.post(
        "/processes/shaking-map/execution",
        files={"reports": real(AT_16_35).read_bytes()},
        headers={"Prefer": "respond-async"},
    )
    job = service.client.job(answer.json()["jobID"]).wait()
    sites, towns = frame(job, "sites"), frame(job, "municipalities")
    silent = sites.filter(pl.col("basis") == "silent")
    assert len(sites) == 1248 and set(silent["name"]) == SILENT
    assert (silent["intensity_p16"] >= 4.5).all() and not silent["lat"].has_nulls()
    assert towns["sv12_cm_s"].is_sorted(descending=True) and towns["rank"].to_list() == [
        *range(1, len(towns) + 1)
    ]
    # The three that lost most houses, by the prefecture's count.
    assert {"八代市", "宇城市", "氷川町"} <= set(towns["municipality"][:5])
    page.goto(f"{service.url}/ui/jobs/{job.id}")
    report = page.frame_locator("#report")
    expect(report.locator("#map .silent-symbol")).to_have_count(4)
    expect(report.locator("#towns tbody tr").first).to_contain_text(towns["municipality"][0])
    report.locator("#prefecture").select_option("46")
    expect(report.locator("#map .silent-symbol")).to_have_count(1)


def test_residents_against_jmas_map(kumamoto):
    theirs = dict(pl.read_csv(real("exposure/jma_2026_kumamoto_classes.csv"))["class", "residents"].rows())
    exposure, summary = frame(kumamoto, "exposure"), kumamoto.summary()
    severe = exposure.filter(pl.col("intensity_class").is_in(["6弱", "6強", "7"]))["residents"].sum()
    assert severe == summary["residents_6_lower_or_more"]
    assert severe == pytest.approx(theirs["6-"] + theirs["6+"] + theirs["7"], rel=0.15)
    assert summary["residents_by_class"].get("7", 0) < 2 * theirs["7"]
    assert not summary["warnings"]


def test_a_report_without_positions_states_its_misses():
    bare = re.sub(r', "latlon": {[^}]*}', "", real(AT_16_35).read_text())
    job = run(bare, population=real(CENSUS))
    assert "at_municipality_centre" in frame(job, "sites")["flags"][
        0
    ] and "over a third too many" in warnings(job)
    assert 4 / 3 < job.summary()["residents_6_lower_or_more"] / 644_500 < 1.4
    assert job.summary()["collapsed_houses"]["houses"] == pytest.approx(4100, rel=0.05)


def test_cells_go_to_their_municipalities(kumamoto):
    counted = pl.read_csv(real("exposure/census2020_municipalities.csv"))
    both = frame(kumamoto, "municipalities").join(counted, left_on="area_code", right_on="code")
    misses = (both["residents"] / both["population"] - 1).abs()
    assert len(both) > 400 and misses.median() < 0.02 and misses.quantile(0.9) < 0.08


def test_the_stated_miss_on_houses_is_true(kumamoto):
    houses = kumamoto.summary()["collapsed_houses"]
    assert "2,515" in houses["assumptions"] and houses["low"] < 2515 < houses["high"]
    assert houses["houses"] == pytest.approx(wording.KUMAMOTO_ESTIMATE, rel=0.1)


def test_e_stat_files_count_everyone_once():
    prefecture, square = real("exposure/tblT001101H43.zip"), real("exposure/tblT001101H4930.zip")

    totals = [
        census([(path.name, path) for path in paths]).cells["population"].sum()
        for paths in ([prefecture], [square], [prefecture, square], [prefecture, prefecture])
    ]
    assert totals[:2] == [1_738_301, 2_644_586] and totals[3] == totals[0]
    assert totals[1] < totals[2] < 3_200_000


def test_border_cells_add_up_and_hidden_rows_count(tmp_path):
    head = "KEY_CODE,HTKSYORI,T001101001,T001101002,T001101034\r\n,,　人口（総数）,　男,　世帯総数\r\n"
    rows = {"a.txt": "493016451,2,7,*,3\r\n493016452,0,100,50,40\r\n", "b.txt": "493016452,0,20,9,8\r\n"}
    files = zipped({name: (head + text).encode("cp932") for name, text in rows.items()})
    job = run(telegram(), population=files)
    assert frame(job, "exposure")["residents"].sum() == 127
    assert (
        "census has nobody" in warnings(job)
        and by_name(job, "municipalities", "municipality")["八代市"]["residents"] is None
    )
    (plain := tmp_path / "plain.gz").write_bytes(gzip.compress(b"mesh,population\n493016452,120\n"))
    summary = run(telegram(), population=plain).summary()
    assert summary["residents_6_lower_or_more"] == 120 and summary["collapsed_houses"] is None
    assert "line 3" in refused(telegram(), population=inline(head + "493016459,0,1,1,1\r\n"))
    assert "line 4" in refused(telegram(), population=inline(head + "493016451,0,1,1,1\r\n493016452,0,1"))


def test_a_measured_row_has_site_estimates_values():
    ours, theirs = frame(run(DEMO), "sites"), frame(jishindo.run("site-estimate", {"table": DEMO}), "sites")
    assert ours.select(theirs.columns).equals(theirs)
    assert set(ours["basis"]) == {"measured"} and ours["intensity_p16"].equals(ours["intensity"])


def test_an_offices_silent_and_class_only_rows_are_ranked():
    job = run(
        "観測点名,震度,計測震度,最大加速度\n益城町宮園,未入電,,\n西原村小森,7,,\n嘉島町上島,6強,6.2,622.3\n"
        "宇城市松橋町,6強,6.0,564.1\n御船町御船,6弱,,\n"
    )
    sites, towns = by_name(job), by_name(job, "municipalities", "municipality")
    bases = {
        "益城町": "silent",
        "西原村": "class",
        "嘉島町": "measured",
        "宇城市": "measured",
        "御船町": "class",
    }
    assert {name: towns[name]["basis"] for name in bases} == bases
    assert towns["菊陽町"]["basis"] == "estimated" and towns["菊陽町"]["reported_class"] is None
    silent, classed = sites["益城町宮園"], sites["御船町御船"]
    assert silent["intensity"] > 5.5 and silent["intensity_p84"] - silent["intensity_p16"] > 0.3
    assert [silent[name] for name in ("pga_gal", "a0_gal", "ratio", "reported_class")] == [None] * 4
    assert 5.5 <= classed["intensity_p16"] < classed["intensity"] < classed["intensity_p84"] < 6
    assert not job.summary()["nationwide"] and "鹿児島市" not in towns


def test_only_jmas_words_bound_a_silent_station():
    table = "name,lat,lon,震度\nA,32.8,130.8,2\nB,32.9,130.8,2\nC,32.8,130.9,3\nD,32.85,130.85,{}\n"
    assert by_name(run(table.format("未入電")))["D"]["intensity"] < 3.5
    assert by_name(run(table.format(UNREPORTED)))["D"]["intensity_p16"] >= 4.5


def test_a_dead_meter_is_silent():
    job = run(DEMO.read_text(encoding="utf-8-sig").replace("6.6,904.0", "0.0,0.4"))
    dead = by_name(job)["西原村小森"]
    assert dead["basis"] == "silent" and dead["intensity"] > 5.5 and "probably failed" in warnings(job)


@pytest.mark.parametrize(
    "table",
    [
        "観測点名,計測震度,最大加速度\n西原村見本,6.6,904\n益城町見本,,\n宇土市別所,5.7,300\n",
        "市町村,観測点名,計測震度,最大加速度\n西原村,見本,6.6,904\n益城町,見本,,\n宇土市,別所,5.7,300\n",
    ],
)
def test_a_measured_value_beats_a_class_and_a_class_beats_silence(table):
    for reports in ((table, telegram()), (telegram(), table)):
        job = run(*reports)
        towns = by_name(job, "municipalities", "municipality")
        assert job.summary()["stations"] == {"measured": 2, "class": 6, "silent": 0}
        assert (towns["西原村"]["intensity"], towns["益城町"]["basis"], towns["宇土市"]["sites"]) == (
            6.6,
            "class",
            2,
        )


def test_real_measured_values_join_their_report():
    job = run(real("tables/jma_page_2026_kumamoto.csv"), real(AT_16_35))
    assert job.summary()["stations"] == {"measured": 19, "class": 1225, "silent": 4}


def test_a_table_of_another_earthquake_is_noticed():
    assert "class differs" in warnings(run(telegram(), "name,intensity\n益城町見本,3.1\n宇土市見本,2.9\n"))
    dated = "発生時刻,観測点名,計測震度\n2030/01/02 10:00,益城町見本,3.1\n"
    assert "several earthquakes" in refused(telegram(), dated)


def test_order_archives_and_older_reports_change_nothing():
    last = telegram(issued="03:09:00", serial=2)
    others = [telegram(stations=STATIONS[:2]), telegram(kind="VXSE51", issued="03:02:00")]
    job = run(zipped({"z": last, "a": others[0]}), others[1], last)
    assert fingerprint(job) == fingerprint(run(last))
    reports = job.summary()["reports"]
    assert [(each["serial"], each["time"]) for each in reports["used"]] == [(2, "2030-01-01T03:09:00+09:00")]
    assert len(reports["superseded"]) == 3


def test_regions_alone_give_a_coarse_map_that_says_so():
    job = run(telegram(kind="VXSE51"), telegram(), telegram(issued="03:10:00", cancels=True))
    assert job.summary()["coarse"] == "prefecture" and "Coarse" in job.summary()["message"]
    assert "coarse" in warnings(job) and "cancelled" in warnings(job) and "Coarse" in grid_of(job).title
    towns = frame(job, "municipalities")
    assert (
        frame(job, "sites").is_empty()
        and set(towns["basis"]) == {"estimated"}
        and towns["prefecture"][0] == "熊本県"
    )


def test_a_directory_gives_the_regions():
    job = run(*real(KUMAMOTO).glob("*VXSE51*"), stations=real("stations/stations.json"))
    towns = by_name(job, "municipalities", "municipality")
    assert job.summary()["coarse"] == "region"
    assert towns["宇城市"]["intensity"] > towns["人吉市"]["intensity"] + 0.5


def test_a_station_with_no_position_has_a_wider_band():
    rows = DEMO.read_text(encoding="utf-8-sig").splitlines()[1:]
    placed, rough = (
        by_name(run("\n".join([*rows, f"御船町見本,{place},,"])))["御船町見本"]
        for place in ("32.717,130.86", ",")
    )
    assert "at_municipality_centre" in rough["flags"] and rough["lat"] == pytest.approx(32.717, abs=0.03)
    assert rough["intensity_p84"] - rough["intensity_p16"] > placed["intensity_p84"] - placed["intensity_p16"]


def test_a_bulletin_without_a_directory_says_what_to_add():
    assert "code_p.dat" in refused(real("tables/i2016.zip"), event="2016-04-16T01:25")


def test_a_bulletin_takes_its_earthquake_from_the_report():
    job = run(
        real("tables/i2016.zip"),
        real("live/p2pquake/2016_kumamoto.json"),
        stations=real("stations/code_p.dat"),
    )
    worst = frame(job, "sites").row(0, named=True)
    assert (worst["name"], worst["basis"], round(worst["sv12_cm_s"], 1)) == (
        "益城町宮園＊",
        "measured",
        637.4,
    )
    assert job.summary()["stations"]["class"] < 30


OTHER = telegram(event_id="20300101040010", minute="04:00", issued="04:05:00")


@pytest.mark.parametrize(
    ("reports", "inputs", "words"),
    [
        ([telegram(kind="VXSE52")], {}, "a hypocentre and no intensity"),
        ([telegram(), telegram(issued="03:10:00", cancels=True)], {}, "cancelled its VXSE53"),
        ([telegram(), OTHER], {}, "several earthquakes: 2030-01-01T03:00 熊本県熊本地方, 2030-01-01T04:00"),
        ([telegram(), telegram(status="訓練")], {}, "訓練"),
        ([telegram()], {"event": "2030-01-01T05:00"}, "no report is of"),
        ([telegram(), telegram()[:-30]], {}, "1.txt: the XML is broken or cut short"),
        (["name,intensity\nA,6.1\n"], {}, "could be placed"),
        (["観測点名,震度\n益城町見本,未入電\n"], {}, "every station is silent"),
        ([telegram()], {"hypocentre": [130.8, 32.8, 10]}, "hypocentre"),
        ([telegram()], {"points": inline("name,lat,lon\nA,32.8,13.08\n")}, "line 2"),
        ([zipped({f"{n}": "[]" for n in range(2001)})], {}, "over 2,000 files"),
        (["name,lat,lon,intensity\nA,33,142,5.1\n"], {}, "far out at sea"),
        (["{}"], {}, "not an earthquake report"),
    ],
    ids=range(13),
)
def test_clear_errors(reports, inputs, words):
    assert words in refused(*reports, **inputs)


def test_event_chooses_among_earthquakes():
    summary = run(telegram(), OTHER, event="2030-01-01T04:00").summary()
    assert summary["earthquake"]["origin_time"] == "2030-01-01T04:00:00+09:00"


def test_a_drill_is_marked_on_everything(drill):
    assert drill.summary()["drill"] and "訓練" in drill.status()["message"]
    for name in drill.results():
        content = drill.read(name)
        if name == "workbook":
            assert all("訓練" in sheet for sheet in openpyxl.load_workbook(io.BytesIO(content)).sheetnames)
        else:
            assert "訓練".encode() in content, name
    real_one = run(telegram())
    for name in ("sites", "summary", "geojson", "geotiff"):
        assert "訓練".encode() not in real_one.read(name)
    assert run(telegram(), drill=True).summary()["drill"]
    assert run("総合防災訓練 震度一覧\n観測点名,計測震度\n益城町見本,6.1\n").summary()["drill"]


def test_a_table_that_denies_being_a_drill_is_real():
    assert not run("これは訓練ではありません\n観測点名,計測震度\n益城町見本,6.1\n").summary()["drill"]


def test_points_are_ranked_as_estimates(drill):
    points = frame(drill, "points")
    assert points["name"].to_list() == ["'=学校", "避難所", "遠い橋"] and set(points["basis"]) == {
        "estimated"
    }
    assert points["municipality"][0] == "益城町" and points["flags"].to_list() == [
        None,
        None,
        "far_from_reports",
    ]


def test_a_bad_point_is_rejected_and_the_rest_are_ranked():
    rows = "name,lat,lon\nA,32.8,130.8\nB,,\nC,130.8,32.8\nD,1,32.8,130.8\nE,不明,130.8\n"
    job = run(telegram(), points=inline(rows, "schools.csv"))
    assert frame(job, "points")["name"].to_list() == ["A"]
    rejected = frame(job, "rejected")
    assert rejected["line"].to_list() == [3, 4, 5, 6] and set(rejected["file"]) == {"schools.csv"}
    assert "outside Japan" in rejected["reason"][1]
    assert any("schools.csv: 4 rows" in each for each in job.summary()["warnings"])


def test_a_prefectures_census_says_nothing_of_its_neighbours():
    job = run(real(AT_16_35), population=real("exposure/tblT001101H43.zip"))
    counted = frame(job, "municipalities").drop_nulls("residents")
    assert set(counted["prefecture"]) == {"熊本県"} and len(counted) == 45
    assert frame(job, "exposure")["residents"].sum() == pytest.approx(1_738_301, abs=50)


def test_the_census_brings_a_station_without_a_position_nearer_its_meter(kumamoto):
    unplaced = real(AT_16_35).read_text(encoding="utf-8").replace('"latlon"', '"unknown"')
    with_census, places = run(unplaced, population=real(CENSUS)), frame(kumamoto, "sites")

    def missed_km(job):
        both = frame(job, "sites").join(places, on="name")
        north, east = (both[name] - both[f"{name}_right"] for name in ("lat", "lon"))
        return 111 * np.median(np.hypot(north, 0.84 * east))

    assert missed_km(with_census) < 0.8 * missed_km(run(unplaced))
    assert any("too few residents" in note for note in kumamoto.summary()["notes"])


def test_j_shis_files_are_read_as_any_ground_map_and_may_be_many(tmp_path):
    def read(*texts):
        for index, text in enumerate(texts):
            (tmp_path / f"{index}.csv").write_text(text, encoding="utf-8")
        return ground([(f"{index}.csv", tmp_path / f"{index}.csv") for index in range(len(texts))])

    head = "# VER. = 1.0\n# CODE, JCODE, AVS, ARV\n"
    quick = read(
        f"{head}5339000011N,1,641.3,0.67\n5339000012N,0,0,0\n",
        f"{head}4930000011,1,300,1\n4930000012,1,150,2",
    )
    plain = read("mesh_code,vs30_m_s\n4930000012,150\n4930000011,300\n5339000011,641.3\n")
    assert quick.cells.tolist() == plain.cells.tolist()
    np.testing.assert_allclose(quick.amplification, plain.amplification, rtol=1e-6)
    assert read(f"{head}4930000011,1,150,2", f"{head}4930000011,1,400,1").amplification.tolist() == [1]
    for bad in ("4930000012,1,soft,1", "4930000015,1,300,1", "49300000,1,300,1"):
        with pytest.raises(ValueError, match=r"0\.csv: line 4"):
            read(f"{head}4930000011,1,300,1\n{bad}\n")


def test_the_mesh_files_and_the_tables_agree(drill):
    grid = grid_of(drill)
    with rasterio.MemoryFile(drill.read("geotiff")) as file, file.open() as image:
        assert image.crs.to_epsg() == 6668 and "訓練" in image.tags()["TITLE"]
        for band, name in enumerate(image.descriptions, 1):
            np.testing.assert_array_equal(image.read(band), grid[name].values)
        school = next(image.sample([(130.82, 32.79)]))[0]
    assert school == pytest.approx(frame(drill, "points")["intensity"][0], abs=0.05)
    mapped = grid.intensity.notnull().values
    for low, middle, high in (
        ("intensity_p16", "intensity", "intensity_p84"),
        ("sv12_p16_cm_s", "sv12_cm_s", "sv12_p84_cm_s"),
    ):
        assert ((grid[low] < grid[middle]) & (grid[middle] < grid[high])).values[mapped].all()
    assert np.isnan(grid.intensity.sel(lat=32.85, lon=130.45, method="nearest")), "the Ariake Sea"
    inhabited = grid.intensity.values[np.isin(grid.mesh_code, pl.read_csv(made_up_census().encode())["mesh"])]
    counted = {
        CLASS_LABELS[index]: 10 * count
        for index, count in enumerate(np.bincount(class_index(inhabited)))
        if count
    }
    assert drill.summary()["residents_by_class"] == counted


def test_contours_hold_their_cells(drill):
    cells = grid_of(drill).to_dataframe().dropna(subset="intensity").reset_index()
    features = json.loads(drill.read("geojson"))["features"]
    assert {each["properties"]["quantity"] for each in features} == {"intensity", "sv12_cm_s"}
    for feature in features:
        shape, about = shapely.geometry.shape(feature["geometry"]), feature["properties"]
        inside = cells[about["quantity"]][shapely.contains_xy(shape, cells.lon, cells.lat)]
        assert shape.is_valid and inside.between(about["from"] - 0.01, (about["to"] or np.inf) + 0.01).all()
    strong = shapely.union_all(
        [
            shapely.geometry.shape(each["geometry"])
            for each in features
            if each["properties"]["intensity_class"]
        ]
    )
    assert shapely.intersects_xy(strong, cells.lon, cells.lat).mean() > 0.98


def test_a_fine_mesh_changes_no_table_and_follows_the_ground():
    box = mesh.Grid.covering("250m", 130.75, 32.75, 130.85, 32.85)
    row, column = np.indices((box.rows, box.columns)).reshape(2, -1)
    lines = (
        f"{code},{150 if soft else 600}"
        for code, soft in zip(box.codes(row, column), column % 2, strict=True)
    )
    soil = inline("# CODE, AVS\n" + "\n".join(lines))
    fine, coarse = (run(DEMO, mesh=size, ground_map=soil) for size in ("250m", "1km"))
    assert fingerprint(fine) == fingerprint(coarse)
    cells = grid_of(fine).intensity.sel(lat=32.801, method="nearest").sel(lon=slice(130.75, 130.85)).values
    assert len(cells) == 32 and (cells[1::2] - cells[::2] > 0.2).all()


def test_only_a_fine_mesh_is_left_to_the_bulk_workers():
    slow = {
        size: [each.name for each in PROCESS.outputs if each.bulk({"mesh": size}) and each.on_request]
        for size in ("1km", "250m")
    }
    assert slow == {"1km": [], "250m": ["grid", "geotiff"]}


def test_the_workbook_states_the_assumptions(drill):
    with zipfile.ZipFile(io.BytesIO(drill.read("workbook"))) as book:
        content = "".join(book.read(name).decode() for name in book.namelist() if "worksheets/sheet" in name)
    assert "2,515" in content and "=学校" in content and "<f>" not in content


@pytest.mark.parametrize(("width", "height", "locale"), [(1280, 800, "en-US"), (390, 844, "ja-JP")])
def test_the_answer_is_on_the_first_screen(browser, kumamoto, tmp_path, width, height, locale):
    (path := tmp_path / "report.html").write_bytes(kumamoto.read("report"))
    with watched_page(browser, locale=locale) as page:
        page.set_viewport_size({"width": width, "height": height})
        page.goto(path.as_uri())
        for selector in (
            "#quake",
            ".lead",
            ".figures",
            "#map",
            "#towns tbody tr:nth-child(3)",
            "#map .epicentre-symbol",
        ):
            expect(page.locator(selector).first).to_be_in_viewport(ratio=0.99)
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.evaluate(
            "(({ scrollWidth, clientWidth }) => scrollWidth <= clientWidth)(towns.parentElement)"
        )
        page.check("[value=intensity]")
        assert page.evaluate(PAINTED_PIXELS) > 10_000
        page.select_option("#prefecture", "46")
        assert page.url.endswith("#pref=46")
        page.reload()
        first = frame(kumamoto, "municipalities").filter(pl.col("prefecture") == "鹿児島県")["municipality"][
            0
        ]
        expect(page.locator("#towns tbody tr:first-child td").first).to_have_text("1")
        assert first in page.locator(".lead:visible").text_content()
        expect(page.locator("#silent tbody tr")).to_have_count(1)


def test_users_text_stays_text(browser, tmp_path):
    words = "</script><img src=x onerror=alert(1)>"
    table = inline(f"name,lat,lon,intensity\n{words},32.8,130.8,\nB,32.7,130.7,6.1\n", f"{words[9:]}.csv")
    job = run(table, points=inline(f"name,lat,lon\n{words},32.8,130.8\n"))
    (path := tmp_path / "report.html").write_bytes(job.read("report"))
    with watched_page(browser) as page:
        page.goto(path.as_uri())
        page.click("#silent tbody tr")
        expect(page.locator(".leaflet-popup-content")).to_contain_text(words)
        expect(page.locator("#points")).to_contain_text(words)
