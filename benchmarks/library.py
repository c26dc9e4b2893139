"""Jobs with no server, beside the same jobs on two workers: `python -m benchmarks.library`."""

import tempfile
from functools import partial
from pathlib import Path

import jishindo
from benchmarks.measure import heading, row, seconds
from jishindo.examples import made_up, zipped
from tests.support import DEMO, Service, cli

COMMANDS = {
    "site-estimate": [f"table=@{DEMO}"],
    "shaking-map": [f"reports=@{DEMO}"],
    "wave-simulation": ["magnitude=7", "distance_km=30"],
}


def command(*arguments: str) -> None:
    cli("run", *arguments).check_returncode()


def main() -> None:
    heading()
    heavy = {
        "wave-simulation": ("5,000 waves", {"magnitude": 7, "distance_km": 30, "count": 5000, "seed": 1}),
        "record-analysis": ("300 records", {"records": zipped(made_up.strong_records(30, 10))}),
    }
    with tempfile.TemporaryDirectory() as name:
        for process, inputs in COMMANDS.items():
            taken_s = seconds(partial(command, process, *inputs, "--out", name), 3)
            row(f"`jishindo run {process}`, every output", f"{taken_s:.1f} s", "3 s", taken_s < 3)
        with Service(Path(name, "data"), workers=2) as service:
            for process, (work, inputs) in heavy.items():
                there_s = seconds(partial(service.run, process, **inputs), 3)
                here_s = seconds(partial(jishindo.run, process, inputs), 3)
                row(work, f"{here_s:.1f} s: {here_s / there_s:.2f} × the service's {there_s:.1f} s")


if __name__ == "__main__":
    main()
