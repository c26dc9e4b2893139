"""No Japanese page has English left on it."""

import re

import pytest
from playwright.sync_api import expect

from jishindo.examples import inline
from jishindo.processes import PROCESSES
from jishindo.processes.shaking_map import warnings
from tests.browsing import ESTIMATE, TABLE, example, forgive, upload
from tests.telegrams import telegram

UNITS = "cm km mm gal Hz MPa MiB"
SYMBOLS = "Sv Sa Sd pSv Mw Mj Vs RotD ns ew ud fg hg tb tp ts Vr log ln mean"
# Names that Japanese writes in Latin letters too. English is the switch.
NAMES = """
    jishindo English Excel Leaflet e-Stat KiK-net GeoTIFF GeoJSON NetCDF OpenSees miniSEED QuakeML zip xlsx
    Kanno Zhao Geller Gardner Knopoff kanno zhao
"""
# The start of the examples' station names, which are data.
MADE_UP = "Made-up"
ALLOWED = {*UNITS.split(), *SYMBOLS.split(), *NAMES.split(), MADE_UP}
FILE_OR_ADDRESS = r"[\w.*-]*\.[a-z][a-z\d]{1,6}\b[\w./-]*"
# All that can come into view, folded or not. Code is what a user types or a program reads, and a citation keeps its language.
WORDS = """() => {
    const body = document.body.cloneNode(true);
    for (const each of body.querySelectorAll(".en, code, cite, script, style, noscript")) each.remove();
    const hints = [...body.querySelectorAll("*")].flatMap((each) => [each.ariaLabel, each.placeholder, each.alt, each.title]);
    const texts = document.createTreeWalker(body, NodeFilter.SHOW_TEXT), found = [document.title, ...hints];
    while (texts.nextNode()) found.push(texts.currentNode.data);
    return found.filter(Boolean).join("\\n").replace(/`.*?`/g, "");
}"""


def english(text):
    """One letter is a symbol, and capitals alone are an abbreviation, such as CSV or K-NET."""
    words = re.findall(r"[A-Za-z][A-Za-z_-]*[A-Za-z]", re.sub(FILE_OR_ADDRESS, "", text, flags=re.ASCII))
    return {word for word in words if not word.isupper() or word == "JST"} - ALLOWED


def english_on(page):
    assert page.evaluate("document.documentElement.lang") == "ja"
    return {word for frame in page.frames for word in english(frame.evaluate(WORDS))}


def test_the_search_finds_english(service, page):
    page.goto(service.url)
    page.evaluate("document.querySelector('main').append('10 cm/s の a.csv は not found です')")
    assert english_on(page) >= {"not", "found"} and not english("10 cm/s の a.csv")


def test_the_first_pages_and_the_forms(service, page):
    found = {}
    for path in ("/", "/ui/processes", *(f"/ui/processes/{name}" for name in PROCESSES)):
        page.goto(service.url + path)
        found[path] = english_on(page)
    assert not {path: words for path, words in found.items() if words}


def test_every_flags_words():
    flags = (warnings.FLAGS | warnings.BASES).values()
    assert not english(re.sub("`.*?`", "", " ".join(flag.short.ja + flag.meaning.ja for flag in flags)))


def test_results_with_their_warnings_and_notes(service, page, tmp_path):
    table = inline(TABLE + "熊本県,名無し,,,5.2,\n,どこか,,,4.0,9000\n", "表.csv")
    estimate = service.run("site-estimate", table=table)
    shaking = service.run("shaking-map", reports=[inline(telegram(), "電文.xml"), table], drill=True)
    for job in (estimate, shaking):
        page.goto(job.save(tmp_path / job.id, ["report"])["report"].as_uri())
        assert not english_on(page)
    page.goto(f"{service.url}/ui/jobs/{estimate.id}")
    expect(page.locator("#reading summary")).to_be_visible()
    assert not english_on(page)
    page.goto(f"{service.url}/ui/jobs/{shaking.id}")
    expect(page.locator("#drawing")).to_be_hidden()
    page.locator("#news a").wait_for()
    assert not english_on(page)
    page.click("#news a")
    expect(page.locator("#showing")).to_be_visible()
    assert not english_on(page)


FAULTY = [
    ("/", "壊れた.xml", telegram()[:600]),
    ("/", "震源.xml", telegram("VXSE52")),
    ("/", "取消.xml", telegram(cancels=True)),
    ("/", "場所なし.csv", "観測点名,計測震度\nあ,6.1\n"),
    ("/", "空.csv", " "),
    (ESTIMATE, "単位.csv", "観測点名,計測震度,最大加速度\n益城町宮園,6.7,8.991\n西原村小森,6.6,9.04\n"),
    (ESTIMATE, "見出し.csv", "どこ,ゆれ\n益城町宮園,6.7\n"),
]


def test_errors(service, page):
    for path, name, content in FAULTY:
        page.goto(service.url + path)
        upload(page, "#file", name, content.encode())
        expect(page.locator("#problem")).to_be_visible()
        assert not english_on(page), page.inner_text("#problem")
    page.goto(f"{service.url}/ui/processes/wave-simulation", wait_until="networkidle")
    for name, value in (("magnitude", "7"), ("distance_km", "30")):
        page.fill(f"#{name}", value)
    page.click("#more summary")
    page.fill("#duration_s", "2")
    page.click("#run")
    expect(page.locator("#duration_s-error .ja")).to_contain_text("」: 2秒では")
    assert not english_on(page)
    forgive(page, 400)


@pytest.mark.slow
@pytest.mark.parametrize("process", PROCESSES)
def test_each_examples_result(service, page, process):
    example(page, service, process)
    expect(page.locator("#drawing")).to_be_hidden()
    assert not english_on(page)
