"""The headings of a catalogue's table, and the ways in which agencies' lists depart from a plain one."""

import html
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import polars as pl

from jishindo.errors import InputError, Text, some
from jishindo.formats import text
from jishindo.formats.hazard.dates import heading_zone_h
from jishindo.formats.hazard.magnitudes import SCALES
from jishindo.formats.tables import angles
from jishindo.formats.tables.headers import Column, Header, Vocabulary, find_header, side_by_side
from jishindo.formats.tables.reader import NoHeaderError, choose, filled
from jishindo.formats.tables.sheets import BLANKS, SEPARATOR, Row, Sheet, sheets

_AGENCY = "(?:jma|c?mt|gcmt|isc|usgs|nied|fnet|hinet|気象庁)"
_OF = f"(?:{_AGENCY}|origin|event|ev|eq|source|preferred|centroid|focal|(?:hypo|epi)(?:cent(?:er|re|ral))?|site|震央|震源の?)*"
_ZONE = "(?:utc?|gmt|jst|日本時間|世界時)?"
_SCALE = f"m(?:{SCALES})"
PATTERNS = {
    "time": f"{_OF}(?:(?:date)?(?:origin)?time(?:stamp)?|epoch|unix(?:time)?)(?:epoch|unix)?(?:m?s|sec)?{_ZONE}"
    f"|(?:地震の?)?(?:発生|発震|震源)?(?:日時|時刻|時分秒?){_ZONE}|(?:地震の?)?(?:発生|発震|震源)時{_ZONE}",
    "date": f"{_OF}date{_ZONE}|(?:(?:地震の?)?(?:発生|発震)(?:年月)?日|年月日|日付){_ZONE}",
    "year": "year|yr|yyyy|年|西暦|発生年",
    "month": "month|mo|mon|月",
    "day": "day|dy|日",
    "hour": "hour|hr|時",
    "minute": "minute|min|mn|分",
    **angles.patterns(_OF),
    "depth": f"{_OF}(?:depth|dep|深さ|深度)(?:(?:in)?(?:km|m))?",
    "magnitude": f"{_OF}(?:(?:moment|モーメント)?(?:mag|magnitude|マグニチュード|規模)(?:{_SCALE}|m|{_AGENCY})?|m|{_SCALE}{_AGENCY}?)",
    "scale": "(?:mag|magnitude|m)(?:type|scale)",
    "type": "(?:event)?type|種別",
    "tectonic": "tectonic(?:type)?",
    "id": "ev(?:ent)?id",
    "place": "region(?:name)?|place|震央地名|震央地域名?|震源地名?",
    "felt": "最大震度",
}
_NEEDS = {
    Text("a time (`time`, `date` or `year`)", "時刻（time、date、year）"): {"time", "date", "year"},
    Text("a latitude", "緯度"): {"lat"},
    Text("a longitude", "経度"): {"lon"},
    Text("a magnitude", "マグニチュード"): {"magnitude"},
}
VOCABULARY = Vocabulary(PATTERNS, lambda fields: all(fields & own for own in _NEEDS.values()))
_MOST_MAGNITUDES = 60
_DATE = r"(?:\d{3,4}[-/.年]\d\d?[-/.月]\d\d?日?|\d\d?[-/.]\w{1,3}[-/.]\d{4}|\d{8})"
_GLUE = "\u2060"


def _preformatted(data: bytes) -> bytes:
    """JMA and ISC give their lists as text within a web page. The lines keep their numbers."""
    head = data[:1_000_000].decode(text.wide_encoding(data) or "latin-1", "ignore")
    if not (head.lstrip().startswith("<") and re.search("(?i)<pre[ >]", head)):
        return data
    pieces = re.split(r"(?i)</?pre\b[^<>]*>", text.decode(data))
    return "".join(
        html.unescape(re.sub("<[^<>\n]*>", "", piece)) if index % 2 else "\n" * piece.count("\n")
        for index, piece in enumerate(pieces)
    ).encode()


def _with_whole_headings(sheet: Sheet) -> Sheet:
    """Split on blanks, `Origin Time (UT)` is one heading, and JMA's `年 月 日` are three."""
    head = " ".join(cell for _, row in islice(filled(sheet), 100) for cell in row[:50])
    has_dates = re.search(rf" {_DATE}[ ,T]", head.partition("緯")[2])

    def rows() -> Iterator[Row]:
        own = sheet.rows()
        for line, row in islice(own, 100):
            typed = re.sub(r"(?i)(?<=origin) (?=time)|(?<=[a-z]) (?=[(\[][a-z°]+[)\]])", "_", " ".join(row))
            if not has_dates:
                typed = re.sub(r"(?<!\S)[年月日時分秒]+(?!\S)", lambda parts: " ".join(parts[0]), typed)
            yield line, typed.split()
        yield from own

    return replace(sheet, rows=rows)


def _with_whole_cells(sheet: Sheet, header: Header) -> Sheet:
    """Split on blanks, a cell may hold one: `35° 2.6'N`, `30 km`, a date with its clock, and a last column of places."""
    width, fields = len(header.columns), header.fields
    within = r"(\d°) (?=[\d.]+['′’])|(\d) (?=km\b)" + rf"|((?<!\S){_DATE}) (?=\d\d?:)" * (
        not fields >= {"date", "time"}
    )
    glued, clock = re.compile(within), re.compile(r"(?<=\s\d):(?=\d)|(?<=\s\d\d):(?=\d)|(?<=:\d\d):(?=\d)")
    is_place_last, is_clock_split = header.columns[-1].field == "place", fields >= {"hour", "minute"}

    def rows() -> Iterator[Row]:
        for line, row in sheet.rows():
            typed = glued.sub(rf"\g<0>{_GLUE}", " ".join(row))
            typed = (clock.sub(" ", typed) if is_clock_split else typed).replace(f" {_GLUE}", _GLUE)
            cells = [cell.replace(_GLUE, " ") for cell in typed.split()]
            # Only if the words start where the heading says, or a missing cell would go unseen.
            if (
                is_place_last
                and len(cells) >= width
                and cells[width - 1][0].isalpha()
                and not cells[width - 2][0].isalpha()
            ):
                cells[width - 1 :] = [" ".join(cells[width - 1 :])]
            yield line, cells

    return replace(sheet, rows=rows)


def scale_of(heading: str) -> str | None:
    """The scale of magnitude that a heading names."""
    plain = heading.translate({code + 0xFEE0: code for code in range(33, 127)})
    if named := re.search(f"(?i)(?<![a-z])m_?({SCALES})(?![a-z])", plain):
        return plain[named.start()].replace("M", "m" if named[1] == "b" else "M") + named[1]
    return (
        "Mw"
        if re.search("(?i)moment|モーメント|mt[_ ]", plain)
        else "Mj"
        if re.search("(?i)jma|気象庁", plain)
        else None
    )


def _with_every_magnitude(sheet: Sheet, columns: list[Column]) -> list[Column]:
    """ISC gives each magnitude as AUTHOR, TYPE and MAG, and heads only the first."""
    headed = [each for each in columns if each.heading]
    if [each.heading.upper() for each in headed[-3:]] != ["AUTHOR", "TYPE", "MAG"]:
        return columns
    last = pl.col("content").str.count_matches(SEPARATOR).max()
    widest = max(batch.select(last).item() or 0 for batch in sheet.batches())
    columns = columns[: headed[-1].index + 1]
    while len(columns) <= min(widest, 3 * _MOST_MAGNITUDES):
        columns += [replace(each, index=each.index + 3) for each in columns[-3:]]
    scales = {each.index - 1 for each in columns if each.field == "magnitude"}
    return [replace(each, field="scale") if each.index in scales else each for each in columns]


def _magnitudes_apart(columns: list[Column]) -> list[Column]:
    """They become `magnitude`, `magnitude1`..., with `scale`, `scale1`... if each has its scale before it."""
    before = {each.index + 1: each for each in columns}
    found = [each for each in columns if each.field == "magnitude"]
    # After seconds, `ms` is milliseconds.
    seconds = {index for index, each in before.items() if re.fullmatch("(?i)s|ss|sec.*|秒", each.heading)}
    fields: dict[int, str | None] = {
        each.index: None for each in found if each.heading == "ms" and each.index in seconds
    }
    found = [each for each in found if each.index not in fields]
    are_paired = all(each.index in before and before[each.index].field == "scale" for each in found)
    # Two that name no scale keep one name, for the reader to refuse.
    if not are_paired and sum(not scale_of(each.heading) for each in found) > 1:
        return columns
    # A lone column of scales is about the magnitude that names none.
    for number, each in enumerate(sorted(found, key=lambda each: bool(scale_of(each.heading)))):
        fields[each.index] = f"magnitude{number or ''}"
        if are_paired:
            fields[each.index - 1] = f"scale{number or ''}"
    return [replace(each, field=fields.get(each.index, each.field)) for each in columns]


def _first_of_each(columns: list[Column], warnings: list[Text]) -> Iterator[Column]:
    """Of two columns for one thing the first is read, where that is no guess. The reader refuses the rest."""
    first: dict[str | None, Column] = {}
    for column in columns:
        earlier, field = first.setdefault(column.field, column), column.field
        one, other = earlier.heading, column.heading
        is_other_depth = field == "depth" and one != other and re.match(f"(?i){_AGENCY}|centroid", other)
        if is_other_depth:
            warnings.append(
                Text(
                    f"the depth is {one!r}, not {other!r}.",
                    f"深さは「{one}」を使い、「{other}」は使いません。",
                )
            )
        is_other_zone = field in ("date", "time") and {heading_zone_h(one), heading_zone_h(other)} == {0, 9}
        is_minor = earlier is not column and field in ("scale", "type", "id", "place", "minute")
        yield replace(column, field=None) if is_other_depth or is_other_zone or is_minor else column


def _not_a_catalogue(data: bytes, candidates: list[Sheet]) -> InputError:
    if data.lstrip(b"\xef\xbb\xbf \r\n").startswith((b"{", b"[{", b"<?xml")):
        return InputError(
            "this is JSON, or XML other than QuakeML. Download the catalogue as CSV or QuakeML.",
            "JSON や QuakeML 以外の XML は読めません。カタログを CSV か QuakeML で取得してください。",
        )
    headers = filter(None, (find_header(list(islice(filled(each), 100)), VOCABULARY) for each in candidates))
    header = max(
        headers, key=lambda each: sum(bool(each.fields & own) for own in _NEEDS.values()), default=None
    )
    if header is None:
        return InputError(
            "this is not a catalogue. It needs a header `time,latitude,longitude,depth,mag`, QuakeML, or JMA's hypocentre records.",
            "地震カタログではありません。見出し `time,latitude,longitude,depth,mag` の表、"
            "QuakeML、気象庁の震源レコードのどれかが必要です。",
        )
    missing = [need for need, own in _NEEDS.items() if not own & header.fields]
    if not header.fields & {"lat", "lon"}:
        missing = [Text("positions (latitude and longitude)", "震央の位置（緯度・経度）")]
    en, ja = " or ".join(each.en for each in missing), "、".join(each.ja for each in missing)
    headings = some((each.heading for each in header.columns if each.heading), 12)
    if len({sheet.name for sheet in candidates}) > 1:
        return InputError(
            f"no sheet has {en} for its earthquakes. The likeliest has the headings: {headings}.",
            f"どのシートにも、{ja}の列がありません（最も近い見出し: {headings}）。",
        )
    return InputError(
        f"no column holds {en}. The headings are: {headings}.",
        f"{ja}の列がありません（見出し: {headings}）。",
    )


def layout(data: bytes, warnings: list[Text]) -> tuple[Sheet, Header]:
    """The sheet and the header, as `read_table` takes them."""
    candidates = [
        _with_whole_headings(each) if each.delimiter == BLANKS else each
        for each in sheets(_preformatted(data))
    ]
    try:
        sheet, header = choose(candidates, VOCABULARY, None)
    except NoHeaderError:
        raise _not_a_catalogue(data, candidates) from None
    if not VOCABULARY.is_complete(header.fields):
        raise _not_a_catalogue(data, candidates)
    if sheet.delimiter == BLANKS:
        sheet = _with_whole_cells(sheet, header)
    if len(side_by_side(header, VOCABULARY)) > 1:
        return sheet, header
    columns = _magnitudes_apart(_with_every_magnitude(sheet, header.columns))
    return sheet, replace(header, columns=list(_first_of_each(columns, warnings)))
