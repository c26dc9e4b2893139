"""Runs a job's steps in the caller's process: no server, no Redis, and the same data."""

import hashlib
import os
import shutil
import sys
import tempfile
import threading
import time
import uuid
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from jishindo.client import Document, file_name
from jishindo.errors import InputError
from jishindo.processes import PROCESSES
from jishindo.processes.definition import Context, File, Inputs, Process, plain_name
from jishindo.processes.summary import write_summary
from jishindo.processes.validation import checked_inputs, inline_content
from jishindo.result import Link, Refused, Result, refusal, status_document


class _Stopped(Exception):
    """Ends the parts that are still running once the job is over."""


class _Files:
    """The input files. Those on disk are read where they lie."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._paths: dict[str, Path] = {}

    def path(self, file: File) -> Path:
        return self._paths[file.sha256]

    def add(self, value: Any) -> File:
        if isinstance(value, Link):
            value = value.path()
        if isinstance(value, str | os.PathLike):
            path = Path(value).expanduser().absolute()
            if path.is_file():
                return self._found(path, file_name(path))
            if not path.exists() or path.is_dir():
                raise InputError(f"there is no file {value}", f"ファイル {value} がありません")
            # A pipe can be read once only.
            return self._written(path.read_bytes(), path.name)
        if (content := inline_content(value)) is not None:
            return self._written(content, value.get("name"))
        if hasattr(value, "write_csv"):
            return self._written(value.write_csv().encode(), "table.csv")
        if hasattr(value, "to_csv"):
            return self._written(value.to_csv(index=any(value.index.names)).encode(), "table.csv")
        raise InputError(
            "must be a path, a data frame, or an entry of an earlier run's `results()`. An address needs a server",
            "ファイルのパス、データフレーム、または前の実行の `results()` の項目を指定してください。URL にはサーバーが必要です",
        )

    def _written(self, content: bytes, name: object) -> File:
        (path := self.folder / f"input-{hashlib.sha256(content).hexdigest()}").write_bytes(content)
        return self._found(path, name)

    def _found(self, path: Path, name: object) -> File:
        with path.open("rb") as stream:
            sha256 = hashlib.file_digest(stream, "sha256").hexdigest()
        self._paths[sha256] = path
        return File(name=plain_name(name), sha256=sha256, size=path.stat().st_size)


def _as_submitted(process: Process, name: str, value: Any) -> Any:
    """Arrays become lists and folders their files, and a path may be text."""
    if hasattr(value, "tolist") or hasattr(value, "to_list"):
        value = value.tolist() if hasattr(value, "tolist") else value.to_list()
    if isinstance(value, list | tuple | range):
        items = [_as_submitted(process, name, item) for item in value]
        return [each for item in items for each in (item if isinstance(item, list) else [item])]
    if not process.inputs.takes_file(name) or not isinstance(value, str | os.PathLike):
        return value
    path = Path(value).expanduser()
    if isinstance(value, str) and process.inputs.takes_name(name) and not path.suffix:
        return value
    return sorted(each for each in path.rglob("*") if each.is_file()) if value and path.is_dir() else path


class _Run:
    def __init__(
        self, process: Process, inputs: Inputs, files: _Files, show: Callable[[Document], object] | None
    ) -> None:
        self.id, self.process, self.inputs, self.files, self.show = (
            str(uuid.uuid4()),
            process,
            inputs,
            files,
            show,
        )
        self.steps, self.scratch = process.steps(), files.folder
        self.stopped, self.lock = threading.Event(), threading.Lock()
        self.percent, self.shown_s, self.parts_done = 0, 0.0, 0

    def tell(self, percent: float, message: str) -> None:
        if self.stopped.is_set():
            raise _Stopped
        with self.lock:
            if self.show and (int(percent) > self.percent or time.monotonic() - self.shown_s > 0.5):
                self.percent, self.shown_s = max(self.percent, int(percent)), time.monotonic()
                self.show(status_document(self.id, self.process, "running", self.percent, message))

    def context(self, folder: Path, low: int, high: int) -> Context:
        folder.mkdir(exist_ok=True)
        return Context(
            folder, self.files.path, lambda done, message: self.tell(low + done * (high - low), message)
        )

    def part(self, index: int, count: int) -> float:
        start_s, context = (
            time.perf_counter(),
            self.context(self.scratch / str(index), 10, 90 if count == 1 else 10),
        )
        self.steps.part(self.inputs, context, self.scratch / "plan", index)
        with self.lock:
            self.parts_done += 1
        self.tell(10 + 80 * self.parts_done / count, f"{self.parts_done} of {count} parts done")
        return time.perf_counter() - start_s

    def parts(self, count: int) -> float:
        """Returns the seconds that they took, summed."""
        if count <= 1:
            return self.part(0, count) if count else 0.0
        from dask.base import compute
        from dask.delayed import delayed
        from dask.system import CPU_COUNT

        # Threads, since the kernels release the GIL, and a notebook or a plain script can't start processes safely.
        work = [delayed(self.part, name="part")(index, count) for index in range(count)]
        with ThreadPoolExecutor(CPU_COUNT) as pool:
            try:
                return float(sum(compute(*work, scheduler="threads", pool=pool)))
            except BaseException:
                self.stopped.set()
                raise

    def write(self, folder: Path) -> None:
        submitted_s, start_s, plan = time.time(), time.perf_counter(), self.scratch / "plan"
        count = self.steps.plan(self.inputs, self.context(plan, 0, 10))
        timings_s = {"queued": 0.0, "plan": time.perf_counter() - start_s, "parts": self.parts(count)}
        start_s, parts = time.perf_counter(), [self.scratch / str(index) for index in range(count)]
        outcome = self.steps.merge(self.inputs, self.context(folder, 90, 99), plan, parts)
        write_summary(
            folder,
            outcome,
            process_id=self.process.id,
            job_id=self.id,
            submitted_s=submitted_s,
            inputs=self.inputs,
            parts=count,
            timings_s=timings_s | {"merge": time.perf_counter() - start_s},
        )


def _print_progress(status: Document) -> None:
    # A plain line, which terminals and notebooks both redraw.
    end = "" if status["status"] == "running" else "\n"
    print(f"\r{status['progress']:3} % {status['message']:<50}", end=end, file=sys.stderr, flush=True)


def run(
    process: str, inputs: Mapping[str, Any], *, progress: bool | Callable[[Document], object] = False
) -> Result:
    """
    Run a job here, on this machine's cores, and give the data that the service would.

    A file input is a path, a folder, a data frame, or an entry of another result's `results()`.
    `progress` is True to print it, or a function that is given each status document.
    Bad input raises a `JobError` that is a `ValueError` too.

    >>> jishindo.run("site-estimate", {"table": "sites.csv"}).table("municipalities")
    """
    if process not in PROCESSES:
        raise Refused(f"There is no process {process!r}. The processes are: {', '.join(PROCESSES)}.")
    definition, show = PROCESSES[process], _print_progress if progress is True else progress or None
    with tempfile.TemporaryDirectory(prefix="jishindo-", ignore_cleanup_errors=True) as scratch:
        files, merged = _Files(Path(scratch)), Path(scratch, "result")
        try:
            given = {name: _as_submitted(definition, name, value) for name, value in inputs.items()}
            checked = checked_inputs(definition, given, files.add)
            # As a worker sees them, having been through the job's record.
            stored = checked.model_dump(mode="json")
            job = _Run(definition, definition.inputs.model_validate(stored), files, show)
            # On several threads BLAS sums in another order, and the last digits would differ from the service's.
            with threadpool_limits(1):
                _require_disk(definition.check(checked, files.path), files.folder)
                job.write(merged)
        except InputError as error:
            raise refusal(error) from None
        merged.chmod(0o700)
        folder = merged.rename(f"{scratch}-result")
    return Result(job.id, definition, definition.outputs_for(stored), folder).wait(show)


def _require_disk(needed_bytes: int, folder: Path) -> None:
    if needed_bytes > (free_bytes := shutil.disk_usage(folder).free):
        needed, free = f"{needed_bytes / 1e9:.1f} GB", f"{free_bytes / 1e9:.1f} GB"
        raise InputError(
            f"The job needs {needed} in {folder.parent}, which has {free}. TMPDIR names another folder.",
            f"{folder.parent} に{needed}必要ですが、空きは{free}です。TMPDIR で別のフォルダを指定できます。",
        )
