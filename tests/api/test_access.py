"""Tokens, ownership, callbacks, expiry, limits and what an operator watches."""

import hashlib
import json
import queue
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from playwright.sync_api import expect
from prometheus_client.parser import text_string_to_metric_families

from jishindo import Client, JobError
from jishindo.examples import inline
from tests.browsing import forgive, watched_page
from tests.support import DEMO, Service, cli, refusal, until

ESTIMATE, WAVES = "/processes/site-estimate/execution", "/processes/wave-simulation/execution"
TABLE = {"table": inline("name,intensity,pga_gal\na,6.0,500\n")}
SCENARIO = {"magnitude": 6, "distance_km": 20}


@pytest.fixture(scope="module")
def listener():
    """A web server that notes what is posted to it. `/flaky` fails once, and `/moved` redirects."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            self.send_response(
                307
                if self.path == "/moved"
                else 500
                if self.path == "/flaky" and "/flaky" not in paths
                else 204
            )
            self.send_header("Location", "/elsewhere")
            self.end_headers()
            paths.append(self.path)
            server.calls.put((self.path, self.headers["Link"], body))

        def do_GET(self):
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.calls, server.paths, server.host = (
            queue.Queue(),
            (paths := []),
            f"127.0.0.1:{server.server_port}",
        )
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture(scope="module")
def guarded(tmp_path_factory, listener):
    """With no bulk worker, so that bulk jobs stay in the queue."""
    folder = tmp_path_factory.mktemp("guarded")
    tokens = {
        name: cli("tokens", "add", name, "--data-dir", folder).stdout.strip() for name in ("north", "南部")
    }
    settings = {
        "JISHINDO_CALLBACK_HOSTS": listener.host,
        "JISHINDO_MOST_JOBS": "3",
        "JISHINDO_TOKEN_JOBS": "100",
        "JISHINDO_LOG": "json",
    }
    with (folder / "log").open("w") as log, Service(folder, workers=0, log=log, **settings) as service:
        service.tokens = tokens
        service.north, service.south = (Client(service.url, token=token) for token in tokens.values())
        yield service


@pytest.fixture
def north(guarded):
    with guarded.http(headers={"Authorization": f"Bearer {guarded.tokens['north']}"}) as http:
        yield http


def test_every_route_but_health_needs_a_token(guarded, north):
    paths = north.get("/openapi.json").json()["paths"]
    with guarded.http() as stranger:
        for path, methods in paths.items():
            for method in methods:
                for headers in ({}, {"Authorization": "Bearer jsd_wrong"}, {"Cookie": "jishindo_token="}):
                    status = stranger.request(method, path, headers=headers).status_code
                    assert status == (503 if path == "/health" else 401), path
        assert (
            stranger.get("/ui/jobs", headers={"Accept": "text/html"}).headers["Location"]
            == "/ui/sign-in?next=%2Fui%2Fjobs"
        )
    # Behind a proxy, the name is not localhost.
    assert north.get("/jobs", headers={"Host": "jishindo.invalid"}).status_code == 200
    stored = b"".join(path.read_bytes() for path in guarded.data_dir.rglob("*") if path.is_file())
    assert not any(token.encode() in stored for token in guarded.tokens.values())


def test_a_revoked_token_stops_at_once_and_its_name_keeps_the_jobs(guarded):
    def tokens(*arguments):
        return cli("tokens", *arguments, "--data-dir", guarded.data_dir)

    first = tokens("add", "east").stdout.strip()
    job = Client(guarded.url, token=first).submit("site-estimate", TABLE).wait()
    assert "revoke it first" in tokens("add", "east").stderr and " east\n" in tokens("list").stdout
    assert tokens("revoke", "east").returncode == 0 and refusal(job.status) == 401
    second = tokens("add", "east").stdout.strip()
    assert job.id[:8] in cli("jobs", "--server", guarded.url, JISHINDO_TOKEN=second).stdout


def test_jobs_and_files_are_their_tokens_until_shared(guarded, north):
    upload = guarded.north.upload(DEMO)
    job = guarded.north.submit("site-estimate", {"table": upload}).wait()
    south, seen = guarded.south, guarded.south.job(job.id)
    for action in (seen.status, seen.results, seen.summary, seen.cancel, seen.keep, seen.share):
        assert refusal(action) == 404
    assert job.id not in [each["jobID"] for each in south.jobs()]
    for theirs in (upload, job.results()["sites"]):
        assert refusal(lambda theirs=theirs: south.submit("site-estimate", {"table": theirs})) == 400
    with guarded.http(headers={"Authorization": f"Bearer {guarded.tokens['南部']}"}) as http:
        for path in (
            upload["href"],
            f"/files/{upload['sha256']}/preview",
            f"/ui/jobs/{job.id}",
            f"/jobs/{job.id}/inputs",
        ):
            assert http.get(path).status_code == 404
        assert north.put(f"/files/{upload['sha256']}/kept?role=stations").is_success
        assert http.get("/files").json()["files"] == []

        assert job.share()["shared"] and seen.read("sites") == job.read("sites")
        assert refusal(seen.remove) == refusal(lambda: seen.share(False)) == 403
        assert south.submit("site-estimate", http.get(f"/jobs/{job.id}/inputs").json()["inputs"]).wait()
        job.share(False)
        assert refusal(seen.status) == 404

        north.put(f"/files/{upload['sha256']}/kept?role=stations&shared=true")
        assert [each["owner"] for each in http.get("/files").json()["files"]] == ["north"]
        assert http.delete(f"/files/{upload['sha256']}/kept").status_code == 404
        assert north.delete(f"/files/{upload['sha256']}/kept").status_code == 204

        directory = north.post("/files", content="a directory").json()
        for shared, status in ((True, 200), (False, 404)):
            north.put(f"/files/{directory['sha256']}/kept", params={"shared": shared})
            assert http.get(directory["href"]).status_code == status and http.get("/files").is_success


def test_an_upload_that_is_cut_off_is_not_stored(service):
    with socket.create_connection(("127.0.0.1", int(service.url.rpartition(":")[2]))) as connection:
        connection.sendall(b"POST /files HTTP/1.1\r\nHost: localhost\r\nContent-Length: 1000\r\n\r\ncut off")
        connection.shutdown(socket.SHUT_WR)
        assert connection.recv(12) == b"HTTP/1.1 400"
    assert not (service.data_dir / "uploads" / hashlib.sha256(b"cut off").hexdigest()).exists()


def test_signing_in_keeping_and_sharing_in_a_browser(guarded, browser):
    job = guarded.north.submit("site-estimate", {"table": DEMO}).wait()
    with watched_page(browser, guarded.url) as page:
        page.goto(f"{guarded.url}/ui/jobs/{job.id}")
        for token in ("wrong", f" {guarded.tokens['north']} "):
            page.get_by_label("トークン").fill(token)
            page.keyboard.press("Enter")
            expect(
                page.get_by_text("トークンが違う" if token == "wrong" else "に自動で削除されます")
            ).to_be_visible(timeout=60_000)
        assert page.evaluate("document.cookie") == ""
        page.get_by_label("この結果を自動削除しない").check()
        page.get_by_role("button", name="アドレスをコピー").click()
        until(lambda: page.wait_for_timeout(20) or (job.status()["kept"] and job.status()["shared"]))
        page.get_by_role("button", name="サインアウト").click()
        page.wait_for_url("**/ui/sign-in")
        page.goto(f"{guarded.url}/ui/jobs")
        expect(page.get_by_role("heading", name="サインイン")).to_be_visible()
        forgive(page, 401)
        # No bulk worker.
        forgive(page, 503)


@pytest.mark.parametrize(
    "target", ["//other.invalid", "/\\other.invalid", "https://other.invalid/", "/\t/other.invalid"]
)
def test_signing_in_leads_nowhere_else(guarded, target):
    with guarded.http() as http:
        answer = http.post("/ui/sign-in", params={"next": target}, data={"token": guarded.tokens["north"]})
    assert answer.headers["Location"] == "/"


def test_another_site_cannot_drive_a_service_on_loopback(service, browser, listener):
    job = service.run("site-estimate", table=DEMO)
    page, statuses = browser.new_page(), []
    page.goto(f"http://{listener.host}/")
    page.evaluate(
        """async ([url, body]) => {
            await fetch(`${url}/processes/site-estimate/execution`, {method: "POST", mode: "no-cors", body}).catch(() => {});
            await fetch(`${url}/jobs/JOB/results/workbook`, {mode: "no-cors"}).catch(() => {});
        }""".replace("JOB", job.id),
        [service.url, json.dumps({"inputs": TABLE})],
    )
    assert service.client.jobs(1)[0]["jobID"] == job.id and not service.job_store().steps(job.id)
    page.on("response", lambda response: statuses.append(response.status))
    with page.expect_navigation():
        page.evaluate("url => { location = url }", f"{service.url}/ui/jobs/{job.id}")
    assert statuses[0] == 200
    page.close()


def test_a_key_makes_a_repeat_safe_even_when_the_queue_is_full(guarded, north):
    # The seed is left to its default, which differs each time.
    jobs = [guarded.north.submit("wave-simulation", SCENARIO, idempotency_key=key) for key in "aab"]
    other = guarded.south.submit("wave-simulation", SCENARIO, idempotency_key="a")
    assert jobs[0].id == jobs[1].id and len({jobs[0].id, jobs[2].id, other.id}) == 3
    full = north.post(WAVES, json={"inputs": SCENARIO})
    assert full.status_code == 429 and int(full.headers["Retry-After"]) > 0
    assert guarded.north.submit("wave-simulation", SCENARIO, idempotency_key="a").id == jobs[0].id
    assert (
        refusal(lambda: guarded.north.submit("wave-simulation", SCENARIO | {"count": 2}, idempotency_key="a"))
        == 422
    )
    # The urgent queue has a limit of its own.
    assert guarded.north.submit("site-estimate", TABLE).wait()
    jobs[0].remove()
    again = guarded.north.submit("wave-simulation", SCENARIO, idempotency_key="a")
    assert again.id != jobs[0].id
    for job in (again, jobs[2], other):
        job.cancel()


def test_a_repeat_holds_when_the_job_that_it_drew_on_has_gone(guarded, north):
    source = guarded.north.submit("site-estimate", TABLE).wait()
    by_href = {"json": {"inputs": {"table": {"href": f"/jobs/{source.id}/results/sites"}}}}
    requests = {"href": by_href, "form": {"files": {"table": DEMO.read_bytes()}}}

    def submit():
        return [
            north.post(ESTIMATE, headers={"Idempotency-Key": key}, **each).json()["jobID"]
            for key, each in requests.items()
        ]

    first = submit()
    source.remove()
    assert submit() == first
    assert (
        north.post(ESTIMATE, headers={"Idempotency-Key": "form"}, files={"table": b"another"}).status_code
        == 422
    )


def test_a_japanese_domain_name_works_in_headers(north, listener):
    host = "xn--wgv71a119e.example"
    body = {"inputs": TABLE, "subscriber": {"successUri": f"http://{listener.host}/named"}}
    job = north.post(ESTIMATE, json=body, headers={"Host": host, "Origin": f"http://{host}"}).json()["jobID"]
    assert listener.calls.get(timeout=60)[1] == f'<http://{host}/jobs/{job}>; rel="monitor"'


def test_callbacks_go_to_listed_hosts_only(north, listener):
    def submit(inputs, **subscriber):
        return north.post(ESTIMATE, json={"inputs": inputs, "subscriber": subscriber})

    here = f"http://{listener.host}"
    # The same listener, by names that are not on the list.
    for uri in (
        here.replace("127.0.0.1", "localhost"),
        f"http://{listener.host}@localhost:{listener.server_port}/",
        f"ftp://{listener.host}",
        7,
    ):
        assert "JISHINDO_CALLBACK_HOSTS" in submit(TABLE, successUri=uri).json()["detail"]
    job = submit(TABLE, successUri=f"{here}/flaky", failedUri=f"{here}/failed").headers["Location"]
    for _ in range(2):
        assert listener.calls.get(timeout=60) == (
            "/flaky",
            f'<{job}>; rel="monitor"',
            north.get(f"{job}/results").json(),
        )
    job = submit({"table": inline("no table")}, failedUri=f"{here}/moved").headers["Location"]
    for _ in range(2):
        path, _, body = listener.calls.get(timeout=60)
        assert (path, body["status"]) == ("/moved", 422)
    north.delete(job)
    assert "/elsewhere" not in listener.paths


def test_metrics_and_logs_follow_the_jobs(guarded, north):
    def metric(name, **labels):
        families = text_string_to_metric_families(north.get("/metrics").text)
        return sum(
            each.value
            for family in families
            for each in family.samples
            if each.name == name and labels.items() <= each.labels.items()
        )

    before = [metric("jishindo_jobs_total", status=status) for status in ("successful", "failed")]
    job = guarded.north.submit("site-estimate", TABLE).wait()
    with pytest.raises(JobError):
        guarded.north.submit("site-estimate", {"table": inline("no table")}).wait()
    assert [metric("jishindo_jobs_total", status=status) - 1 for status in ("successful", "failed")] == before
    assert metric("jishindo_step_seconds_total", process="site-estimate", kind="plan") > 0
    assert (
        metric("jishindo_worker_processes", queue="urgent") == 1
        and metric("jishindo_open_jobs", queue="urgent") == 0
    )
    lines = [json.loads(line) for line in (guarded.data_dir / "log").read_text().splitlines()]
    assert sorted(line["message"] for line in lines if line.get("job") == job.id) == [
        "job accepted",
        "job done",
    ]


@pytest.mark.slow
def test_what_is_not_kept_expires(tmp_path):
    with (
        Service(tmp_path, workers=0, JISHINDO_KEEP_DAYS=str(4 / 86_400), JISHINDO_LEASE_S="1") as service,
        service.http() as http,
    ):
        waiting = service.client.submit("wave-simulation", SCENARIO)
        kept = service.client.submit("site-estimate", {"table": DEMO})
        assert kept.keep()["kept"]
        unused, directory = (http.post("/files", content=text).json() for text in ("unused", "directory"))
        http.put(f"/files/{directory['sha256']}/kept?role=stations")
        old = service.run("site-estimate", **TABLE)
        assert old.status()["expires"] > old.status()["finished"]
        until(
            lambda: (
                http.get(f"/jobs/{old.id}").status_code == 404 and not (tmp_path / "jobs" / old.id).exists()
            )
        )
        until(
            lambda: (
                http.get(unused["href"]).status_code == 404
                and len(list((tmp_path / "uploads").iterdir())) == 2
            )
        )
        assert http.get(directory["href"]).text == "directory" and waiting.status()["status"] == "accepted"
        assert (
            kept.read("sites")
            and http.get(http.get(f"/jobs/{kept.id}/inputs").json()["inputs"]["table"]["href"]).is_success
        )


@pytest.mark.parametrize(
    "setting", [{"JISHINDO_KEEP_DAYS": "0"}, {"JISHINDO_MOST_JOBS": "many"}, {"JISHINDO_LOG": "xml"}]
)
def test_a_bad_setting_stops_the_start(tmp_path, setting):
    done = cli("serve", "--port=0", "--data-dir", tmp_path, **setting)
    assert done.returncode == 1 and next(iter(setting)) in done.stderr
