"""The `jishindo` command."""

import io
import os
import re
import signal
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from jishindo import __version__
from jishindo.client import Client, Job, ServiceError
from jishindo.jobs.files import default_data_dir
from jishindo.jobs.remote import StoreError
from jishindo.jobs.settings import SetupError, require_unix
from jishindo.processes import PROCESSES
from jishindo_api.cli import display, standing, tokens
from jishindo_api.cli.example import example
from jishindo_api.cli.options import LOCAL, DataDir, Server
from jishindo_api.cli.watch import watch, watchers

if TYPE_CHECKING:
    from jishindo.result import Result

app = typer.Typer(
    help="jishindo (地震動): a compute service for Japanese earthquake ground motion.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.add_typer(tokens.app, name="tokens")
app.add_typer(standing.app, name="standing")
app.command()(example)
app.command()(watch)
app.command()(watchers)

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Where to save. Default: a new folder here.")]
Only = Annotated[
    list[str] | None, typer.Option(metavar="OUTPUT", help="Save only this output. Can be repeated.")
]
Export = Annotated[
    Literal["csv", "at2", "opensees", "netcdf"] | None,
    typer.Option(help="Also save a selection of a job's waves."),
]
Waves = Annotated[
    str,
    typer.Option(metavar="LIST", help="Which waves to export, as in 0,5-9, or a library's type such as II."),
]
Undo = Annotated[bool, typer.Option("--undo", help="Take it back.")]
JobId = Annotated[str, typer.Argument(metavar="JOB", help="A job's id, or its first few characters.")]


def _show_version(wanted: bool) -> None:
    if wanted:
        print(__version__)
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    pass


@dataclass(frozen=True)
class _Wanted:
    out: Path | None
    only: list[str] | None = None
    export: str | None = None
    waves: str = "all"

    def __post_init__(self) -> None:
        if self.waves != "all" and not self.export:
            raise typer.BadParameter("--waves needs --export.")
        if self.out:
            # Better to learn now than after a long job that the folder can't be made.
            self.out.mkdir(parents=True, exist_ok=True)


def _collect(job: "Job | Result", wanted: _Wanted) -> None:
    with display.progress() as show:
        job.wait(show)
    display.outcome(job)
    with display.busy("Saving the outputs…"):
        folder = wanted.out or Path(f"jishindo-{job.id[:8]}")
        saved = job.save(folder, wanted.only)
        if wanted.export:
            saved["export"] = job.save_waves(folder, wanted.export, wanted.waves)
    display.saved(saved)


def _run_on(server: str, process: str, inputs: dict[str, Any], wanted: _Wanted) -> None:
    with Client(server) as client:
        with display.busy("Uploading…"):
            job = client.submit(process, inputs)
        try:
            _collect(job, wanted)
        except KeyboardInterrupt:
            display.note(f"The job goes on. `jishindo fetch {job.id[:8]}` gets it, `cancel` stops it.")
            raise


def _parse_inputs(pairs: list[str]) -> dict[str, Any]:
    given: dict[str, list[Any]] = {}
    for pair in pairs:
        name, equals, text = pair.partition("=")
        if not name or not equals:
            raise typer.BadParameter(f"{pair!r} is not NAME=VALUE or NAME=@FILE.")
        values: list[Any] = [text]
        if text.startswith("@"):
            path = Path(text[1:]).expanduser()
            if not path.exists():
                raise typer.BadParameter(f"{name}: there is no file {path}.")
            values = (
                [path] if not path.is_dir() else sorted(each for each in path.rglob("*") if each.is_file())
            )
        elif text.startswith(("http://", "https://", "/files/", "/jobs/")):
            values = [{"href": text}]
        elif re.search(r"\.[A-Za-z]\w*$", text) and os.path.isfile(text):  # noqa: PTH113 (never raises)
            raise typer.BadParameter(f"Write {name}=@FILE, with the @.")
        given.setdefault(name, []).extend(values)
    return {name: values[0] if len(values) == 1 else values for name, values in given.items()}


def _find(client: Client, start: str) -> Job:
    if len(start) >= 36:
        return client.job(start)
    matches = [job["jobID"] for job in client.jobs(limit=10_000) if start and job["jobID"].startswith(start)]
    if len(matches) != 1:
        raise ServiceError(
            f"{len(matches) or 'No'} jobs have an id that starts with {start!r}. See `jishindo jobs`."
        )
    return client.job(matches[0])


@app.command()
def demo(out: Out = None) -> None:
    """Start the service, rank and map 12 stations of the 2016 Kumamoto earthquake over HTTP, and stop."""
    require_unix("demo")
    from jishindo_api.launcher.service import temporary

    wanted = _Wanted(out)
    display.note("The Kumamoto earthquake of 2016-04-16, from JMA's published intensity and PGA.")
    display.note("Starting a temporary service…")
    with temporary(1) as service, Client(service.url) as client:
        estimate = client.submit("site-estimate", PROCESSES["site-estimate"].example())
        _collect(estimate, wanted)
        folder = out or Path(f"jishindo-{estimate.id[:8]}")
        display.note("The same stations as a map, with the municipalities between them.")
        _collect(
            client.submit("shaking-map", PROCESSES["shaking-map"].example()), _Wanted(folder / "shaking-map")
        )


@app.command()
def serve(
    host: Annotated[
        str, typer.Option(help="Any but a loopback address needs `jishindo tokens`.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes a free one.")] = 8000,
    workers: Annotated[int, typer.Option(min=0, help="Worker processes, besides the urgent one.")] = CORES,
    data_dir: DataDir = None,
) -> None:
    """Run the store, the API and the workers until Ctrl-C or SIGTERM."""
    require_unix("serve")
    from jishindo_api.launcher.service import running

    data_dir = data_dir or default_data_dir()
    outside = (os.environ.get(name) or None for name in ("JISHINDO_REDIS_URL", "JISHINDO_STORE_URL"))
    try:
        with running(host, port, workers, data_dir, *outside) as service:
            print(
                f"Ready at {service.url} (open it in a browser; the API is at /docs/). Data is in {data_dir}.",
                flush=True,
            )
            service.settle()
            while True:
                time.sleep(0.2)
                service.revive()
    except KeyboardInterrupt:
        display.note("Stopped.")


@app.command()
def worker(
    concurrency: Annotated[int, typer.Option(min=1, help="Processes.")] = CORES, data_dir: DataDir = None
) -> None:
    """Add workers to a running service, found by JISHINDO_REDIS_URL or by its data folder."""
    require_unix("worker")
    from jishindo_api.launcher.service import become_worker

    become_worker(concurrency, data_dir, os.environ.get("JISHINDO_REDIS_URL") or None)


@app.command()
def run(
    process: Annotated[str, typer.Argument(metavar="PROCESS", help="See `jishindo processes`.")],
    inputs: Annotated[list[str] | None, typer.Argument(metavar="[NAME=VALUE | NAME=@FILE]...")] = None,
    out: Out = None,
    server: Annotated[
        str | None,
        typer.Option(envvar="JISHINDO_SERVER", metavar="URL", help="Default: none, and it runs here."),
    ] = None,
    only: Only = None,
    export: Export = None,
    waves: Waves = "all",
) -> None:
    """Run a job and save its outputs. NAME=@FOLDER gives every file in a folder."""
    given, wanted = _parse_inputs(inputs or []), _Wanted(out, only, export, waves)
    if server:
        _run_on(server, process, given, wanted)
        return
    from jishindo import local

    with display.progress() as show:
        result = local.run(process, given, progress=show)
    _collect(result, wanted)


@app.command()
def processes() -> None:
    """Show the job types with their inputs and outputs."""
    for process in PROCESSES.values():
        display.process(process)


@app.command()
def jobs(server: Server = LOCAL, limit: Annotated[int, typer.Option(min=1, help="How many.")] = 20) -> None:
    """List the newest jobs."""
    display.jobs(Client(server).jobs(limit))


@app.command()
def fetch(
    job: JobId,
    out: Out = None,
    server: Server = LOCAL,
    only: Only = None,
    export: Export = None,
    waves: Waves = "all",
) -> None:
    """Wait for a job and save its outputs."""
    _collect(_find(Client(server), job), _Wanted(out, only, export, waves))


@app.command()
def cancel(job: JobId, server: Server = LOCAL) -> None:
    """Stop a job. One that has ended keeps its results."""
    status = _find(Client(server), job).cancel()
    print(
        "Cancelled."
        if status["status"] == "dismissed"
        else f"The job had already ended ({status['status']})."
    )


@app.command()
def remove(job: JobId, server: Server = LOCAL) -> None:
    """Delete a job and its results."""
    _find(Client(server), job).remove()
    print("Removed.")


@app.command()
def keep(job: JobId, server: Server = LOCAL, undo: Undo = False) -> None:
    """Keep a job, such as one that fitted a model, from expiring."""
    _find(Client(server), job).keep(not undo)
    print("It will expire." if undo else "Kept.")


@app.command()
def share(job: JobId, server: Server = LOCAL, undo: Undo = False) -> None:
    """Let every token read a job, its inputs and its results."""
    _find(Client(server), job).share(not undo)
    print("No longer shared." if undo else "Shared.")


def _interrupt(*_: object) -> None:
    # Once only: a second signal must not cut the clean-up short.
    for number in _STOP_SIGNALS:
        signal.signal(number, lambda *_: None)
    raise KeyboardInterrupt


# Windows has no SIGHUP.
_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


def main() -> None:
    # A terminal that can't show Japanese must not stop the outputs from being saved.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    for number in _STOP_SIGNALS:
        # nohup's choice stands.
        if number.name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _interrupt)
    try:
        app(prog_name="jishindo")
    except (ServiceError, SetupError, StoreError, OSError) as error:
        display.failure(error)
        sys.exit(1)
