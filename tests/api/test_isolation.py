"""Nothing that the API reads can take its memory or its threads."""

import json
import os
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor

import openpyxl
import pytest

from jishindo_api import isolation
from tests.support import DEMO, until

EXECUTE = "/processes/site-estimate/execution"


def peak_mb(service):
    """Of the process that answers requests."""
    (worker,) = service.running("gunicorn")[0].children()
    with open(f"/proc/{worker.pid}/status") as status:  # noqa: PTH123
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 1000


@pytest.mark.parametrize(
    ("function", "arguments", "words"),
    [
        (bytearray, [3 << 30], "2 GiB of memory"),
        (os.abort, [], "memory"),
        (time.sleep, [30], "more than 1 s"),
    ],
)
def test_a_reading_that_goes_too_far_ends_alone(function, arguments, words):
    lane = isolation.Lane(limit_s=1)
    first = lane.call("", 1, os.getpid)
    assert lane.call("", 1, os.getpid) == first != os.getpid()
    with pytest.raises(isolation.TooHeavy, match=words):
        lane.call("", 1, function, *arguments)
    assert lane.call("", 1, os.getpid) != first


def test_one_token_leaves_a_child_for_the_others(tmp_path):
    lane, pipe = isolation.Lane(limit_s=60), tmp_path / "pipe"
    os.mkfifo(pipe)
    with ThreadPoolExecutor() as threads:
        held = threads.submit(lane.call, "north", 1, pipe.read_bytes)
        with pipe.open("wb"):
            with pytest.raises(isolation.Busy):
                lane.call("north", 0.1, os.getpid)
            assert lane.call("south", 0.1, abs, -1) == 1
        assert held.result() == b""


def test_a_small_workbook_with_a_far_cell_leaves_the_api_as_it_was(offices, tmp_path):
    book = openpyxl.Workbook()
    for row in (["name", "intensity", "pga_gal"], ["a", 6.0, 500]):
        book.active.append(row)
    book.active["XFD1048576"] = "."
    book.save(path := tmp_path / "far.xlsx")
    assert zipfile.is_zipfile(path) and path.stat().st_size < 6000
    client, before = offices.clients["chief"], offices.running("gunicorn")
    file = client.upload(path)
    for query in ("", "&role=stations"):
        found = offices.chief.get(f"/files/{file['sha256']}/preview?name=far.xlsx{query}").json()
        assert found.keys() & {"columns", "stations", "error"}
    body = {"inputs": {"magnitude": 6, "distance_km": 20, "target": file}}
    assert offices.chief.post("/processes/wave-simulation/execution", json=body).status_code == 400
    assert offices.running("gunicorn") == before and peak_mb(offices) < 400


@pytest.mark.slow
def test_bodies_are_bounded(offices):
    http, before = offices.chief, peak_mb(offices)
    assert http.post(EXECUTE, content=bytes(17 << 20)).status_code == 413
    fields = {f"field{n}": (None, "x" * 2**20) for n in range(17)}
    assert http.post(EXECUTE, files=fields).status_code == 413
    assert (
        http.post(
            EXECUTE, content=b"--a\r\n", headers={"Content-Type": "multipart/form-data; boundary=a"}
        ).status_code
        == 400
    )
    # Each of these is 25 MB once it is parsed, and a message about every item would be far more.
    body = json.dumps({"inputs": {"periods_s": [[]] * 400_000}}, separators=(",", ":"))
    with ThreadPoolExecutor(12) as threads:
        answers = list(
            threads.map(lambda _: http.post("/processes/wave-simulation/execution", content=body), range(12))
        )
    assert {each.status_code for each in answers} <= {400, 413} and peak_mb(offices) < before + 200
    assert until(lambda: http.post(EXECUTE, files={"table": DEMO.read_bytes()}).status_code == 201)
