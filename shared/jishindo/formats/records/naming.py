"""What a file's name or a column's heading says of the record and the component."""

import re
import unicodedata
from typing import NamedTuple

_WORDS = {"ns": "ns|n-s|n_s|南北", "ew": "ew|e-w|e_w|東西", "ud": "ud|u-d|u_d|上下|鉛直"}
# Too short to be told from other letters unless they stand alone.
_LETTERS = {"ns": "n|north|[a-z][nlg]n", "ew": "e|east|[a-z][nlg]e", "ud": "z|u|up|vert|vertical|[a-z][nlg]z"}
# Axes that may point anywhere.
_TURNED = {"ns": "x|h1|[a-z][nlg]1", "ew": "y|h2|[a-z][nlg]2", "ud": "v"}


def _standing_alone(word: str, patterns: dict[str, str]) -> str | None:
    return next(
        (name for name, pattern in patterns.items() if re.fullmatch(pattern, word, re.IGNORECASE)), None
    )


def _bare(heading: str) -> str:
    plain = unicodedata.normalize("NFKC", heading)
    return re.sub(
        r"(?i)[(\[].*|unit.*|acc(?:el(?:eration)?)?|加速度|成分|方向|gal|c?m[/_]s.*|[_ ]g$|[_ .-]", "", plain
    )


def component_in(text: str) -> tuple[str, re.Match[str]] | None:
    """The last NS, EW or UD in the text that isn't part of a word."""
    found = [
        (component, match)
        for component, words in _WORDS.items()
        for match in re.finditer(rf"(?i)(?<![a-z])(?:{words})(?![a-z])", text)
    ]
    return max(found, key=lambda each: each[1].start(), default=None)


def component_of_heading(heading: str) -> str | None:
    found = component_in(unicodedata.normalize("NFKC", heading))
    return found[0] if found else _standing_alone(_bare(heading), _LETTERS)


class Heading(NamedTuple):
    component: str | None
    turned: bool = False
    # What is left: `roof` of `ns_roof`.
    place: str = ""


def split_heading(heading: str) -> Heading:
    if found := component_in(heading):
        return Heading(found[0], place=_bare(heading[: found[1].start()] + " " + heading[found[1].end() :]))
    word = re.sub("^a(?=[xyz]$)", "", _bare(heading))
    exact = _standing_alone(word, _LETTERS)
    return Heading(exact or _standing_alone(word, _TURNED), turned=not exact)


class Name(NamedTuple):
    # Without its folders and its extension.
    stem: str
    # The stem without the component, and the same with its folders.
    base: str
    path: str
    component: str | None
    turned: bool = False
    # KiK-net's NS1 is the borehole's.
    borehole: bool = False


def split_name(file: str) -> Name:
    folder, slash, last = file.rpartition("/")
    last = last.removesuffix(".gz")
    stem = re.sub(r"(?<=.)\.(?:[A-Za-z]\w{0,7})$", "", last)
    # The blank parts KobeNS into two words.
    spaced = re.sub(r"(?<=[a-z])(?=(?:NS|EW|UD)(?![A-Za-z]))", " ", last)
    component, turned, digit = None, False, ""
    if found := component_in(spaced):
        component, match = found
        before, after = spaced[: match.start()], spaced[match.end() :]
        digit = after[:1] if re.match(r"[12](?:\.|$)", after) else ""
        rest = before.rstrip("_-. ") + after[len(digit) :]
    elif letters := re.search(r"[._-]((?i:[hbe][nlg][nez12]|h[12])|[A-Z])$", stem) or re.search(
        r"[._]([HBE][NLG][NEZ12])(?=[._])", stem
    ):
        exact = _standing_alone(letters[1], _LETTERS)
        component = exact or _standing_alone(letters[1], _TURNED)
        # One letter may as well be a site's label, so that reading is flagged too.
        turned = not exact or len(letters[1]) == 1
        rest = stem[: letters.start()] + last[letters.end() :] if component else last
    else:
        rest = last
    is_extension = component is not None and found is not None and found[1].start() > len(stem)
    base = stem if is_extension else rest.removesuffix(last[len(stem) :]).strip("_-. ")
    path = f"{folder}{slash}{rest.strip('_-. ')}{digit}"
    return Name(
        stem,
        base or folder.rpartition("/")[2] or stem,
        path,
        component,
        turned and bool(component),
        digit == "1",
    )
