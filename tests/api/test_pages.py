"""The site estimate's pages, in a browser."""

import io
import re
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import openpyxl
import pytest
from playwright.sync_api import expect

from jishindo.examples import inline
from tests.browsing import ESTIMATE, TABLE, example, forgive, upload, watched_page
from tests.hazards import csv
from tests.support import Service, frame, real, until


def names(page):
    return page.locator("#ranking tbody button").all_inner_texts()


def estimated(page):
    expect(page.locator("#ranking tbody tr").first).to_be_visible()
    expect(page.locator("#reading summary")).to_be_visible()


def test_a_cp932_table_to_the_map_and_the_download(service, page):
    page.goto(service.url + ESTIMATE)
    upload(page, "#file", "震度.csv", TABLE.encode("cp932"))
    estimated(page)
    assert names(page) == ["益城町", "大津町", "別府市"]
    assert "←" not in page.inner_text("#reading")
    page.click("#reading summary")
    assert "最大加速度 [gal (cm/s²)] ← 最大加速度(gal)" in page.inner_text("#reading summary")
    page.click("#reading summary b")
    assert "被害の推定ではありません" in page.inner_text("#result")
    assert "故障中" in page.inner_text("#rejected")
    assert not page.locator("#ranking .mark").count() and "100 cm/s" in page.inner_text("#meanings")
    # How each municipality was found asks for no action.
    assert "判定しました" in page.text_content("#notes") and "判定" not in page.text_content("#warnings")

    page.get_by_role("button", name="大津町").click()
    expect(page.locator(".leaflet-popup")).to_contain_text("2位 大津町")
    middle = """() => {
        const canvas = document.querySelector("#map canvas");
        return [...canvas.getContext("2d").getImageData(canvas.width / 2, canvas.height / 2 + 20, 1, 1).data];
    }"""
    page.check("input[value=intensity]")
    # JMA's colour for 6-upper. wait_for_function would poll with eval, which the page's policy forbids.
    until(lambda: page.evaluate(middle) == [165, 0, 33, 255])
    page.select_option("#prefecture", "大分県")
    assert names(page) == ["別府市"] and page.url.endswith("#pref=44")
    assert page.inner_text("#ranking tbody td") == "1"
    page.select_option("#prefecture", "")
    page.check("input[value=sites]")
    page.get_by_role("button", name="最大加速度 gal").click()
    assert names(page) == ["大津町大津", "別府市鶴見", "益城町宮園"]
    page.get_by_role("button", name="別府市鶴見").click()
    page.check("input[value=towns]")
    page.locator(".leaflet-popup-close-button").click()
    page.click("#map")
    expect(page.locator("#ranking tr[aria-current]")).to_contain_text("別府市鶴見")

    with page.expect_download() as saved:
        page.get_by_role("link", name="Excel で保存").click()
    assert (
        openpyxl.load_workbook(io.BytesIO(saved.value.path().read_bytes())).worksheets[0]["D2"].value
        == "益城町"
    )
    page.click("#language")
    page.reload()
    expect(page.locator("#lead")).to_have_text(
        "3 of 4 rows used. Strongest: 益城町宮園, 637.4 cm/s.", use_inner_text=True
    )
    assert names(page) == ["Mashiki-machi", "Ozu-machi", "Beppu-shi"]


def test_pasted_cells_with_strange_headings_and_units_are_corrected(service, page):
    page.goto(service.url + ESTIMATE)
    page.fill("#cells", "どこ\tゆれ\tつよさ\n益城町宮園\t6.7\t8.991\n西原村小森\t6.6\t9.04\n")
    page.click("#estimate")
    expect(page.locator("#problem")).to_contain_text("形式を判別できません")
    for index, role in enumerate(("name", "intensity", "pga_gal")):
        page.select_option(f"#role-{index}", role)
    page.click("#correct")
    expect(page.locator("#problem")).to_contain_text("単位が違います")
    page.select_option("#unit", "m/s2")
    page.click("#correct")
    expect(page.locator("#lead")).to_contain_text("637.4")
    expect(page.locator("#reading summary")).to_contain_text("[m/s²] ← つよさ")


def test_an_acceleration_under_a_strange_heading_is_pointed_out(service, page):
    page.goto(service.url + ESTIMATE)
    page.fill("#cells", "観測点名\t計測震度\t揺れMAX\n益城町宮園\t6.7\t899.1\n西原村小森\t6.6\t904\n")
    page.click("#estimate")
    expect(page.locator("#warnings li").first).to_contain_text("使わなかった列: 揺れMAX")
    page.select_option("#role-2", "pga_gal")
    page.click("#correct")
    expect(page.locator("#lead")).to_contain_text("637.4")
    assert "揺れMAX" not in page.inner_text("#warnings")


def test_each_intensity_is_shown_with_its_own_site(service, browser):
    table = "name,intensity,pga_gal\n宇城市松橋町,6.1,400\n宇城市豊野町,6.49,2400"
    job = service.run("site-estimate", table=inline(table))
    assert "（計測震度6.1）" in job.read("report").decode()
    with watched_page(browser, service.url, width=360) as phone:
        phone.goto(f"{service.url}/ui/jobs/{job.id}")
        expect(phone.locator("#ranking tbody")).to_contain_text(
            "宇城市松橋町（計測震度6.1）", use_inner_text=True
        )
        phone.get_by_role("button", name="宇城市").click()
        expect(phone.locator(".leaflet-popup")).to_contain_text(re.compile(r"最大震度6強 \(6.49\)\s.*: 6.1"))
        phone.check("input[value=sites]")
        phone.locator("#downloads").scroll_into_view_if_needed()
        phone.get_by_role("button", name="宇城市豊野町").click()
        expect(phone.locator(".leaflet-popup").last).to_contain_text("2位 宇城市豊野町")
        expect(phone.locator("#map")).to_be_in_viewport(ratio=0.99)


def test_a_dead_meter_is_not_ranked_as_calm(service, page):
    rows = (
        "益城町宮園,6.7,899\n西原村小森,0.0,0.0\n嘉島町上島,6.2,622\n大津町大津,6.1,1791\n御船町御船,5.7,499"
    )
    job = service.run("site-estimate", table=inline(f"観測点名,計測震度,最大加速度\n{rows}"))
    page.goto(f"{service.url}/ui/jobs/{job.id}")
    estimated(page)
    page.check("input[name=list][value=sites]")
    assert len(names(page)) == 4 and "西原村小森" in page.inner_text("#warnings")
    assert page.inner_text("#shown") == "4件中4件を表示。"


def test_corrections_through_the_api(service):
    def first(text, **inputs):
        return frame(service.run("site-estimate", table=inline(text), **inputs), "sites")[
            "name", "intensity", "pga_gal"
        ].row(0)

    assert first("益城町,6.7,899.1\n西原村,6.6,904", columns=["name", "intensity", "pga_gal"]) == (
        "益城町",
        6.7,
        899.1,
    )
    two = "name,intensity,pga_gal,checked\na,6.7,1,899.1"
    assert first(two, columns=["auto", "auto", "auto", "pga_gal"]) == ("a", 6.7, 899.1)
    assert first(two, columns=["auto", "auto", "ignore"]) == ("a", 6.7, None)


def test_a_bad_file_gets_its_message(service, page):
    page.goto(service.url + ESTIMATE)
    upload(page, "#file", "写真.png", b"\x89PNG\r\n")
    expect(page.locator("#problem")).to_have_text(
        "写真.png: PDFや画像は読めません。CSVかxlsxで送ってください。", use_inner_text=True
    )
    upload(page, "#directory", "一覧.csv", b"a,b\n1,2")
    expect(page.locator("#directory-problem")).to_contain_text("一覧.csv")
    upload(page, "#file", "階級.csv", "観測点名,震度\n益城町,7\n菊池市,6強".encode())
    expect(page.locator("#problem")).to_contain_text("計測震度（6.2など）が必要です")


@pytest.mark.slow
def test_a_bulletins_earthquake_is_picked_and_the_directory_remembered(service, browser, page):
    page.goto(service.url + ESTIMATE)
    page.set_input_files("#file", real("tables/i2016.zip"))
    page.fill("#event-search", "鳥取 10-21")
    # Only now, as a newcomer would.
    with watched_page(browser, service.url) as other:
        other.goto(service.url)
        other.set_input_files("#directory", real("stations/code_p.dat"))
        expect(other.locator("#directories")).to_contain_text("code_p.dat")
    try:
        page.locator(".picks button").first.click()
        expect(page.locator("#source")).to_contain_text("2016-10-21 14:07:22 JST 鳥取県中部 M6.6")
        estimated(page)
        assert "鳥取県" in page.inner_text("#ranking tbody tr")
    finally:
        page.goto(service.url + ESTIMATE)
        page.click("#directories button")
        expect(page.locator("#directories li")).to_have_count(0)


def test_hostile_names_stay_text(service, page):
    name = "<img src=x onerror=alert(1)>`a`"
    page.goto(service.url + ESTIMATE)
    upload(
        page,
        "#file",
        f"{name}.csv",
        f"name,lat,lon,intensity,pga_gal,{name}\n{name},32.783,130.817,6.7,899,{name}\n=1+1,33,131,5,300,\n{name},,,x,,".encode(),
    )
    estimated(page)
    page.check("input[value=sites]")
    assert names(page) == [name, "=1+1"]
    page.locator("#ranking tbody button").first.click()
    expect(page.locator(".leaflet-popup")).to_contain_text(name)
    page.hover("#map")
    expect(page.locator(".leaflet-tooltip").last).to_contain_text(name)
    assert page.locator("img").count() == 0
    page.goto(f"{service.url}/ui/jobs")
    expect(page.locator("#jobs li").first).to_contain_text("<img src=x")
    assert page.locator("img").count() == 0


@pytest.mark.slow
def test_a_whole_country_prints_on_one_page_and_fits_a_phone(service, browser, page):
    random = np.random.default_rng(0)
    rows = np.column_stack(
        [np.arange(4400), random.uniform((34.5, 135, 3, 60), (37, 140.5, 6.4, 900), (4400, 4))]
    ).round(3)
    job = service.run("site-estimate", table=inline(csv("name,lat,lon,intensity,pga_gal", rows)))
    page.goto(f"{service.url}/ui/jobs/{job.id}")
    estimated(page)
    assert len(names(page)) == 200
    assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(prefer_css_page_size=True))) == 1
    with watched_page(browser, service.url, locale="en-GB", width=360) as phone:
        for path in ("/", "/ui/processes", "/ui/processes/hazard-grid", "/ui/jobs", f"/ui/jobs/{job.id}"):
            phone.goto(service.url + path, wait_until="networkidle")
            assert phone.evaluate(
                "[document.documentElement.lang, document.documentElement.scrollWidth]"
            ) == ["en", 360]


def test_the_main_job_by_keyboard_alone(service, page):
    def tab_to(selector):
        for _ in range(40):
            page.keyboard.press("Tab")
            if page.evaluate("selector => document.activeElement.matches(selector)", selector):
                return
        pytest.fail(f"Tab never reaches {selector}")

    page.goto(service.url + ESTIMATE)
    tab_to("#cells")
    page.keyboard.insert_text(TABLE)
    tab_to("#estimate")
    page.keyboard.press("Enter")
    estimated(page)
    tab_to("#ranking tbody button")
    page.keyboard.press("Enter")
    expect(page.locator(".leaflet-popup")).to_contain_text("益城町")


class Tiles(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        self.send_response(200)
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.mark.slow
def test_a_missing_worker_is_said_and_tiles_are_an_option(browser, tmp_path):
    with HTTPServer(("127.0.0.1", 0), Tiles) as tiles:
        tiles.asked, address = [], f"http://127.0.0.1:{tiles.server_port}"
        threading.Thread(target=tiles.serve_forever, daemon=True).start()
        with (
            Service(tmp_path, workers=0, JISHINDO_TILE_URL=address + "/{z}/{x}/{y}.png") as own,
            watched_page(browser, own.url, address) as page,
        ):
            example(page, own, "site-estimate")
            expect(page.locator("#health")).to_contain_text("ワーカーが動いていません")
            estimated(page)
            assert tiles.asked == []
            with page.expect_response(re.compile(r"\.png$")):
                page.check("#tiles")
            assert tiles.asked
            forgive(page, 503)
        tiles.shutdown()


def test_only_browsers_get_the_page_at_the_root(http):
    for accept in ("*/*", "application/json", "text/html, image/gif, image/jpeg, *; q=.2, */*; q=.2"):
        assert http.get("/", headers={"Accept": accept}).json()["title"] == "jishindo"
    policy = http.get("/", headers={"Accept": "text/html,*/*;q=0.8"}).headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy and "unsafe" not in policy and "http" not in policy
