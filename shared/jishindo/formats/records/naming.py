"""What a file's name or a column's heading says of the record and the component."""

import re
import unicodedata
from typing import NamedTuple

_WORDS = {"ns": "ns|n-s|n_s|南北", "ew": "ew|e-w|e_w|東西", "ud": "ud|u-d|u_d|上下|鉛直"}
# Too short to be told from other letters unless they stand alone.
_LETTERS = {
    "ns": "n|north|[a-z][nlg]n",
    "ew": "e|east|[a-z][nlg]e",
    "ud": "z|u|up|vertical|[a-z][nlg]z",
}


def component_in(text: str) -> tuple[str, re.Match[str]] | None:
    """The last NS, EW or UD in the text that isn't part of a word."""
    found = [
        (component, match)
        for component, words in _WORDS.items()
        for match in re.finditer(rf"(?i)(?<![a-z])(?:{words})(?![a-z])", text)
    ]
    return max(found, key=lambda each: each[1].start(), default=None)


def component_of_heading(heading: str) -> str | None:
    plain = unicodedata.normalize("NFKC", heading)
    if found := component_in(plain):
        return found[0]
    word = re.sub(r"(?i)[(\[].*|acc(?:el(?:eration)?)?|[_ ]", "", plain)
    return next(
        (name for name, letters in _LETTERS.items() if re.fullmatch(letters, word, re.IGNORECASE)), None
    )


class Name(NamedTuple):
    # Without its folders and its extension.
    stem: str
    # The stem without the component, and the same with its folders.
    base: str
    path: str
    component: str | None


def split_name(file: str) -> Name:
    folder, slash, last = file.rpartition("/")
    last = last.removesuffix(".gz")
    stem = re.sub(r"(?<=.)\.(?:[A-Za-z]\w{0,7})$", "", last)
    base, component = stem, None
    if found := component_in(last):
        component, match = found
        if match.end() <= len(stem):
            base = stem[: match.start()].rstrip("_-. ") + stem[match.end() :]
        else:
            # KiK-net's .NS1 and .NS2 are different sensors.
            return Name(stem, stem, folder + slash + stem + last[match.end() :], component)
    elif channel := re.search(r"[._-]([A-Z][HNLG][NEZ12])(?=[._-]|$)", stem):
        base = stem[: channel.start()] + stem[channel.end() :]
    base = base.strip("_-. ")
    return Name(stem, base or folder.rpartition("/")[2] or stem, folder + slash + base, component)
