"""OGC API - Processes, against the running service."""

import base64
import hashlib

import pytest
from openapi_schema_validator import OAS30Validator
from openapi_spec_validator import validate
from owslib.ogcapi.processes import Processes

from jishindo.examples import inline
from tests.support import DEMO, table

EXECUTE = "/processes/site-estimate/execution"
TABLE = inline("name,intensity,pga_gal\na,6.7,899.1")


def problem(response, status):
    assert (response.status_code, response.headers["content-type"]) == (status, "application/problem+json")
    assert response.json()["status"] == status
    return response.json()


def test_owslib_lists_describes_and_executes(service):
    ogc = Processes(service.url)
    assert "site-estimate" in [process["id"] for process in ogc.processes()]
    description = ogc.process("site-estimate")
    assert (description["inputs"]["table"]["minOccurs"], description["inputs"]["event"]["minOccurs"]) == (
        1,
        0,
    )
    assert ogc.api()["info"]["title"] == "jishindo"
    assert any(name.endswith("/conf/core") for name in ogc.conformance()["conformsTo"])
    status = ogc.execute(
        "site-estimate", {"table": {"href": service.client.upload(DEMO)["href"]}}, async_=True
    )
    assert ogc.response_headers["Location"] == f"{service.url}/jobs/{status['jobID']}"
    job = service.client.job(status["jobID"]).wait()
    assert job.results().keys() == description["outputs"].keys()
    assert table(job, "sites")[0]["name"] == "益城町宮園"


def test_the_openapi_document_is_valid_and_true(service, http):
    document = http.get("/openapi.json").json()
    validate(document)
    job = service.run("site-estimate", table=TABLE)
    mapped = service.run("shaking-map", **http.get("/processes/shaking-map/example").json()["inputs"])
    (earthquake,) = http.get("/earthquakes", params={"jobID": mapped.id}).json()["earthquakes"]
    for path, item in document["paths"].items():
        if "get" in item and "{output}" not in path and "{sha256}" not in path and path != "/metrics":
            answer = http.get(
                path.format(jobID=job.id, processID="site-estimate", earthquakeID=earthquake["id"])
            )
            schema = item["get"]["responses"][str(answer.status_code)]["content"]["application/json"][
                "schema"
            ]
            OAS30Validator(schema | {"components": document["components"]}).validate(answer.json())
    mapped.remove()


def test_the_docs_page_works_offline(service, page):
    page.goto(f"{service.url}/docs/")
    page.click(f"[data-path='{EXECUTE}']")
    page.click("text=Try it out")
    page.set_input_files("tr[data-property-name=table] input[type=file]", DEMO)
    page.click("button.execute")
    status = page.inner_text(".live-responses-table .microlight")
    job = service.client.job(status.split('"')[3]).wait()
    assert job.summary()["rows"]["used"] == 12


def test_upload(http):
    answer = http.post("/files", params={"name": "../震度\r\n一覧.csv"}, content=b"abc")
    stored = answer.json()
    assert answer.status_code == 201
    assert (stored["name"], stored["size"], stored["sha256"]) == (
        "震度一覧.csv",
        3,
        hashlib.sha256(b"abc").hexdigest(),
    )
    assert http.get(stored["href"]).content == b"abc"


def test_a_file_can_come_inline(service):
    content = base64.b64encode("観測点名,計測震度\n益城町,6.7".encode("cp932")).decode()
    job = service.run("site-estimate", table={"value": content, "encoding": "base64"})
    assert table(job, "sites")[0]["name"] == "益城町"


@pytest.mark.parametrize(
    ("inputs", "field", "words"),
    [
        ({}, "table", "is required"),
        ({"table": "sites.csv"}, "table", "must be a file"),
        ({"table": [TABLE, TABLE]}, "table", "one file"),
        ({"table": {"href": "/files/" + "0" * 64}}, "table", "no upload"),
        ({"table": {"href": "/files/.."}}, "table", "no upload"),
        ({"table": {"href": "file:///no/such/file"}}, "table", "fetches nothing else"),
        ({"table": {"name": "a", "sha256": "../store.json", "size": 1}}, "table", "must be a file"),
        ({"table": TABLE, "evnt": "all"}, "evnt", "is not an input"),
        ({"table": TABLE, "event": "yesterday"}, "event", "time in JST"),
        ({"table": TABLE, "event": "2016-04-15T16:25Z"}, "event", "time in JST"),
        ({"table": TABLE, "event": "2016-13-16T01:25"}, "event", "month"),
    ],
)
def test_bad_inputs_name_the_field(http, inputs, field, words):
    document = problem(http.post(EXECUTE, json={"inputs": inputs}), 400)
    assert [error["field"] for error in document["errors"]] == [field] and words in document["detail"]


@pytest.mark.parametrize(
    "body", [b"", b"{", b"[]", b'{"inputs": 3}', b"\xff", b'{"inputs": {"\\ud800": 1}}', b"[" * 5000]
)
def test_a_bad_body(http, body):
    assert problem(http.post(EXECUTE, content=body), 400)["detail"]


def test_what_does_not_exist(service, http):
    assert problem(http.get("/processes/nope"), 404)["type"].endswith("/no-such-process")
    assert problem(http.get("/jobs/nope"), 404)["type"].endswith("/no-such-job")
    assert (
        "sites"
        in problem(http.get(f"/jobs/{service.run('site-estimate', table=TABLE).id}/results/x"), 404)["detail"]
    )
    assert problem(http.get("/nope"), 404) and problem(http.put("/jobs"), 405)
    for query in ("limit=0", "limit=x", "status=done", "datetime=x", "minDuration=nan"):
        assert problem(http.get(f"/jobs?{query}"), 400)["detail"].startswith(query.split("=")[0])


def test_a_failed_jobs_results_give_the_cause(service, http):
    job = service.client.submit("site-estimate", {"table": inline("hello", "memo.txt")})
    with pytest.raises(Exception, match="unknown format"):
        job.wait()
    document = problem(http.get(f"/jobs/{job.id}/results"), 422)
    assert document["type"] == "InvalidParameterValue"
    assert document["detail"].startswith("memo.txt: unknown format") and "形式" in document["detail_ja"]


def test_the_job_list_pages_and_filters(service, http):
    ids = [service.run("site-estimate", table=TABLE).id for _ in range(3)][::-1]
    first = http.get("/jobs?limit=2&status=successful&processID=site-estimate").json()
    second = http.get(next(link["href"] for link in first["links"] if link["rel"] == "next")).json()
    assert [job["jobID"] for job in first["jobs"] + second["jobs"]][:3] == ids
    since = http.get("/jobs", params={"datetime": first["jobs"][1]["created"] + "/.."}).json()
    assert [job["jobID"] for job in since["jobs"]] == ids[:2]
    assert http.get("/jobs?minDuration=9999").json()["jobs"] == []


def test_a_raw_response_is_links(service, http):
    job_id = http.post(EXECUTE, json={"inputs": {"table": TABLE}, "response": "raw"}).json()["jobID"]
    service.client.job(job_id).wait()
    answer = http.get(f"/jobs/{job_id}/results")
    assert answer.status_code == 204 and "/results/sites>" in answer.headers["link"]


def test_delete_removes_a_finished_job_and_cancel_does_not(service, http):
    job = service.run("site-estimate", table=TABLE)
    assert job.cancel()["status"] == "successful" and job.read("sites")
    assert http.delete(f"/jobs/{job.id}").json()["status"] == "dismissed"
    assert problem(http.get(f"/jobs/{job.id}"), 404)
    assert not (service.data_dir / "jobs" / job.id).exists()


def test_other_sites_cannot_drive_the_service(http):
    assert problem(http.post(EXECUTE, json={"inputs": {"table": TABLE}}, headers={"Origin": "null"}), 403)
    assert problem(http.get("/jobs", headers={"Host": "other.invalid"}), 403)


def test_a_download_can_be_resumed(service, http):
    waves = service.run("wave-simulation", magnitude=6, distance_km=20, count=2, periods_s=[0.5])
    results = f"/jobs/{waves.id}/results"
    for path in (
        f"{results}/waves",
        f"{results}/waves?format=csv&waves=0",
        service.client.upload(DEMO)["href"],
    ):
        whole = http.get(path)
        part = http.get(path, headers={"Range": "bytes=100-", "If-Range": whole.headers["ETag"]})
        assert (part.status_code, part.content) == (206, whole.content[100:])
        assert http.get(path, headers={"Range": "bytes=5-9"}).content == whole.content[5:10]
        assert http.get(path, headers={"Range": "bytes=100-", "If-Range": '"other"'}).content == whole.content
        beyond = http.get(path, headers={"Range": "bytes=999999999-"})
        assert problem(beyond, 416) and beyond.headers["Content-Range"] == f"bytes */{len(whole.content)}"


def test_outputs_can_be_selected_and_plain_inputs_wrapped(service, http):
    inputs = {"magnitude": {"value": 6}, "distance_km": 20, "count": 2, "periods_s": [{"value": 0.5}, 1]}
    body = {"inputs": inputs, "outputs": {"measures": {"transmissionMode": "reference"}}}
    path = "/processes/wave-simulation/execution"
    job = service.client.job(http.post(path, json=body).json()["jobID"]).wait()
    assert list(job.results()) == ["measures"]
    assert [job.summary()["inputs"][name] for name in ("magnitude", "periods_s")] == [6, [0.5, 1]]
    unknown = service.client.job(http.post(path, json=body | {"outputs": {"result": {}}}).json()["jobID"])
    assert {"measures", "waves", "summary"} < unknown.wait().results().keys()
