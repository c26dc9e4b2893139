"""Checked values from a parsed document. A path is keys with slashes, and an error names it."""

import math
import unicodedata
from datetime import datetime
from typing import Any

from jishindo.errors import InputError
from jishindo.formats.reports.report import ASCENDING, KINDS, UNREPORTED
from jishindo.formats.times import JST, jst_time

_CLASSES = (
    {label: label for label in ASCENDING}
    | {label.replace("弱", "-").replace("強", "+"): label for label in ASCENDING}
    | {"震度5弱以上未入電": UNREPORTED, "!5-": UNREPORTED}
)
_LONGEST = 200


def wrong(path: str, value: object) -> InputError:
    if value is None:
        return InputError(
            f"the report is broken: it has no {path}.", f"電文が壊れています。{path} がありません。"
        )
    shown = ascii(value)[:60] if not str(value).isprintable() else str(value)[:60]
    return InputError(
        f"the report is broken: {path} can't be {shown!r}.", f"電文が壊れています。{path} が「{shown}」です。"
    )


def find(node: Any, path: str) -> Any:
    for key in path.split("/"):
        # JMA's JSON wraps some single things in a list.
        node = node[0] if isinstance(node, list) and node else node
        if node is None or node == "" or node == []:
            return None
        if not isinstance(node, dict):
            raise wrong(path, node)
        node = node.get(key)
    return node


def each(node: Any, path: str) -> list[Any]:
    found = find(node, path)
    return found if isinstance(found, list) else [] if found is None else [found]


def text(node: Any, path: str) -> str | None:
    value = find(node, path)
    if isinstance(value, dict | list):
        raise wrong(path, value)
    # JSON can hold half a character, which nothing could write out.
    return None if value is None else str(value).strip()[:_LONGEST].encode(errors="replace").decode() or None


def required(node: Any, path: str) -> str:
    if (value := text(node, path)) is None:
        raise wrong(path, None)
    return value


def one_of(node: Any, path: str, *choices: str) -> str:
    if (value := required(node, path)) not in choices:
        raise wrong(path, value)
    return value


def number(node: Any, path: str, lowest: float, highest: float, unknown: float | None = None) -> float | None:
    if (typed := text(node, path)) is None:
        return None
    try:
        value = float(typed)
    except ValueError:
        raise wrong(path, typed) from None
    if math.isnan(value) or value == unknown:
        return None
    if not lowest <= value <= highest:
        raise wrong(path, typed)
    return value


def serial(node: Any, path: str) -> int | None:
    return int(number(node, path, 0, 9999) or 0) or None


def moment(node: Any, path: str) -> datetime | None:
    if (typed := text(node, path)) is None:
        return None
    try:
        value = jst_time(typed) or datetime.fromisoformat(typed)
    except (ValueError, OverflowError):
        raise wrong(path, typed) from None
    if not 1900 < value.year < 3000:
        raise wrong(path, typed)
    return value.astimezone(JST) if value.tzinfo else value.replace(tzinfo=JST)


def required_moment(node: Any, path: str) -> datetime:
    if (value := moment(node, path)) is None:
        raise wrong(path, None)
    return value


def intensity_class(node: Any, path: str, of: str) -> str:
    typed = text(node, path)
    if (label := _CLASSES.get(unicodedata.normalize("NFKC", typed or ""))) is None:
        raise wrong(f"{path} ({of})", typed)
    return label


def kind(node: Any, path: str) -> str | None:
    """From the telegram's title. None for one about something else, such as a volcano."""
    title = required(node, path)
    return next((code for code, name in KINDS.items() if name.ja == title), None)


def is_drill(node: Any, path: str) -> bool:
    return one_of(node, path, "通常", "訓練", "試験") != "通常"


def is_cancellation(node: Any, path: str) -> bool:
    return one_of(node, path, "発表", "訂正", "遅延", "取消") == "取消"
