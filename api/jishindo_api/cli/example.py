"""`jishindo example`: input files to start from."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from jishindo.processes import PROCESSES
from jishindo.processes.validation import inline_content


def example(
    process: Annotated[str, typer.Argument(metavar="PROCESS", help="See `jishindo processes`.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write.")] = Path(),
) -> None:
    """Write the input files of a job type's example, and print the command that runs it."""
    if process not in PROCESSES:
        raise typer.BadParameter(
            f"There is no process {process!r}. The processes are: {', '.join(PROCESSES)}."
        )
    arguments: list[str] = []
    files: dict[Path, bytes] = {}
    for name, value in PROCESSES[process].example().items():
        items = value if isinstance(value, list) else [value]
        own = {out / item["name"]: content for item in items if (content := inline_content(item)) is not None}
        arguments += [f"{name}=@{path}" for path in own] or [f"{name}={', '.join(map(str, items))}"]
        files |= own
    for path, content in files.items():
        if path.exists() and path.read_bytes() != content:
            raise typer.BadParameter(
                f"{path} exists, and would be overwritten. Name another folder with --out."
            )
    out.mkdir(parents=True, exist_ok=True)
    for path, content in files.items():
        path.write_bytes(content)
    print(shlex.join(["jishindo", "run", process, *arguments]))
