"""An input that holds one record, or another file small enough to read at submission."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from jishindo.errors import InputError, Text, some
from jishindo.processes.definition import File, Locate
from jishindo.processes.record_flags import OF_READING, of_flags
from jishindo.processes.record_inputs import UNITS_GAL

if TYPE_CHECKING:
    from jishindo.formats.records.assembly import Record, Rejection

_MOST_FILE_BYTES = 20 << 20


def small(file: File, path: Locate) -> Path:
    if file.size > _MOST_FILE_BYTES:
        most = _MOST_FILE_BYTES >> 20
        raise InputError(f"this input is limited to {most} MiB.", f"この入力の上限は{most} MiBです。").at(
            file.name
        )
    return path(file)


def one_record(
    files: Sequence[File], path: Locate, dt_s: float | None, unit: str | None, said: list[Text]
) -> "Record":
    """The surface sensor's, where there are two."""
    # The readers are slow to load, and a job that is given no record needs none.
    from jishindo.formats.archives.listing import Piece
    from jishindo.formats.records.channel import Assumed
    from jishindo.formats.records.files import read_pieces

    rejected: list[Rejection] = []
    pieces = [Piece(file.name, str(small(file, path)), 0, file.size) for file in files]
    records = read_pieces(pieces, Assumed(dt_s, UNITS_GAL.get(unit or ""), "record_dt_s"), rejected)
    if rejected:
        file, reason = rejected[0]
        raise InputError(*reason.at(file))
    records = [record for record in records if record.origin.sensor == "surface"] or records
    if len(records) != 1:
        names = some(each.name for each in records)
        raise InputError(
            f"record: it holds {len(records)} records ({names}), and must hold one.",
            f"record: {len(records)}記録あります（{names}）。1記録にしてください。",
        )
    said += of_flags({flag: [records[0].name] for flag in OF_READING if flag in records[0].flags})
    return records[0]
