import subprocess
import sys
import zipfile

import pytest

from tests.support import DEMO, ENVIRONMENT, ROOT, cli


def test_the_demo_runs_from_a_built_wheel(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True
    )
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
    where = [sys.executable, "-c", "import jishindo; print(jishindo.__file__)"]
    path = {"PYTHONPATH": str(tmp_path / "site")}
    assert subprocess.check_output(where, env=ENVIRONMENT | path, text=True).startswith(str(tmp_path))
    result = cli("demo", "--out", "out", cwd=tmp_path, **path)
    assert result.returncode == 0, result.stderr
    assert "益城町宮園, 637.4 cm/s" in result.stdout
    assert len([path for path in (tmp_path / "out").iterdir() if path.is_file()]) == 7
    assert "Strongest: Mashiki-machi, Nishihara-mura" in result.stdout
    assert {"report.html", "municipalities.csv", "shaking-map.nc"} <= {
        path.name for path in (tmp_path / "out/shaking-map").iterdir()
    }


def test_run_list_fetch_remove(service, tmp_path):
    server = {"JISHINDO_SERVER": service.url}
    (tmp_path / "t.csv").write_text("name,municipality,intensity,pga_gal\n[/red]\x1b[2J,[bold],6.7,899.1")
    result = cli("run", "site-estimate", "table=@t.csv", "--only", "sites", cwd=tmp_path, **server)
    assert "[/red]" in result.stdout and "[bold]" in result.stdout and "\x1b" not in result.stdout
    (folder,) = tmp_path.glob("jishindo-*")
    assert [path.name for path in folder.iterdir()] == ["sites.csv"]
    short_id = folder.name.removeprefix("jishindo-")
    assert short_id in cli("jobs", **server).stdout
    assert cli("fetch", short_id, "--out", tmp_path / "again", **server).returncode == 0
    assert (tmp_path / "again/sites.csv").read_bytes() == (folder / "sites.csv").read_bytes()
    assert cli("remove", short_id, **server).returncode == 0
    assert short_id not in cli("jobs", **server).stdout


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run", "nope"], "no process 'nope'"),
        (["run", "site-estimate", "table=@nope.csv"], "no file nope.csv"),
        (["run", "site-estimate", "table"], "NAME=VALUE"),
        (["run", "site-estimate", f"table={DEMO}"], "with the @"),
        (["run", "site-estimate", f"table=@{ROOT / 'Makefile'}"], "形式を判別できません"),
        (["jobs", "--server", "http://127.0.0.1:abc"], "not a service's address"),
        (["fetch", "zzz"], "No jobs"),
        (["serve", "--host", "example.invalid"], "loopback only"),
        (["worker", "--data-dir", "nope"], "No service has run"),
    ],
)
def test_mistakes_get_a_message(service, tmp_path, arguments, words):
    result = cli(*arguments, cwd=tmp_path, JISHINDO_SERVER=service.url)
    assert result.returncode and words in result.stderr and "Traceback" not in result.stderr


def test_a_port_in_use(service, tmp_path):
    result = cli("serve", "--port", service.url.rsplit(":", 1)[1], "--data-dir", tmp_path)
    assert result.returncode == 1 and "--port" in result.stderr


def test_processes_lists_the_inputs():
    assert "table=@FILE" in cli("processes").stdout
