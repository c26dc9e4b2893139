"""The names of prefectures and municipalities in Latin letters. SOURCE.md says where they come from."""

import json
from functools import cache
from importlib.resources import files


@cache
def romanised_names() -> dict[str, dict[str, str]]:
    """By prefecture, in the order of their codes, and then by municipality. A prefecture's own is under ""."""
    names: dict[str, dict[str, str]] = json.loads(
        files(__package__).joinpath("romanised.json").read_text(encoding="utf-8")
    )
    return names


def romanised(prefecture: str | None, municipality: str = "") -> str:
    """A name whose reading we don't know stays as it is."""
    return romanised_names().get(prefecture or "", {}).get(municipality) or municipality or prefecture or ""
