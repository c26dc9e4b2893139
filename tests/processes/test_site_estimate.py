"""The main job, through the running service."""

import hashlib
import io
import json
import subprocess
from pathlib import Path

import openpyxl
import pytest
from playwright.sync_api import expect

import jishindo
from jishindo.examples import inline
from tests.support import DEMO, real, table, tool

HOSTILE = [
    "=1+1",
    "@SUM(A1)",
    "</script><script>alert(1)</script>",
    "<img src=x onerror=alert(2)>",
    "<r>x&</r>",
    "[/red]",
]


@pytest.fixture(scope="module")
def kumamoto(service):
    answer = subprocess.check_output(
        [
            *(tool("curl"), "--silent", "--fail", "--noproxy", "*"),
            *("-F", f"table=@{real('tables/i2016.zip')}"),
            *("-F", f"stations=@{real('stations/code_p.dat')}"),
            *("-F", "event=2016-04-16T01:25"),
            f"{service.url}/processes/site-estimate/execution",
        ]
    )
    return service.client.job(json.loads(answer)["jobID"]).wait()


@pytest.fixture(scope="module")
def hostile(service):
    rows = [f"{name},{name},{name},32.8,130.{n},6.{n},900" for n, name in enumerate(HOSTILE, 1)]
    text = "\n".join(
        [
            HOSTILE[2],
            f"code,name,municipality,lat,lon,intensity,pga_gal,{HOSTILE[3]}",
            *rows,
            f"=2+2,{HOSTILE[3]},,,,=cmd,",
        ]
    )
    return service.run("site-estimate", table=inline(text, HOSTILE[3]))


def test_the_kumamoto_bulletin(kumamoto):
    sites = table(kumamoto, "sites")
    assert ",".join(sites[0]) == (
        "rank,code,name,prefecture,municipality,lat,lon,intensity,intensity_class,pga_gal,a0_gal,ratio,"
        "sv12_cm_s,sv12_p16_cm_s,sv12_p84_cm_s,flags"
    )
    assert [int(site["rank"]) for site in sites] == list(range(1, 1951))
    assert (sites[0]["name"], sites[0]["municipality"], sites[0]["intensity_class"]) == (
        "益城町宮園＊",
        "益城町",
        "7",
    )
    assert float(sites[0]["sv12_cm_s"]) == pytest.approx(637.37, abs=0.005)
    summary = kumamoto.summary()
    assert "1950 of 1950 rows used" in summary["message"]
    assert (summary["flags"]["pga_missing"], summary["flags"]["pga_from_components"]) == (5, 6)
    assert (
        summary["inputs"]["table"]["sha256"]
        == hashlib.sha256(real("tables/i2016.zip").read_bytes()).hexdigest()
    )
    assert summary["version"] == jishindo.__version__ and "Nishikawa" in summary["model"]["citation"]
    assert sum(int(town["sites"]) for town in table(kumamoto, "municipalities")) == 1950


def test_the_bulletin_agrees_with_a_table_cut_from_it(service, kumamoto):
    cut = service.run("site-estimate", table=real("tables/stations_2016_kumamoto_main.csv"))
    own, other = (
        {s["code"]: (s["name"], s["sv12_cm_s"]) for s in table(job, "sites")} for job in (kumamoto, cut)
    )
    assert own == other


EXPECTED = {
    "20210216071046_0_VXSE53_270000.xml": "classes only",
    "i2016.zip": "(?s)6,587 earthquakes.*2016-04-16T01:25:05 熊本県熊本地方 M7.3",
    "i2021.zip": "(?s)2,424 earthquakes.*2021-02-13T23:07:50 福島県沖 M7.3",
    "jma_page_2026_kumamoto.csv": (19, 20),
    "stations_2011_tohoku.csv": (2803, 2803),
    "stations_2016_kumamoto_main.csv": (1950, 1950),
    "stations_2021_fukushima.csv": (2275, 2275),
}


def test_every_real_table_gives_a_result_or_the_right_refusal(service):
    for path in real("tables").iterdir():
        expected = EXPECTED[path.name]
        if isinstance(expected, str):
            with pytest.raises(jishindo.JobError, match=expected):
                service.run("site-estimate", table=path)
        else:
            summary = service.run(
                "site-estimate", table=path, stations=real("stations/stations.json")
            ).summary()
            assert (summary["rows"]["used"], summary["rows"]["total"]) == expected
            assert "class_disagrees" not in summary["flags"]


def test_a_whole_year_is_split_into_parts_and_gives_the_same_values(service, kumamoto):
    seen = []
    inputs = {"table": real("tables/i2016.zip"), "stations": real("stations/code_p.dat"), "event": "all"}
    year = service.client.submit("site-estimate", inputs).wait(lambda status: seen.append(status["progress"]))
    assert seen == sorted(seen) and seen[-1] == 100 and len(set(seen)) > 2
    assert year.summary()["parts"] == 2 and year.summary()["rows"]["total"] == 131_136
    main = [(s["code"], s["sv12_cm_s"]) for s in table(year, "sites") if s["event"] == "2016-04-16T01:25:05"]
    assert main == [(s["code"], s["sv12_cm_s"]) for s in table(kumamoto, "sites")]


def test_municipalities(service):
    text = (
        "name,prefecture,municipality,intensity,pga_gal\n"
        "sharp,熊本県,美里町,6.2,1316.3\nslow,熊本,美里町,5.6,240\nx,宮城県,美里町,6.2,1400\ny,,益城町,6.7,899.1\nz,,,6.9,900"
    )
    job = service.run("site-estimate", table=inline(text))
    columns = ("rank", "intensity_rank", "prefecture", "municipality", "sites", "worst_site", "max_intensity")
    assert [tuple(town[name] for name in columns) for town in table(job, "municipalities")] == [
        ("1", "1", "熊本県", "益城町", "1", "y", "6.7"),
        ("2", "2", "熊本県", "美里町", "2", "slow", "6.2"),
        ("3", "2", "宮城県", "美里町", "1", "x", "6.2"),
    ]
    assert "The strongest is z, at rank 1" in job.summary()["warnings"][0]


def test_groups_that_are_named_once(service):
    text = (
        "都道府県,市町村,観測点名,計測震度\n熊本県,宇城市,松橋町,6.3\n,,小川町,6.2\n"
        ",美里町,馬場,6.1\n宮城県,涌谷町,新町,6.0\n,,大崎市古川,5.9"
    )
    sites = table(service.run("site-estimate", table=inline(text)), "sites")
    assert [site["prefecture"] + site["municipality"] for site in sites] == [
        "熊本県宇城市",
        "熊本県宇城市",
        "熊本県美里町",
        "宮城県涌谷町",
        "宮城県大崎市",
    ]
    assert "municipality_from_above" in sites[1]["flags"]


def test_flags_and_unknown_values(service):
    text = "name,class,intensity,pga_gal\na,7,6.7,899.1\na,5+,6.2,900\nb,3,3.0,30\nc,,5.0,\nd,,5.1,0\ne,,5.2"
    sites = table(service.run("site-estimate", table=inline(text)), "sites")
    assert [(site["name"], site["flags"], site["ratio"] == "") for site in sites] == [
        ("a", "duplicate", False),
        ("a", "class_disagrees;duplicate", False),
        ("e", "pga_missing;short_row", True),
        ("d", "pga_implausible", True),
        ("c", "pga_missing", True),
        ("b", "extrapolated", False),
    ]


def test_every_output_holds_the_same_numbers(service):
    job = service.run("site-estimate", table=DEMO)
    speeds = pytest.approx([float(site["sv12_cm_s"]) for site in table(job, "sites")], rel=1e-6)
    features = json.loads(job.read("geojson"))["features"]
    assert [feature["properties"]["sv12_cm_s"] for feature in features] == speeds
    assert features[0]["geometry"] == {"type": "Point", "coordinates": [130.817, 32.783]}
    sheet = openpyxl.load_workbook(io.BytesIO(job.read("workbook")))["観測点 sites"]
    assert [cell.value for cell in sheet["M"][1:]] == speeds
    assert "worked out from the station's name" in job.summary()["warnings"][0]
    again = service.run("site-estimate", table=job.results()["sites"])
    assert [float(site["sv12_cm_s"]) for site in table(again, "sites")] == speeds


def test_users_text_stays_text_in_spreadsheets(hostile):
    for output in ("sites", "municipalities", "rejected"):
        assert not any(cell.startswith(("=", "@")) for row in table(hostile, output) for cell in row.values())
    book = openpyxl.load_workbook(io.BytesIO(hostile.read("workbook")))
    assert {cell.data_type for sheet in book for row in sheet for cell in row} <= {"s", "n"}
    assert [cell.value.strip() for cell in book["観測点 sites"]["C"][1:]] == HOSTILE[::-1]
    assert [
        each["properties"]["name"] for each in json.loads(hostile.read("geojson"))["features"]
    ] == HOSTILE[::-1]


def test_users_text_stays_text_in_the_report(service, hostile, page):
    page.goto(hostile.results()["report"]["href"])
    assert page.locator("#sites td:nth-child(2)").all_inner_texts() == HOSTILE[::-1]
    assert page.locator("img").count() == 0
    # A lone site is at the map's centre, and its municipality's name becomes a label.
    lone = (
        f"name,municipality,lat,lon,intensity,pga_gal\n{HOSTILE[3]},益城町{HOSTILE[3]},32.79,130.84,6.7,900"
    )
    page.goto(service.run("site-estimate", table=inline(lone)).results()["report"]["href"])
    page.hover("#map")
    expect(page.locator(".leaflet-tooltip")).to_contain_text(HOSTILE[3])
    expect(page.locator(".place")).to_contain_text(HOSTILE[3])
    assert page.locator("img").count() == 0


def test_the_report_works_offline_in_both_languages(kumamoto, page, tmp_path):
    page.context.set_offline(True)
    page.goto(kumamoto.save(tmp_path, ["report"])["report"].as_uri())
    first = page.locator("#towns tbody tr").first.inner_text()
    assert "益城町" in first and "637" in first
    assert "1 益城町" in page.locator(".place").all_text_contents()
    assert "被害の推定ではありません" in page.inner_text("main")
    page.click("#language")
    page.check("input[value=intensity]")
    assert "not damage" in page.inner_text("main") and "6+" in page.inner_text("#legend")
    page.fill("input[data-filters=towns]", "由布")
    assert page.locator("#towns tbody tr:visible").count() == 1


def test_a_table_without_coordinates_still_gets_a_map(service, page):
    job = service.run("site-estimate", table=inline("name,intensity,pga_gal\n益城町宮園,6.7,899.1"))
    page.goto(job.results()["report"]["href"])
    assert page.locator(".place").all_text_contents() == ["1 益城町"]
    assert json.loads(job.read("geojson"))["features"][0]["geometry"] is None


SAVED = Path(__file__).parents[1] / "formats/saved_tables"
# For each file: a column, its values in order of rank, and words of a warning.
CASES = {
    "xyz_header.csv": ("pga_gal", [492.8, 465.0], "largest component"),
    "total_below_component.csv": ("pga_gal", [492.8, 499.0], "below one of its components"),
    "shifted_header.csv": ("pga_gal", [492.8, 465.0], "shifted against the columns"),
    "dead_meter.csv": ("rank", [1, 2, 3, 4, None], "probably failed: 西原村小森"),
    "struck_and_hidden.xlsx": ("intensity", [6.5, 6.2, 6.0], "hidden rows were used"),
    "corrected_report.csv": ("intensity", [6.2, 6.0], "later report"),
    "two_earthquakes.csv": ("intensity", [6.7, 6.6, 6.0, 5.7], "#2 2016-04-16T01:25"),
    "same_name_towns.csv": ("prefecture", ["宮城県"] * 5, "other rows settled"),
    "near_names.csv": ("municipality", ["鉾田市", "潮来市", "鹿嶋市", "神栖市"], "similar name"),
    "one_town_two_spellings.csv": ("municipality", ["大崎市", "大崎市", "塩竈市", "塩竈市"], ""),
    "variation_selector.csv": ("municipality", ["葛城市", "大和高田市"], ""),
    "municipality_codes.csv": ("municipality", ["益城町", "宇城市", "御船町"], ""),
    "annotated_numbers.csv": ("pga_gal", [899.1, 499.0, 1791.3, 2048.0], "lower bound"),
    "copied_from_pdf.txt": ("intensity", [6.7, 6.0, 5.7], ""),
    "pasted_page.txt": ("pga_gal", [899.1, 564.1], ""),
    "side_by_side.csv": ("intensity", [6.7, 6.2, 6.0, 5.7], ""),
    "far_cell.xlsx": ("intensity", [6.7, 6.0], ""),
    "silent_and_class_only.csv": (
        "intensity",
        [6.2, 6.0],
        "西原村小森 (class 7), 御船町御船 (class 6弱), 益城町宮園 (silent)",
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_tables_as_offices_save_them(name):
    column, expected, warned = CASES[name]
    result = jishindo.run("site-estimate", {"table": SAVED / name})
    assert result.table("sites")[column].to_list() == expected
    assert warned in " ".join(result.summary()["warnings"])


def test_a_dead_meter_is_never_shown_as_calm(page, tmp_path):
    result = jishindo.run("site-estimate", {"table": SAVED / "dead_meter.csv"})
    dead = result.table("sites").row(-1, named=True)
    assert "probably_dead" in dead["flags"] and dead["sv12_cm_s"] is dead["intensity_class"] is None
    assert "西原村" not in result.table("municipalities")["municipality"]
    page.goto(result.save(tmp_path, ["report"])["report"].as_uri())
    assert "西原村小森" in page.inner_text("#dead") and "西原村" not in page.inner_text("#sites")


@pytest.mark.parametrize(
    ("rows", "dead"),
    [
        ("西原村小森,2.1,8\n御船町御船,0.0,0", ["西原村小森", "御船町御船"]),
        ("西原村小森,4.0,80\n鹿児島市東郡元,0.0,0.5\n鹿児島市下福元,1.0,2\n鹿児島市喜入町,1.2,2", []),
        ("第3局,0.0,0\n第4局,6.0,600\n第5局,1.0,2", ["第3局"]),
    ],
)
def test_a_meter_is_judged_by_its_neighbours(rows, dead):
    text = (
        f"name,intensity,pga_gal\n益城町宮園,6.7,899.1\n嘉島町上島,6.2,622.3\n大津町大津,6.1,1791.3\n{rows}"
    )
    sites = jishindo.run("site-estimate", {"table": inline(text)}).table("sites")
    assert sites["name"].filter(sites["rank"].is_null()).to_list() == dead


def test_real_tables_raise_none_of_the_doubts(kumamoto):
    tohoku = jishindo.run("site-estimate", {"table": real("tables/stations_2011_tohoku.csv")}).summary()
    usual = {
        "extrapolated",
        "pga_missing",
        "pga_from_components",
        "ratio_low",
        "ratio_capped",
        "pga_implausible",
    }
    for summary in (kumamoto.summary(), tohoku):
        assert set(summary["flags"]) <= usual | {"municipality_from_name", "municipality_from_coordinates"}
        assert "earthquakes" not in " ".join(summary["warnings"])


def test_the_result_names_its_directories():
    directory = inline("name,lat,lon\n益城町宮園,32.79,130.82", "meters.csv")
    result = jishindo.run("site-estimate", {"table": DEMO, "stations": [directory]})
    assert result.summary()["directories"] == [{"name": "meters.csv", "matched": 1}]
    assert '<dd id="directories">meters.csv' in result.read("report").decode()
    notes = openpyxl.load_workbook(io.BytesIO(result.read("workbook")))["説明 notes"]
    assert ("stations", "meters.csv", None) in notes.values
