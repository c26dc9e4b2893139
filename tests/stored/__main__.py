"""Writes the fixtures of the installed version, or with an argument, of the checkout there."""

import json
import os
import sys
import tarfile
import tempfile
from pathlib import Path

from jishindo.examples import inline, made_up, zipped
from jishindo.processes import PROCESSES
from tests.stored import FOLDER, MODELS
from tests.support import Service, cli, fingerprint, until

WAVES = {"magnitude": 6, "distance_km": 20, "count": 2, "periods_s": [0.2, 1], "seed": 1}
SMALLER = {
    "wave-simulation": WAVES,
    "wave-library": {"records": zipped(made_up.strong_records(4, 2))},
    "green-function-fit": {"count": 2},
    "green-synthesis": {"count": 1, "distance_km": 25, "periods_s": [0.2, 1]},
}
NOT_DATA = ("password", "url", "valkey.conf", "server.log", "lock", "tokens.lock")


def fill(service, target, expected):
    client = service.client
    for process in (each["id"] for each in client.processes()):
        job = service.run(process, **PROCESSES[process].example() | SMALLER.get(process, {}))
        expected["done"][job.id] = fingerprint(job)
        if process in MODELS:
            (target / f"{process}.{MODELS[process]}").write_bytes(job.read("model"))
    failed = client.submit("site-estimate", {"table": inline("no table")})
    until(lambda: failed.status()["status"] == "failed")
    expected["failed"] = {failed.id: failed.status()["message"]}


def bare(entry):
    # The made-up records that the fits were given are large, and can be made again.
    if Path(entry.name).name in NOT_DATA or ("uploads" in entry.name and entry.size > 20_000):
        return None
    return entry.replace(uid=0, gid=0, uname="", gname="", deep=False)


def main(checkout=None):
    paths = [str(Path(checkout, part)) for part in ("api", "worker", "shared")] if checkout else []
    environment = {"PYTHONPATH": os.pathsep.join(paths)}
    (target := FOLDER / cli("--version", **environment).stdout.strip()).mkdir()
    expected = {"done": {}}
    with tempfile.TemporaryDirectory(prefix="jishindo-") as folder:
        if token := cli("tokens", "add", "office", "--data-dir", folder, **environment).stdout.strip():
            os.environ["JISHINDO_TOKEN"] = expected["token"] = token
        with Service(folder, workers=2, **environment) as service:
            fill(service, target, expected)
        with Service(folder, workers=0, **environment) as service:
            expected["waiting"] = service.client.submit("wave-simulation", WAVES).id
            redis = service.job_store().redis
            redis.bgrewriteaof()
            until(lambda: not redis.info()["aof_rewrite_in_progress"])
        with tarfile.open(target / "data.tar.xz", "w:xz") as archive:
            archive.add(folder, ".", filter=bare)
    (target / "expected.json").write_text(json.dumps(expected, indent=1, ensure_ascii=False) + "\n")


main(*sys.argv[1:])
