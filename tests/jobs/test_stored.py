"""What each release stored must open whole."""

import json
import tarfile

import pytest

from jishindo import __version__
from jishindo.processes import PROCESSES
from tests.stored import FOLDER, MODELS, model_files
from tests.support import Service, fingerprint, frame, until

VERSIONS = sorted(path.parent.name for path in FOLDER.glob("*/expected.json"))
USES = {
    "station-terms-fit": ("shaking-map", "terms", {}, "sites", "sv12_cm_s"),
    "site-model-fit": ("site-estimate", "model", {}, "sites", "sv12_cm_s"),
    "wave-model-fit": ("wave-simulation", "model", {"count": 2, "seed": 1}, "measures", "pga_gal"),
    "wave-library": (
        "wave-prediction",
        "library",
        {"sites": None, "distance_km": 30},
        "scores",
        "pga_gal",
    ),
    "green-function-fit": (
        "green-synthesis",
        "green_function",
        {"record": None, "count": 1, "seed": 1},
        "measures",
        "pga_gal",
    ),
}


def test_this_version_has_its_fixtures():
    assert __version__ in VERSIONS


@pytest.mark.slow
@pytest.mark.parametrize("version", VERSIONS)
def test_a_data_folder(version, tmp_path, monkeypatch):
    expected = json.loads((FOLDER / version / "expected.json").read_text())
    with tarfile.open(FOLDER / version / "data.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    monkeypatch.setenv("JISHINDO_TOKEN", expected.get("token", ""))
    # 0.1.0 promised that nothing expires.
    days = "0.0001" if version == "0.1.0" else "1000000"
    with Service(tmp_path, workers=2, JISHINDO_KEEP_DAYS=days) as service:
        client = service.client
        assert len(frame(client.job(expected["waiting"]).wait(timeout_s=120), "measures")) == 2
        for job_id, digests in expected["done"].items():
            job = client.job(job_id)
            assert digests.items() <= fingerprint(job).items() and job.summary()["version"] == version
            # Those that are made on request are made now, from the old files.
            assert all(job.read(output) for output in job.results())
        for job_id, message in expected["failed"].items():
            assert client.job(job_id).status()["message"] == message
        assert len(client.jobs(100)) == len(expected["done"]) + 2
        if "token" in expected:
            # What it stored then counts against its quota now.
            old = {f"job:{job_id}" for job_id in expected["done"]}
            owner = client.jobs(1)[0]["owner"]
            until(lambda: service.job_store().redis.exists("jishindo:use-counted"))
            charges = service.job_store().charges(owner)
            assert old <= charges.keys() and any(item.startswith("upload:") for item in charges)


@pytest.mark.parametrize(
    ("fit", "path"),
    [(fit, path) for fit in MODELS for path in model_files(fit)],
    ids=lambda each: str(each)[-28:],
)
def test_a_model_file(service, fit, path):
    process, name, changes, output, column = USES[fit]
    job = service.run(process, **PROCESSES[process].example() | changes | {name: path})
    assert frame(job, output)[column].min() > 0 and path.name in json.dumps(job.summary()["inputs"][name])
