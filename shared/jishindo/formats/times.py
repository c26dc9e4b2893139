"""Times in Japanese files are JST, wherever this runs."""

import re
from datetime import datetime, timedelta, timezone

JST = timezone(timedelta(hours=9), "JST")

_TIME = re.compile(r"(\d{4}|\d\d?)\D+(\d\d?)\D+(\d\d?)\D+(\d\d?)\D+(\d\d?)(?:\D+?(\d\d?(?:\.\d+)?))?")


def jst_time(text: str) -> datetime | None:
    """From year, month, day, hour, minute and seconds, with any separators."""
    match = _TIME.fullmatch(text.strip(' ",'))
    if not match:
        return None
    year, month, day, hour, minute = map(int, match.groups()[:5])
    # JMA's digital records begin in the 1980s.
    year += 0 if year > 99 else 1900 if year >= 70 else 2000
    if not 1800 < year < 3000:
        return None
    try:
        return datetime(year, month, day, hour, minute, tzinfo=JST) + timedelta(seconds=float(match[6] or 0))
    except ValueError:
        return None
