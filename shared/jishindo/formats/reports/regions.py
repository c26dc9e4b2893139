"""The municipalities in each of JMA's regions, which its list of stations gives."""

import json
from typing import IO

from jishindo.errors import InputError
from jishindo.formats import text
from jishindo.formats.archives import archive
from jishindo.formats.reports import fields


def read_regions(name: str, stream: IO[bytes]) -> set[tuple[str, str]]:
    """Each region's name with each of its municipalities' codes. Other kinds of directory give none."""
    try:
        entries = json.loads(text.decode(archive.only_file(name, stream)[1]))
        pairs = {(fields.text(entry, "area/name"), fields.text(entry, "city/code")) for entry in entries}
    except (InputError, ValueError):
        return set()
    return {(region, code[:5]) for region, code in pairs if region and code}
