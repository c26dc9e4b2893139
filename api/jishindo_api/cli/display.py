"""What the command line shows. Users' text is never read as markup or as terminal codes."""

import csv
import io
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from datetime import datetime
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Column, Table

from jishindo.client import Document, Job
from jishindo.processes import PROCESSES
from jishindo.processes.definition import Process

if TYPE_CHECKING:
    from jishindo.result import Result

_out = Console(markup=False, highlight=False, emoji=False)
_err = Console(markup=False, highlight=False, emoji=False, stderr=True)

_ROWS = 15


def _printable(text: object) -> str:
    return "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in str(text))


def _table(columns: Iterable[Column | str], rows: Iterable[Sequence[object]]) -> None:
    table = Table(*columns, box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for row in rows:
        table.add_row(*map(_printable, row))
    _out.print(table)


def note(text: str) -> None:
    _err.print(text, style="dim", soft_wrap=True)


def busy(text: str) -> AbstractContextManager[Any]:
    return _err.status(text)


def failure(error: Exception) -> None:
    _err.print(_printable(f"Error: {error}"), style="red", soft_wrap=True)
    problem = getattr(error, "problem", {})
    japanese = problem.get("message_ja") or problem.get("detail_ja")
    if japanese and japanese != str(error):
        _err.print(_printable(f"エラー: {japanese}"), style="red", soft_wrap=True)


@contextmanager
def progress() -> Iterator[Callable[[Document], object]]:
    """A bar, and the function that moves it."""
    columns = (
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.description}", markup=False),
    )
    with Progress(*columns, console=_err, transient=True, disable=not _err.is_terminal) as bar:
        task = bar.add_task("", total=100)
        yield lambda status: bar.update(
            task, completed=status["progress"], description=_printable(status["message"])
        )


def outcome(job: "Job | Result") -> None:
    summary = job.summary()
    # A newer service may have job types that this installation lacks.
    known = PROCESSES.get(summary["process"])
    output, columns = (known and known.preview) or ("", [])
    if output in job.results():
        rows = csv.DictReader(io.StringIO(job.read(output).decode("utf-8-sig")))
        cells = [
            [
                format(float(row[name]), style) if style and row[name] else row[name]
                for name, _, style in columns
            ]
            for row in islice(rows, _ROWS)
        ]
        if cells:
            _table(
                (
                    Column(title, justify="right" if style else "left", overflow="fold")
                    for _, title, style in columns
                ),
                cells,
            )
        if more := sum(1 for _ in rows):
            _out.print(f"… and {more:,} more in {output}.", style="dim")
    _out.print(_printable(summary["message"]), style="bold", soft_wrap=True)
    _out.print(_printable(summary["message_ja"]), soft_wrap=True)
    for english, japanese in zip(summary["warnings"], summary["warnings_ja"], strict=True):
        _out.print(_printable(f"! {english}\n  {japanese}"), style="yellow", soft_wrap=True)


def saved(paths: Mapping[str, Path]) -> None:
    folder = next(iter(paths.values())).parent
    _out.print(f"Saved in {folder}: {', '.join(path.name for path in paths.values())}", soft_wrap=True)
    if "report" in paths:
        _out.print(f"Open {paths['report'].resolve().as_uri()}", soft_wrap=True)


def jobs(statuses: Sequence[Document]) -> None:
    if not statuses:
        _out.print("No jobs yet.")
        return
    rows = (
        (
            job["jobID"][:8],
            job["processID"],
            f"{job['progress']} %" if job["status"] == "running" else job["status"],
            f"{datetime.fromisoformat(job['created']).astimezone():%m-%d %H:%M}",
            textwrap.shorten(job["message"], 100, placeholder=" …"),
        )
        for job in statuses
    )
    _table(
        [*(Column(title, no_wrap=True) for title in ("Job", "Process", "Status", "Submitted")), "Message"],
        rows,
    )


def process(definition: Process) -> None:
    _out.print(f"{definition.id}: {definition.title}", style="bold")
    rows = [
        (
            f"{name}={'@FILE' if definition.inputs.takes_file(name) and not definition.inputs.takes_name(name) else '…'}",
            "required" if field.is_required() else "" if field.default_factory else _default(field.default),
            field.description,
        )
        for name, field in definition.inputs.model_fields.items()
    ]
    _table([Column("Input", no_wrap=True), "Default", "Meaning"], rows)
    _out.print(f" Outputs: {', '.join(output.name for output in definition.outputs)}\n")


def _default(value: object) -> str:
    if isinstance(value, list):
        return ",".join(map(str, value)) if len(value) < 4 else f"{len(value)} values"
    return "" if value is None else str(value)
