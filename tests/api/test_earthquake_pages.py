"""The first page and an earthquake's own page, in a browser."""

import io
import re
import shutil

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from jishindo.examples import inline
from jishindo.jobs.earthquakes.watchers import Watchers
from tests.api.watching import kumamoto, listed, maps
from tests.browsing import TABLE, fits_the_first_screen, forgive, upload, watched_page
from tests.support import COMMAND, Service, real, started, until
from tests.telegrams import STATIONS, telegram

REGIONS, FIRST = telegram("VXSE51", "03:01:30"), telegram(stations=STATIONS[2:], highest="6+")
SECOND = telegram(issued="03:09:00", serial=2)
PHONE = {"width": 390, "height": 844}
# Counts the frames in which no report covers the frames' place, once one has.
COUNT_BLANKS = """() => {
    window.blanks = 0;
    const look = () => {
        blanks += !(document.querySelector("#report")?.offsetHeight > 600);
        requestAnimationFrame(look);
    };
    look();
}"""


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    """The list of earthquakes must hold no other test's maps."""
    with Service(tmp_path_factory.mktemp("pages")) as running, running.http() as running.api:
        yield running


@pytest.fixture
def service(own):
    for job in maps(own.client):
        own.client.job(job["jobID"]).remove()
    own.job_store().redis.delete("jishindo:cancellations", "jishindo:watchers")
    return own


def mapped(service, *telegrams, **inputs):
    reports = [inline(text, f"{number}.xml") for number, text in enumerate(telegrams)]
    return service.run("shaking-map", reports=reports, **inputs)


def open_latest(page, service):
    (latest, *_) = listed(service.api, drills="true")
    page.goto(f"{service.url}/ui/earthquakes/{latest['id']}")
    expect(page.locator("#showing")).to_be_visible()
    return page.frame_locator("#report")


def in_report(page, expression):
    return page.frame_locator("#report").locator("html").evaluate(f"() => {expression}")


def test_dropped_telegrams_and_pasted_cells_are_mapped_and_listed(service, page):
    page.goto(service.url)
    expect(page.locator("#watch")).to_contain_text("地震情報を監視していません")
    expect(page.locator("#none")).to_be_visible()
    page.evaluate(
        """texts => {
            const dataTransfer = new DataTransfer();
            texts.forEach((text, i) => dataTransfer.items.add(new File([text], `${i}.xml`)));
            document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
        }""",
        [REGIONS, SECOND],
    )
    report = page.frame_locator("#report")
    expect(report.locator("#silent tbody")).to_contain_text("西原村見本")
    expect(page.locator("#news")).to_contain_text("この地図は更新されません")
    page.set_viewport_size(PHONE)
    fits_the_first_screen(page, rows=3)
    page.click("#news a")
    expect(page.locator("#shown")).to_contain_text("震源・震度に関する情報（第2報） 03:09")

    page.goto(service.url)
    page.fill("#cells", TABLE.replace(",", "\t"))
    page.click("#estimate")
    expect(report.locator(".lead:visible")).to_contain_text("益城町")
    expect(page.locator("#reading summary")).to_contain_text("← 最大加速度(gal)")
    page.goto(service.url)
    expect(page.locator("#earthquakes li")).to_have_count(2)
    expect(page.locator("#earthquakes")).to_contain_text(
        "2030-01-01 03:00 熊本県熊本地方 M7.0", use_inner_text=True
    )


def test_a_table_that_cannot_be_mapped_can_be_corrected(service, page):
    page.goto(service.url)
    upload(page, "#file", "表.csv", "どこ,ゆれ,つよさ\n益城町宮園,6.7,899.1\n西原村小森,6.6,904\n".encode())
    expect(page.locator("#problem")).to_contain_text("形式を判別できません")
    for index, role in enumerate(("name", "intensity", "pga_gal")):
        page.select_option(f"#role-{index}", role)
    page.click("#correct")
    expect(page.locator("#lead")).to_contain_text("637.4")


def test_an_old_bulletin_shows_classes_and_says_what_to_add(service, page):
    def earthquake(day, code):
        return f"A199501{day}054651800 000 343590 000 1350210 000 1600".ljust(96) + (
            f"\n5310700 {day}0546518 {code} //".ljust(97) + "\n"
        )

    page.goto(service.url)
    upload(page, "#file", "i1995.dat", (earthquake(16, 2) + earthquake(17, 6)).encode())
    expect(page.locator("#needs-directory")).to_contain_text("code_p.dat を観測点一覧に登録")
    expect(page.locator("#needs-directory")).to_be_visible()
    assert "最大震度6、" in page.locator(".picks button").first.inner_text()
    assert "0.0" not in page.inner_text(".picks")


def test_a_new_report_keeps_the_readers_place(service, page):
    mapped(service, FIRST)
    report = open_latest(page, service)
    expect(page.locator("#changed")).to_contain_text("最初の地図")
    page.click("#language")
    report.locator("#prefecture").select_option("43")
    report.locator("[value=intensity]").check()
    report.locator("#towns tbody tr", has_text="Uto-shi").click()
    report.locator("#guide summary").click()
    in_report(page, 'document.querySelector("#towns").parentElement.scrollTop = 90')
    page.evaluate("scrollTo(0, 150)")
    view = in_report(page, "shownMap.view()")
    page.evaluate(COUNT_BLANKS)

    mapped(service, FIRST, SECOND)
    expect(page.locator("#shown")).to_contain_text("no. 2, 03:09")
    assert page.inner_text("#changed").startswith(
        "Since the last: highest intensity 6+→7; now in the worst three: "
    )
    assert "Mashiki-machi" in page.inner_text("#changed") and "silent meters 0→1" in page.inner_text(
        "#changed"
    )
    expect(report.locator(".lead:visible")).to_contain_text(
        "In Kumamoto the strongest shaking is in Mashiki-machi"
    )
    assert page.url.endswith("#pref=43") and page.evaluate("[scrollY, blanks]") == [150, 0]
    assert in_report(page, "shownMap.view()") == pytest.approx(view, abs=0.01)
    assert in_report(page, 'document.querySelector("#towns").parentElement.scrollTop') == 90
    assert report.locator("[value=intensity]").is_checked() and report.locator("#guide dl").is_visible()
    assert page.locator("iframe").count() == 1
    page.goto(page.url.replace("#pref=43", "#pref=01"))
    expect(report.locator("#elsewhere")).to_contain_text("nothing in Hokkaido")


def test_the_sheet_is_one_page_with_its_mesh(service, page):
    mapped(service, SECOND)
    report = open_latest(page, service)
    assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(prefer_css_page_size=True))) == 1
    # Paper is laid out with no frame drawn after the event.
    hidden = """(dispatchEvent(new Event("beforeprint")),
        [...document.querySelectorAll(".leaflet-tile")].map((tile) => getComputedStyle(tile).visibility))"""
    assert set(in_report(page, hidden)) == {"visible"}
    red, _, blue = np.array(Image.open(io.BytesIO(report.locator("#map").screenshot())).convert("RGB"), int).T
    assert (red - blue > 60).mean() > 0.2


@pytest.mark.slow
def test_silence_never_looks_like_calm(service, page):
    job = mapped(service, SECOND)
    service.api.put("/watchers/jma", json={})
    open_latest(page, service)
    (earthquake,) = listed(service.api)
    watch, news = page.locator("#watch"), page.locator("#news")
    expect(page.locator("#checked")).to_contain_text("監視中")
    expect(watch).to_be_empty()

    service.api.put("/watchers/jma", json={"faults": [["No feed.", "取得できません。"]]})
    expect(watch.locator(".alert")).to_contain_text("取得できません。")
    expect(page.locator("#checked")).to_be_empty()
    (heard,) = (watchers := Watchers(service.job_store())).all()
    watchers.save(heard.model_copy(update={"heard_s": heard.heard_s - 61}))
    expect(watch.locator(".alert")).to_contain_text("監視が止まっています")

    # A line that has gone dead neither answers nor refuses.
    page.route("**/earthquakes/*", lambda _: None)
    expect(watch.locator(".lost")).to_contain_text("更新できていません")
    page.unroute("**/earthquakes/*")
    expect(watch.locator(".lost")).to_have_count(0)

    notice = {
        "earthquake": {"event_id": earthquake["event_id"]},
        "reports": [{"kind": "VXSE53", "serial": 3, "time": "2030-01-01T03:20:00+09:00"}],
    }
    service.api.post("/earthquakes", json=notice | {"inputs": {"reports": [inline("<Report>")]}})
    expect(news.locator(".alert")).to_contain_text(re.compile("最新ではありません.*第3報.*壊れて"))
    assert "第2報" in page.inner_text("#shown")

    mapped(service, telegram(event_id="20300101040010", minute="04:00", issued="04:05:00"))
    expect(news.locator(".caution")).to_contain_text("2030-01-01 04:00")

    notice["reports"][0] |= {"time": "2030-01-01T03:30:00+09:00", "cancels": True}
    service.api.post("/earthquakes", json=notice | {"cancelled": True})
    expect(news.locator(".alert")).to_contain_text("下の地図は使わないでください")
    assert page.title().startswith("取消")
    page.goto(f"{service.url}/ui/jobs/{job.id}")
    expect(news).to_contain_text("この地図は使わないでください")
    page.goto(service.url)
    expect(page.locator("#earthquakes .cancelled")).to_contain_text("取消")
    expect(watch).to_contain_text("監視が止まっています")


@pytest.mark.slow
def test_a_map_that_cannot_be_fetched_leaves_the_last_one_named(service, page):
    old = mapped(service, FIRST)
    open_latest(page, service)
    page.route("**/results/report", lambda route: route.fulfill(status=503))
    mapped(service, SECOND)
    expect(page.locator("#news .alert")).to_contain_text("この地図は最新ではありません")
    assert "第1報" in page.inner_text("#shown")
    page.unroute("**/results/report")
    expect(page.locator("#shown")).to_contain_text("第2報")
    expect(page.locator("#news")).to_be_empty()
    page.goto(f"{service.url}/ui/jobs/{old.id}")
    expect(page.locator("#news .caution")).to_contain_text("最新の地図ではありません")
    forgive(page, 503)


def test_drills_show_when_asked_for_and_a_main_shock_stays_in_sight(service, page):
    page.goto(service.url)
    page.click("#example")
    expect(page.frame_locator("#report").locator("#drill")).to_be_visible()
    mapped(service, SECOND)
    weak = {"stations": STATIONS[-1:], "highest": "4"}
    for hour in ("04", "05", "06"):
        mapped(
            service,
            telegram(issued=f"{hour}:05:00", event_id=f"20300101{hour}0010", minute=f"{hour}:00", **weak),
        )
    page.goto(service.url)
    items = page.locator("#earthquakes li")
    expect(items).to_contain_text([re.compile("最大の地震.*03:00"), "06:00", "05:00", "04:00", "03:00"])
    assert "訓練" not in page.inner_text("#earthquakes")
    page.check("#drills")
    page.reload()
    expect(page.locator("#earthquakes .stamp")).to_have_text("訓練", use_inner_text=True)


@pytest.mark.slow
def test_a_replay_of_kumamoto_drives_open_pages_from_the_first_report_to_the_last(service, browser, tmp_path):
    census = real("exposure/census2020_mesh500.csv.gz")
    stored = service.api.post("/files", params={"name": census.name}, content=census.read_bytes()).json()
    standing = f"/standing-files/population/{stored['sha256']}?name={census.name}"
    service.api.put(standing).raise_for_status()
    first, *rest = kumamoto()
    shown = [
        *(f"Regional intensities, 16:{minute}" for minute in (29, 30, 31)),
        "no. 1, 16:31",
        "no. 2, 16:35",
        "20:30",
    ]
    with (
        started(
            [*COMMAND, "watch", tmp_path, "--server", service.url], JISHINDO_WATCH_DIR=f"{tmp_path}-state"
        ),
        watched_page(browser, service.url, height=800) as desk,
        watched_page(browser, service.url, locale="en-GB", **PHONE) as phone,
    ):
        for page in (desk, phone):
            page.goto(service.url)
            expect(page.locator("#checked")).to_contain_text("監視中")
        shutil.copy(first, tmp_path)
        for page in (desk, phone):
            page.click("#earthquakes li > a")
            expect(page.locator("#shown")).to_contain_text("震度速報 16:28")
            expect(page.frame_locator("#report").locator(".warnings:visible")).to_contain_text("粗い地図")
            fits_the_first_screen(page, rows=3)
            page.evaluate(COUNT_BLANKS)
        address = desk.url
        for path, words in zip(rest, shown, strict=True):
            shutil.copy(path, tmp_path)
            for page in (desk, phone):
                expect(page.locator("#shown")).to_contain_text(words)
                fits_the_first_screen(page, rows=3)
        assert desk.url == phone.url == address and desk.evaluate("blanks") == phone.evaluate("blanks") == 0
        assert "深さ（km） 10→16" in desk.inner_text("#changed")
        report = phone.frame_locator("#report")
        assert re.search(
            r"is in Hikawa-cho, [\w, -]+\.$", report.locator(".lead:visible").inner_text(), re.ASCII
        )
        assert re.search(
            r"Silent meters\s+4\b.*about 5\d0,000",
            report.locator(".figures:visible").first.inner_text(),
            re.S,
        )
    service.api.delete(standing)


@pytest.mark.slow
def test_a_replay_for_training_is_marked_to_its_end(service, browser):
    command = [*COMMAND, "watch", kumamoto()[0].parent, "--replay", "--speed=300", "--server", service.url]
    with started(command) as replay, watched_page(browser, service.url, **PHONE) as phone:
        until(lambda: listed(service.api, drills="true"))
        report = open_latest(phone, service)
        expect(phone.locator("#shown")).to_contain_text("20:30")
        expect(report.locator("#drill")).to_be_in_viewport()
        fits_the_first_screen(phone, rows=3)
        assert phone.title().startswith("訓練") and replay.wait(60) == 0 and listed(service.api) == []
