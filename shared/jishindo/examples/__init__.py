"""What the examples of the job types share. Everything but the demo's table is made up."""

import base64
import io
import zipfile
from collections.abc import Mapping
from typing import Any

from jishindo.examples import made_up


def inline(text: str, name: str = "table.csv") -> dict[str, str]:
    """As a file input."""
    return {"value": text, "name": name}


def zipped(members: Mapping[str, bytes | str], name: str = "made-up-records.zip") -> dict[str, str]:
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as bundle:
        for member, content in members.items():
            bundle.writestr(zipfile.ZipInfo(member), content, zipfile.ZIP_DEFLATED, 1)
    return {"value": base64.b64encode(stream.getvalue()).decode(), "encoding": "base64", "name": name}


def strong_records(earthquakes: int, stations: int) -> dict[str, Any]:
    return {"records": zipped(made_up.strong_records(earthquakes, stations))}
