"""All that the API reads of users' files. Each of these runs in a child of `isolation`."""

from importlib.util import find_spec
from pathlib import Path
from typing import Any

from jishindo.processes import PROCESSES
from jishindo.processes.definition import Inputs, Process


def has_check(process: Process) -> bool:
    return find_spec(f"{process.inputs.__module__.rpartition('.')[0]}.check") is not None


def check_inputs(process_id: str, inputs: Inputs, uploads: Path) -> int:
    return PROCESSES[process_id].check(inputs, lambda file: uploads / file.sha256)


def check_standing(kind: str, name: str, path: Path) -> None:
    for check in {process.standing[kind] for process in PROCESSES.values() if kind in process.standing}:
        check(name, path)


def preview(name: str, path: Path, role: str | None, sheet: str | None) -> dict[str, Any]:
    from jishindo.formats.stations import directory, layout

    with path.open("rb") as stream:
        if role == "stations":
            return {"stations": len(directory.read_directory(name, stream).stations)}
        return layout.preview(name, stream, sheet)


def export_waves(source: Path, target: Path, kind: str, selection: str, unit: str | None) -> tuple[str, str]:
    from jishindo.formats.waves.export import export

    with target.open("wb") as stream:
        return export(source, stream, kind, selection, unit)
