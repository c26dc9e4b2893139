"""Only an administrator sets what serves everyone's jobs."""

import pytest
from playwright.sync_api import expect

from jishindo.examples import inline
from jishindo.jobs.uploads import Uploads
from jishindo_api.http.standing import kinds
from tests.browsing import ESTIMATE, forgive, upload, watched_page
from tests.support import cli, table

TABLE = "name,intensity,pga_gal\n役場,6.0,500\n"
KUMAMOTO, TOKYO = "name,lat,lon\n役場,32.783,130.817\n", "name,lat,lon\n役場,35.69,139.69\n"


def latitude(client, **inputs):
    job = client.submit("site-estimate", {"table": inline(TABLE), **inputs}).wait(timeout_s=60)
    return table(job, "sites")[0]["lat"][:5]


def stored(http, text, name):
    return http.post("/files", params={"name": name}, content=text).json()


@pytest.fixture(autouse=True)
def nothing_left(offices):
    yield
    for file in offices.chief.get("/standing-files").json()["stations"]["files"]:
        offices.chief.delete(f"/standing-files/stations/{file['sha256']}")
    for http in (offices.north, offices.south):
        for file in http.get("/files").json()["files"]:
            http.delete(f"/files/{file['sha256']}/kept")


def test_an_administrators_directory_serves_every_token_that_does_not_decline_it(offices):
    north, file = offices.clients["north"], stored(offices.chief, KUMAMOTO, "県.csv")
    path = f"/standing-files/stations/{file['sha256']}?name=県.csv"
    assert latitude(north) == ""
    theirs = stored(offices.north, TOKYO, "都.csv")
    assert offices.north.put(f"/standing-files/stations/{theirs['sha256']}").status_code == 403
    assert offices.chief.put(path).is_success and latitude(north) == "32.78"
    job = north.submit("site-estimate", {"table": inline(TABLE)}).wait()
    assert [each["name"] for each in job.summary()["inputs"]["stations"]] == ["県.csv"]
    assert latitude(north, stations=theirs) == "35.69"
    assert latitude(north, stations=None) == latitude(north, stations="none") == ""
    assert offices.north.delete(path).status_code == 403
    assert offices.chief.delete(f"/files/{file['sha256']}").status_code == 409
    assert offices.chief.delete(path).status_code == 204 and latitude(north) == ""


def test_a_file_is_checked_when_it_is_set(offices):
    file = stored(offices.chief, "a,b\n1,2", "memo.csv")
    answer = offices.chief.put(f"/standing-files/stations/{file['sha256']}?name=memo.csv")
    assert answer.status_code == 400 and "memo.csv" in answer.json()["detail_ja"]
    assert "stations" in offices.chief.put(f"/standing-files/other/{file['sha256']}").json()["detail"]
    assert offices.chief.get("/standing-files").json()["stations"]["files"] == []


def test_the_command(offices, tmp_path):
    def standing(*arguments, name="chief"):
        return cli("standing", *arguments, "--server", offices.url, JISHINDO_TOKEN=offices.tokens[name])

    (path := tmp_path / "県.csv").write_text(KUMAMOTO, encoding="utf-8")
    assert "--admin" in standing("add", "stations", path, name="north").stderr
    assert standing("add", "stations", path).returncode == 0 and "県.csv" in standing("list").stdout
    assert standing("remove", "stations", "県.csv").returncode == 0
    assert offices.chief.get("/standing-files").json()["stations"]["files"] == []


def test_on_the_pages_a_shared_directory_does_not_attach_itself_and_a_standing_one_does(offices, browser):
    shared = stored(offices.south, TOKYO, "都.csv")
    offices.south.put(f"/files/{shared['sha256']}/kept?role=stations&shared=true&name=都.csv")
    assert latitude(offices.clients["north"], stations=shared) == "35.69"

    def open_as(name):
        page.context.add_cookies(
            [{"name": "jishindo_token", "value": offices.tokens[name], "url": offices.url}]
        )
        page.goto(offices.url)
        expect(page.locator("#standing-stations li")).to_be_visible()

    def source_of_an_estimate():
        open_as("north")
        assert not page.locator("#standing input, #standing button").count()
        page.goto(offices.url + ESTIMATE)
        upload(page, "#file", "table.csv", TABLE.encode())
        expect(page.locator("#source")).to_contain_text("table.csv")
        return page.inner_text("#source")

    with watched_page(browser, offices.url) as page:
        assert "観測点一覧" not in source_of_an_estimate()
        open_as("chief")
        upload(page, "#standing-stations input", "県.csv", KUMAMOTO.encode())
        expect(page.locator("#standing-stations li")).to_contain_text("県.csv")
        assert "観測点一覧 県.csv ·" in source_of_an_estimate()
        # No bulk worker.
        forgive(page, 503)


def test_a_job_that_declined_them_declines_them_when_it_is_run_again(offices):
    north, file = offices.clients["north"], stored(offices.chief, KUMAMOTO, "県.csv")
    jobs = [
        north.submit("site-estimate", {"table": inline(TABLE), **each}).wait(timeout_s=60)
        for each in ({}, {"stations": None})
    ]
    offices.chief.put(f"/standing-files/stations/{file['sha256']}?name=県.csv")
    again = [offices.north.get(f"/jobs/{job.id}/inputs").json()["inputs"] for job in jobs]
    assert [latitude(north, **inputs) for inputs in again] == ["32.78", ""]


def test_only_a_standing_file_may_be_huge_on_the_urgent_queue(offices):
    def queue(**inputs):
        job = offices.clients["north"].submit("site-estimate", {"table": inline(TABLE), **inputs})
        found = job_store.get(job.id).queue
        job.remove()
        return found

    job_store, notes = offices.job_store(), "".join(f"{n},32.7,130.8,{'x' * 5000}\n" for n in range(1100))
    file = stored(offices.north, "name,lat,lon,note\n" + notes, "own.csv")
    assert job_store.announce("idle", ["bulk"], 1, 60)
    try:
        assert queue(stations=file) == "bulk"
        Uploads(job_store).add_standing("stations", file["sha256"], "own.csv", "chief")
        assert queue() == "urgent"
    finally:
        job_store.retire("idle")
        Uploads(job_store).remove_standing("stations", file["sha256"])
        offices.north.delete(f"/files/{file['sha256']}")


def test_every_kind_takes_several_files():
    assert all(each.inputs.takes_many(kind) for kind, takers in kinds().items() for each in takers)
