"""What `jishindo.run` gives. It reads like a `Job` of the service."""

import html
import json
import os
import shutil
import weakref
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Self

from jishindo.client import Document, JobError
from jishindo.errors import InputError
from jishindo.processes.definition import CSV, Output, Process

if TYPE_CHECKING:
    import polars as pl

# These hold names and codes, which must stay text even where they look like numbers.
_TEXT_COLUMNS = ("code", "name", "site", "station", "record", "intensity_class", "content")


class Refused(JobError, ValueError):
    """Caught by a program that was written for the service, and by one that expects a library."""


class Link(dict[str, str]):
    """An entry of `results()`. It holds on to its result, whose files would otherwise be deleted."""

    def __init__(self, result: "Result", output: Output) -> None:
        super().__init__(href=f"/jobs/{result.id}/results/{output.name}", type=output.media_type)
        self.path: Callable[[], Path] = lambda: result._path(output.name)


class Result:
    """A finished job. Its files are temporary, and last as long as it does: `save` keeps them."""

    def __init__(self, job_id: str, process: Process, outputs: list[Output], folder: Path) -> None:
        """`folder` holds what the merge wrote. It is deleted with the result."""
        self.id, self._process, self._folder = job_id, process, folder
        self._outputs = {output.name: output for output in outputs}
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)

    def __repr__(self) -> str:
        return f"<Result of {self._process.id}: {self.summary()['message']}>"

    def _repr_html_(self) -> str:
        # In a frame, so that the report's styles and scripts stay apart from the notebook's.
        report = html.escape(self.read("report").decode())
        return f'<iframe srcdoc="{report}" sandbox="allow-scripts allow-modals" style="width:100%;height:720px;border:0"></iframe>'

    def _path(self, name: str) -> Path:
        if name not in self._outputs:
            raise Refused(
                f"This {self._process.id} job has no output {name!r}. Its outputs are: {', '.join(self._outputs)}."
            )
        path = self._folder / self._outputs[name].filename
        if not path.exists():
            # An interrupted output must not look like a whole one.
            draft = path.with_stem("draft")
            try:
                self._process.render(name, self._folder, draft)
            except InputError as error:
                raise refusal(error) from None
            draft.replace(path)
        return path

    def status(self) -> Document:
        summary = self.summary()
        ended = status_document(self.id, self._process, "successful", 100, summary["message"])
        return ended | {"message_ja": summary["message_ja"]}

    def wait(
        self, progress: Callable[[Document], object] | None = None, timeout_s: float | None = None
    ) -> Self:
        """It has ended already. This lets one program take a `Job` or a `Result`."""
        if progress:
            progress(self.status())
        return self

    def results(self) -> dict[str, Document]:
        """Each output's `href` and `type`. Such an entry can be given as a file input to another `run`."""
        return {name: Link(self, output) for name, output in self._outputs.items()}

    def read(self, output: str) -> bytes:
        return self._path(output).read_bytes()

    def summary(self) -> Document:
        return dict(json.loads(self.read("summary")))

    def table(self, output: str) -> "pl.DataFrame":
        """A CSV output as a polars data frame."""
        import polars as pl

        data = self.read(output)
        if self._outputs[output].media_type != CSV:
            tables = ", ".join(name for name, each in self._outputs.items() if each.media_type == CSV)
            raise Refused(f"{output!r} is not a table. The tables are: {tables}.")
        names = pl.read_csv(data, n_rows=0, infer_schema=False).columns
        text = {name: pl.String for name in names if name.endswith(_TEXT_COLUMNS)}
        return pl.read_csv(data, infer_schema_length=None, schema_overrides=text)

    def save(self, folder: str | os.PathLike[str], outputs: list[str] | None = None) -> dict[str, Path]:
        """Write the named outputs, or all of them, into a folder. Returns where each one went."""
        return {
            name: _copied(path := self._path(name), Path(folder), path.name)
            for name in outputs or self._outputs
        }

    def save_waves(
        self,
        folder: str | os.PathLike[str],
        format: str = "csv",
        waves: str | int = "all",
        unit: str | None = None,
    ) -> Path:
        """Write waves such as `3` or `"0,5-9"` as `csv`, `at2`, `opensees` or `netcdf`. Several files come zipped."""
        from jishindo.formats.waves.export import export

        source, draft = self._path("waves"), self._folder / "selection"
        try:
            with draft.open("wb") as stream:
                name, _ = export(source, stream, format, str(waves), unit)
        except InputError as error:
            raise refusal(error) from None
        return _copied(draft, Path(folder), name)


def _copied(source: Path, folder: Path, name: str) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    # A copy that is cut short must not look like a whole table.
    return shutil.copyfile(source, folder / f"{name}.part").replace(folder / name)


def status_document(job_id: str, process: Process, status: str, progress: int, message: str) -> Document:
    return {
        "jobID": job_id,
        "processID": process.id,
        "type": "process",
        "status": status,
        "progress": progress,
        "message": message,
    }


def refusal(error: InputError) -> Refused:
    return Refused(error.text.en, {"status": "failed", "message": error.text.en, "message_ja": error.text.ja})
