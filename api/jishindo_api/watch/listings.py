"""JMA's two lists of reports: the Atom feed, and the web site's list.json."""

import json
import re
from datetime import datetime, timedelta
from typing import Any, NamedTuple
from xml.etree import ElementTree

from jishindo.formats.reports import KINDS
from jishindo.formats.times import JST
from jishindo_api.watch.items import CLASSES, level

_ATOM = "{http://www.w3.org/2005/Atom}"
# The web site calls a VXSE53 VXSE5k.
_KIND = re.compile(r"VXSE(5[123k]|6[12])")
_TITLES = {title.ja for title in KINDS.values()}


class Link(NamedTuple):
    href: str
    time_s: float
    # The highest class of its earthquake, where the list tells.
    level: int = 0


class Listing(NamedTuple):
    # The earthquake reports that are worth fetching.
    links: list[Link]
    # Of every entry, and of the list itself.
    times_s: list[float]
    # A list whose newest time is older than this is taken to be stale. Both figures are our own choice.
    stale_s: float


def _seconds(text: object) -> float:
    """0 if it is not a time."""
    try:
        time = datetime.fromisoformat(re.sub(r"^(\d{8})(\d{6})$", r"\1T\2", str(text).strip()))
        return time.replace(tzinfo=time.tzinfo or JST).timestamp()
    except (ValueError, OverflowError):
        return 0


def _atom(text: str) -> Listing:
    # Without a document type there are no entities: nothing expands, and nothing is fetched.
    if "<!DOCTYPE" in text or (feed := ElementTree.fromstring(text)).tag != f"{_ATOM}feed":
        raise ValueError("it is not an Atom feed")
    links, times_s = [], [_seconds(feed.findtext(f"{_ATOM}updated"))]
    for entry in feed.iterfind(f"{_ATOM}entry"):
        times_s.append(_seconds(entry.findtext(f"{_ATOM}updated")))
        href = next((link.get("href", "") for link in entry.iterfind(f"{_ATOM}link")), "")
        if href and (_KIND.search(href) or entry.findtext(f"{_ATOM}title", "").strip() in _TITLES):
            links.append(Link(href, times_s[-1]))
    # It carries the volcanoes' ash forecasts too, which come every three hours.
    return Listing(links, times_s, timedelta(hours=6).total_seconds())


def _row_level(row: dict[str, Any]) -> int:
    """A class that we don't know is not taken for a weak one."""
    label = str(row.get("maxi") or "0").replace("-", "弱").replace("+", "強")
    return level(label) if label in CLASSES else len(CLASSES)


def _rows(rows: Any, lowest_level: int) -> Listing:
    if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
        raise ValueError("it is not a list of reports")
    if rows and not any("json" in row for row in rows):
        raise ValueError("its rows name no files")

    def minute(row: dict[str, Any]) -> int:
        return int(_seconds(row.get("at")) // 60)

    # By time as well as by id, which can change.
    levels: dict[object, int] = {}
    for row in rows:
        for mark in (str(row.get("eid")), minute(row)):
            levels[mark] = max(levels.get(mark, 0), _row_level(row))
    links = []
    for row in rows:
        near = (str(row.get("eid")), *range(minute(row) - 1, minute(row) + 2))
        highest = max(levels.get(mark, 0) for mark in near)
        if _KIND.search(name := str(row.get("json"))) and (
            highest >= lowest_level or row.get("ift") == "取消"
        ):
            links.append(Link(name, _seconds(row.get("ctt")), highest))
    return Listing(links, [_seconds(row.get("ctt")) for row in rows], timedelta(days=2).total_seconds())


def read_listing(data: bytes, lowest_level: int) -> Listing:
    """Raises ValueError."""
    try:
        text = data.decode("utf-8-sig").strip()
        listing = _atom(text) if text.startswith("<") else _rows(json.loads(text), lowest_level)
    except (ElementTree.ParseError, RecursionError) as error:
        raise ValueError(error) from None
    return listing._replace(times_s=[each for each in listing.times_s if each])
