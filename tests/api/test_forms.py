"""The other jobs' forms and results, and the job list, in a browser."""

import re

import pytest
from playwright.sync_api import expect

from jishindo.processes import PROCESSES
from jishindo_api.web import forms
from tests.browsing import ESTIMATE, TABLE, example, forgive, upload
from tests.support import until

JAPANESE = re.compile("[ぁ-んァ-ン一-龥]")


ONWARD = {
    "hazard-grid": {"count": "2"},
    "wave-model-fit": {"magnitude": "６．５", "distance_km": "30"},
    "wave-library": {"magnitude": "6.5", "depth_km": "15", "distance_km": "30"},
    "green-function-fit": {"magnitude": "6", "distance_km": "20、40", "count": "2"},
}


@pytest.mark.slow
@pytest.mark.parametrize("process", PROCESSES)
def test_each_example_runs_and_leads_on(service, page, process):
    example(page, service, process)
    if process == "site-estimate":
        expect(page.locator("#lead")).to_contain_text("益城町宮園")
        return
    report = page.frame_locator("#report")
    if process == "shaking-map":
        expect(report.locator("#towns tbody tr").first).to_contain_text("益城町")
        return
    expect(report.locator("img.ja").first).to_be_visible()
    page.click("#language")
    expect(report.locator("img.en").first).to_be_visible()
    assert page.locator("#report").bounding_box()["height"] > 500
    if process in ONWARD:
        page.locator("#onward a").first.click()
        expect(page.locator(".files li")).to_have_count(1)
        for name, value in ONWARD[process].items():
            page.fill(f"#{name}", value)
        page.click("#run")
        with page.expect_download(timeout=90_000) as saved:
            page.click("#waves button", timeout=90_000)
        assert saved.value.suggested_filename == "wave0.csv"
    elif process == "site-model-fit":
        page.locator("#onward a").click()
        upload(page, "#file", "t.csv", TABLE.encode())
        expect(page.locator("#warnings")).to_contain_text("a model that is not the paper's")


def test_japanese_is_drawn_on_a_machine_without_its_fonts(service, page):
    """A kanji is one em wide, and the box that stands for a missing one is narrower."""
    widths = """texts => texts.flatMap((text) => [...text.firstChild.data.matchAll(/[一-龥]/g)].map(({ index }) => {
        const range = new Range();
        range.setStart(text.firstChild, index);
        range.setEnd(text.firstChild, index + 1);
        return range.getBoundingClientRect().width / parseFloat(getComputedStyle(text).fontSize);
    }))"""
    example(page, service, "wave-prediction")
    for texts in (page.locator("nav a .ja, h1 .ja"), page.frame_locator("#report").locator("th .ja")):
        # The frame is replaced when the report arrives.
        expect(texts.first).to_be_visible()
        until(lambda texts=texts: min(texts.evaluate_all(widths), default=0) > 0.95, 30)


def test_a_kept_model_is_offered(service, page, http):
    example(page, service, "wave-library")
    page.click("#keep")
    expect(page.locator("#onward")).to_contain_text("として保存しました")
    page.goto(f"{service.url}/ui/processes/wave-prediction")
    page.select_option("select.kept", index=1)
    expect(page.locator(".files li")).to_contain_text("wave-library-")
    (kept,) = http.get("/files?role=model").json()["files"]
    assert http.delete(f"/files/{kept['sha256']}/kept").status_code == 204


@pytest.mark.slow
def test_a_kept_site_model_is_offered_and_the_example_uses_it(service, page, http):
    example(page, service, "site-model-fit")
    page.click("#keep")
    expect(page.locator("#onward")).to_contain_text("として保存しました")
    page.goto(service.url + ESTIMATE)
    page.click("#models a")
    expect(page.locator("#model")).to_be_visible()
    page.click("#example")
    expect(page.locator("#warnings")).to_contain_text("a model that is not the paper's")
    (kept,) = http.get("/files?role=model").json()["files"]
    assert http.delete(f"/files/{kept['sha256']}/kept").status_code == 204


def test_changing_the_inputs_leaves_the_defaults_blank(service, page):
    job = service.run("wave-simulation", magnitude=7, distance_km=30, count=1, periods_s=[1], vs30_m_s=400)
    page.goto(f"{service.url}/ui/processes/wave-simulation?from={job.id}")
    expect(page.locator("#vs30_m_s")).to_have_value("400")
    for name in ("magnitude", "distance_km", "vs30_m_s"):
        page.fill(f"#{name}", "")
    page.select_option("#method", "kanai-tajimi")
    page.click("#run")
    page.fill("#waves input", "０")
    with page.expect_download() as saved:
        page.click("#waves button")
    assert saved.value.suggested_filename == "wave0.csv"


def test_changing_the_inputs_still_declines_the_standing_files(service, page):
    job = service.run("shaking-map", **PROCESSES["shaking-map"].example(), population=None)
    page.goto(f"{service.url}/ui/processes/shaking-map?from={job.id}")
    expect(page.locator(".files li")).to_have_count(1)
    with page.expect_request("**/execution") as sent:
        page.click("#run")
    assert sent.value.post_data_json["inputs"]["population"] == "none"


def test_a_choice_and_a_file_in_one_field_are_refused(service, page):
    page.goto(f"{service.url}/ui/processes/wave-simulation", wait_until="networkidle")
    upload(page, "#target-file", "t.csv", b"period_s,sa_gal\n0.1,100\n1,100")
    page.select_option("#target", "building-very-rare")
    page.click("#run")
    expect(page.locator("#target-error")).to_contain_text("どちらかを取り消してください")


def test_errors_stand_beside_their_fields(service, page):
    page.goto(f"{service.url}/ui/processes/wave-simulation")
    for name, value in (("magnitude", "12"), ("distance_km", "近い")):
        page.fill(f"#{name}", value)
    page.click("#run")
    expect(page.locator("#magnitude-error")).to_contain_text("9.5以下にしてください")
    expect(page.locator("#distance_km-error")).to_contain_text("数値を入力してください")
    expect(page.locator("#magnitude")).to_be_focused()
    page.fill("#magnitude", "7")
    page.fill("#distance_km", "30")
    page.click("#more summary")
    page.fill("#duration_s", "2")
    page.click("#more summary")
    page.click("#run")
    expect(page.locator("#duration_s-error .ja")).to_be_visible()
    expect(page.locator("#magnitude-error")).to_be_hidden()
    forgive(page, 400)


@pytest.mark.slow
def test_progress_time_left_cancel_and_run_again(service, page):
    job = service.client.submit(
        "wave-simulation", {"magnitude": 7, "distance_km": 30, "count": 20_000, "seed": 5}
    )
    page.goto(f"{service.url}/ui/jobs")
    row = page.locator(f"[data-job='{job.id}']")
    expect(row).to_contain_text("残り約")
    row.locator(".cancel").click()
    expect(row).to_contain_text("中止しました")
    assert job.status()["status"] == "dismissed"
    row.locator(".again").click()
    page.locator("#controls .cancel").click()
    expect(page.locator("#state")).to_contain_text("中止しました")
    assert job.id not in page.url
    page.click("#share")
    expect(page.locator("#shared input")).to_have_value(page.url)
    page.get_by_role("link", name="入力を変更").click()
    expect(page.locator("#seed")).to_have_value("5")


@pytest.mark.parametrize("process", PROCESSES.values(), ids=lambda each: each.id)
def test_every_input_and_output_has_its_words(process):
    fields = [field for group in forms.form(process) for field in group]
    assert {field.name for field in fields} == set(process.inputs.model_fields)
    assert all(field.help.en and field.help.ja.strip() and field.label.ja for field in fields)
    assert all(output.description.ja.strip() for output in process.outputs)
    assert JAPANESE.search(process.description.ja) and process.example()
