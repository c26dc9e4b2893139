"""The input `ground_classes` of wave-model-fit and wave-library."""

from jishindo.errors import Text
from jishindo.formats.waves.tables import read_ground_classes
from jishindo.processes.definition import Context, File


def ground_classes(table: File | None, context: Context, said: list[Text]) -> dict[str, str]:
    if table is None:
        return {}
    with context.path(table).open("rb") as stream:
        return read_ground_classes(table.name, stream, said)
