"""QuakeML, read as a stream: each event's preferred origin, and its magnitudes."""

import re
from xml.parsers import expat

import polars as pl

from jishindo.errors import InputError, Text
from jishindo.formats import text
from jishindo.formats.hazard import dates, magnitudes
from jishindo.formats.tables.reader import MOST_ROWS, too_many_rows

FORMAT = "QuakeML"
_MOST_DEPTH, _MOST_LETTERS, _MOST_OFFERS = 40, 400, 1000
_ORIGIN = ("time", "latitude", "longitude", "depth")
# The paths that are read, from an event down.
_WANTED = {
    ("type",),
    ("preferredOriginID",),
    ("preferredMagnitudeID",),
    ("magnitude", "type"),
    ("magnitude", "mag", "value"),
    *(("origin", name, "value") for name in _ORIGIN),
}
_EARTHQUAKES = ["earthquake", "induced or triggered event", "not reported", "null", ""]


def is_quakeml(data: bytes) -> bool:
    head = data[:4096].decode(text.wide_encoding(data) or "latin-1", "ignore")
    return bool(re.match(r"(?s)\s*<.*?(?:\b|<)quakeml\b", head)) and "<html" not in head.lower()


class _Events:
    def __init__(self) -> None:
        self.rows: list[tuple[int | str | None, ...]] = []
        self.offers: list[tuple[int, str | None, str | None]] = []
        self._path: list[str] = []
        self._event: dict[str, str] = {}
        self._children: dict[str, list[dict[str, str]]] = {}
        self._line = 0
        self._target: tuple[dict[str, str], str] | None = None
        self.parser = expat.ParserCreate(namespace_separator=" ")
        self.parser.buffer_text = True
        # Without a document type there are no entities: nothing expands, and nothing is fetched.
        self.parser.StartDoctypeDeclHandler = self._doctype
        self.parser.StartElementHandler, self.parser.EndElementHandler = self._start, self._end
        self.parser.CharacterDataHandler = self._text

    def _doctype(self, *_: object) -> None:
        raise InputError(
            "QuakeML has no DOCTYPE, so this XML is not read.",
            "DOCTYPE のある XML は QuakeML として読みません。",
        )

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        space, _, name = tag.rpartition(" ")
        # An agency's own elements may share QuakeML's names.
        self._path.append(name if not space or "quakeml.org" in space else tag)
        self._target, line = None, self.parser.CurrentLineNumber
        if len(self._path) > _MOST_DEPTH or any(len(own) > _MOST_OFFERS for own in self._children.values()):
            raise InputError(
                f"line {line}: the XML is nested deeper, or an event is larger, than in any catalogue.",
                f"{line}行目: XML の入れ子が深すぎるか、1つの地震の要素が多すぎます。",
            )
        if self._path[2:3] != ["event"]:
            return
        if not (below := tuple(self._path[3:])):
            self._event, self._line = {"id": attributes.get("publicID", "")}, line
            self._children = {"origin": [], "magnitude": []}
        elif below in (("origin",), ("magnitude",)):
            self._children[name].append({"id": attributes.get("publicID", "")})
        elif below in _WANTED:
            self._target = (self._children[below[0]][-1], below[1]) if len(below) > 1 else (self._event, name)

    def _text(self, letters: str) -> None:
        if self._target:
            values, name = self._target
            values[name] = (values.get(name, "") + letters.strip())[:_MOST_LETTERS]

    def _preferred_first(self, kind: str) -> list[dict[str, str]]:
        wanted = self._event.get(f"preferred{kind.title()}ID")
        return sorted(self._children[kind], key=lambda each: each["id"] != wanted)

    def _end(self, _: str) -> None:
        if self._path[2:] == ["event"]:
            origin = next(iter(self._preferred_first("origin")), {})
            self.offers += [
                (len(self.rows), each.get("mag"), each.get("type"))
                for each in self._preferred_first("magnitude")
            ]
            self.rows.append(
                (self._line, self._event["id"][:200], self._event.get("type", ""), *map(origin.get, _ORIGIN))
            )
            if len(self.rows) > MOST_ROWS:
                raise too_many_rows()
        self._target = None
        self._path.pop()


def read(data: bytes, warnings: list[Text]) -> pl.DataFrame:
    """Rows as `catalog` takes them."""
    events = _Events()
    try:
        # Only ASCII is read from it, so any encoding of one byte to a letter will do for the others.
        events.parser.Parse(data.decode(text.wide_encoding(data) or "latin-1", "replace").lstrip(), True)
    except expat.ExpatError as error:
        raise InputError(
            f"the XML is broken or cut short ({error}).",
            f"XML が壊れているか、途中で切れています（{error.lineno}行目）。",
        ) from None
    if not events.rows:
        raise InputError("this QuakeML holds no event.", "QuakeML に地震（event）がありません。")
    schema = {"line": pl.Int32} | dict.fromkeys(("content", "type", *_ORIGIN), pl.String)
    rows = pl.DataFrame(events.rows, schema, orient="row")
    offers = pl.DataFrame(
        events.offers, {"row": pl.UInt32, "magnitude": pl.String, "scale": pl.String}, orient="row"
    )
    offers = offers.cast({"magnitude": pl.Float64}, strict=False).filter(pl.col("magnitude").is_finite())
    depth_m = pl.col("depth").cast(pl.Float64, strict=False).fill_null(float("inf"))
    rows = rows.select(
        "line",
        "content",
        *dates.spelt(rows["time"]).with_columns(pl.col("zone_h").fill_null(0)),
        *magnitudes.best(offers, len(rows)),
        lat=pl.col("latitude").cast(pl.Float64, strict=False),
        lon=pl.col("longitude").cast(pl.Float64, strict=False),
        depth_km=pl.when(pl.col("depth") != "").then(depth_m / 1000),
        is_other=~pl.col("type").str.to_lowercase().is_in(_EARTHQUAKES),
    )
    if (rows["depth_km"] > 0).any() and (rows["depth_km"] <= 0.8).all():
        warnings.append(
            Text(
                "every depth is 800 m or less. QuakeML's depths are in metres: if these are km, the hazard is far too high.",
                "深さがすべて800 m以下です。QuakeML の深さの単位は m です。km の値であれば、大幅な過大評価になります。",
            )
        )
    return rows
