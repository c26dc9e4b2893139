"""Tells apart the earthquakes in one table, and the successive reports of one station."""

from dataclasses import dataclass

import polars as pl

from jishindo.errors import InputError, Text, some
from jishindo.formats.stations.columns import INTENSITIES, dittoed
from jishindo.formats.tables import cells
from jishindo.formats.tables.moments import PARTS, seconds_jst, time_parts
from jishindo.formats.tables.reader import first_of

# Meters trigger up to a few minutes apart, as the waves of a great earthquake cross the country.
_LONGEST_GAP_S = 300
# Times this far apart are two earthquakes if a station has both.
_SHORTEST_GAP_S = 60
# Reports that are issued this long after the last one are taken to be of another earthquake.
_LONGEST_PAUSE_S = 12 * 3600
_TIMES = ("origin_time", "earthquake", "time", "section", "date", "issued")
_CORRECTED = "(?i)訂正|修正|更新|再送|correct|revis"
_LAST_REPORT = 10**6
_KANJI_DIGITS = dict(zip("一二三四五六七八九", "123456789", strict=True))
WITHDRAWN = (
    r"(?:^|[\s(（報、]|ため|につき|により)(?:取り?消し?|取り?下げ|誤報|削除|無効|(?i:cancell?ed|withdrawn))"
    r"(?:$|[\s()（）、。]|済|し?ま(?:す|した)|のため)"
)
_EARLIER = r"(?i)速報|暫定|未確定|prelim|provisional|(?:^| )[誤旧] "
_LATER = r"(?i)確定|final|(?:^| )[正新] "
_AS_OF = r"((?:(?:\d{4}[年/-])?\d\d?[月/-]\d\d?日?\s*)?\d\d?[:：時]\d\d?分?)\s*(?:現在|時点)"


@dataclass(frozen=True)
class Earthquake:
    # In JST, as 2016-04-16T01:25:05. From a table that gives no whole date, it is the table's own words.
    time: str
    region: str | None = None
    magnitude: float | None = None
    lat: float | None = None
    lon: float | None = None
    depth_km: float | None = None


def _station(rows: pl.DataFrame) -> pl.Series:
    """The same number on the rows of one station, and null where a row names none."""
    words = (
        pl.col("name", "code", "prefecture", "municipality", *({"area_code"} & set(rows.columns)))
        .str.normalize("NFKC")
        .str.replace_all(rf"[\s*※]|\((?:訂正|修正|注\d?)\)|{cells.INVISIBLE}", "")
    )
    filled = rows.with_columns(pl.coalesce(each, f"{each}_above") for each in ("prefecture", "municipality"))
    # Nameless rows of one municipality may be different meters.
    named = pl.coalesce("name", "code").is_not_null()
    return filled.select(
        pl.when(named).then(pl.struct(words, pl.col("lat", "lon").round(2)).hash())
    ).to_series()


def _column(rows: pl.DataFrame, *fields: str) -> pl.Series:
    return rows.select(dittoed(first_of(rows, *fields))).to_series()


def _with_joined_times(rows: pl.DataFrame) -> pl.DataFrame:
    """Makes `date` and `time` of the columns 年, 月, 日, 時 and 分, and `issued` of a title such as 17:00現在."""
    if "issued" not in rows.columns and (issued := first_of(rows, "section").str.extract(_AS_OF)).count():
        rows = rows.with_columns(pl.col("section").str.replace(_AS_OF, ""), issued=issued)
    for field, parts, marks in (("date", PARTS[:3], "年月日"), ("time", PARTS[3:5], "時分")):
        if field not in rows.columns and set(parts[-2:]) <= set(rows.columns):
            typed = (
                first_of(rows, part).str.strip_suffix(mark) + mark
                for part, mark in zip(parts, marks, strict=True)
            )
            rows = rows.with_columns(pl.concat_str(typed, ignore_nulls=True).replace("", None).alias(field))
    return rows


def _moments(rows: pl.DataFrame, *fields: str) -> pl.DataFrame:
    """The parts of each row's time, its `seconds`, and the `typed` words. A date may be written only once."""
    typed = pl.select(
        pl.concat_str(_column(rows, "date"), _column(rows, *fields), separator=" ", ignore_nulls=True)
    ).to_series()
    parts = time_parts(typed).with_columns(
        pl.when(pl.coalesce("day", "hour").is_not_null()).then(pl.col(part).forward_fill().backward_fill())
        for part in PARTS[:3]
    )
    seconds = seconds_jst(parts)
    if not parts["day"].count() and (parts["hour"] == 23).any():
        seconds += 86400 * (parts["hour"] == 0).cast(pl.Int64)
    return parts.with_columns(seconds=seconds, typed=typed)


def _report_numbers(rows: pl.DataFrame) -> pl.Series:
    own = "report" in rows.columns
    text = _column(rows, "report", "remark", "section").str.normalize("NFKC").str.replace_many(_KANJI_DIGITS)
    text = (
        text.str.replace(r"(\d)十(\d)", "$1$2").str.replace(r"十(\d)", "1$1").str.replace(r"(\d)十", "${1}0")
    )
    number = (
        text.str.replace("十", "10")
        .str.extract(r"^\D*(\d{1,5})(?:$|[^\d:/時月年])" if own else r"(\d{1,5}) ?報")
        .cast(pl.Int64)
    )
    if own:
        number = number.set(number.is_null() & text.str.contains("速報|初報|暫定").fill_null(False), 0)
    number = number.set(
        text.str.contains("(?i)最終|確定|final" if own else "最終報|確定報").fill_null(False), _LAST_REPORT
    )
    # A report's number is often written on its first row alone.
    return number.forward_fill() if own else number


def _are_times_of_reports(rows: pl.DataFrame, seconds: pl.Series) -> bool:
    """Under a plain 時刻, times that go up with the report's number are those of the reports."""
    if "origin_time" in rows.columns:
        return False
    numbers = _report_numbers(rows)
    if not numbers.count():
        numbers = first_of(rows, "remark", "report").str.contains(_CORRECTED).fill_null(False)
    timed = pl.DataFrame({"seconds": seconds, "report": numbers}).drop_nulls()
    spans = timed.group_by("report").agg(first=pl.min("seconds"), last=pl.max("seconds")).sort("report")
    return len(spans) > 1 and bool((spans["first"] > spans["last"].shift()).all())


def _clustered(seconds: pl.Series, station: pl.Series, gap_s: int) -> pl.Series:
    """For each row, the first time of its earthquake. A gap longer than `gap_s` always starts one."""
    timed = pl.DataFrame({"seconds": seconds, "station": station}).drop_nulls("seconds").sort("seconds")
    bursts = timed.group_by(
        burst=(pl.col("seconds").diff() >= _SHORTEST_GAP_S).fill_null(False).cum_sum(), maintain_order=True
    ).agg(pl.col("station").drop_nulls(), first=pl.min("seconds"), last=pl.max("seconds"))
    starts: list[int] = []
    seen: set[int] = set()
    end = 0
    for stations, first, last in bursts.select("station", "first", "last").iter_rows():
        if not starts or first - end > gap_s or not seen.isdisjoint(stations):
            starts.append(first)
            seen = set()
        seen.update(stations)
        end = last
    # A row with no time belongs with the row above.
    return pl.Series(starts).gather(
        pl.Series(starts).search_sorted(seconds.forward_fill().backward_fill(), "right") - 1
    )


def _earthquakes(rows: pl.DataFrame) -> pl.DataFrame | None:
    """Each row's `event` and `event_name`, with the parts and `seconds` of its time. None if the table doesn't say."""
    names = _column(rows, "earthquake")
    if not names.count():
        names = first_of(rows, "section").str.extract("((?:前震|本震|余震)[0-9０-９]*)")
    names = names.forward_fill().backward_fill()
    for field in _TIMES:
        if field not in rows.columns:
            continue
        timed = _moments(rows, *{field} - {"date"})
        if timed["seconds"].count() and not _are_times_of_reports(rows, timed["seconds"]):
            break
    else:
        # Origin times that can't be read still differ from each other.
        names = (
            names
            if names.count()
            else cells.narrowed(_column(rows, "origin_time")).forward_fill().backward_fill()
        )
        return pl.DataFrame({"event": names, "event_name": names}) if names.count() else None
    whole = pl.from_epoch("start").dt.strftime("%Y-%m-%dT%H:%M:%S")
    first_typed = pl.col("typed").get(pl.col("seconds").arg_min()).over("start")
    station, gap_s = _station(rows), _LONGEST_GAP_S
    if field == "issued":
        station, gap_s = station.clear(len(rows)), _LONGEST_PAUSE_S
    timed = timed.with_columns(start=_clustered(timed["seconds"], station, gap_s), event_name=names)
    if names.n_unique() > 1:
        timed = timed.with_columns(
            pl.coalesce(pl.col("seconds").min().over("event_name"), "start").alias("start")
        )
    timed = timed.with_columns(
        event=whole if timed["year"].count() and timed["hour"].count() else first_typed
    )
    # One date may hold two earthquakes with names of their own.
    shared = pl.col("event_name").n_unique().over("event") > 1
    return timed.with_columns(event=pl.when(shared).then("event_name").otherwise("event"))


def _matching(timed: pl.DataFrame, wanted: str) -> pl.Series:
    """The rows of a name, or whose time is within a minute of the origin time or the minutes after it."""
    by_name = timed["event_name"].str.normalize("NFKC").str.to_uppercase() == wanted.upper()
    if by_name.any() or not wanted[:4].isdigit() or "seconds" not in timed.columns:
        return by_name.fill_null(False)
    unstated = (part for part in PARTS if not timed[part].count())
    asked = time_parts(pl.Series([wanted])).with_columns(
        pl.lit(None, pl.Int32).alias(part) for part in unstated
    )
    after: pl.Series = timed["seconds"] - seconds_jst(asked)[0]
    for span in ((0, 59), (-60, _LONGEST_GAP_S)):
        if (near := after.is_between(*span).fill_null(False)).any():
            break
    return near


def choose_earthquake(
    rows: pl.DataFrame, wanted: str | None, warnings: list[Text]
) -> tuple[pl.DataFrame, list[Earthquake]]:
    """The rows of the earthquake that is `wanted`, or all rows, with `event` if they belong to several."""
    rows = _with_joined_times(rows)
    timed = _earthquakes(rows) if set(_TIMES) & set(rows.columns) else None
    is_choosing = wanted not in (None, "all")
    if timed is None:
        if is_choosing:
            warnings.append(
                Text(
                    "This table has no column of times or earthquakes for `event` to choose by. Every row was used.",
                    "この表には日時や地震名の列がないため、event は使わず、すべての行を使いました。",
                )
            )
        return rows, []
    timed = timed.with_columns(chosen=_matching(timed, wanted) if wanted and is_choosing else False)
    events = timed.group_by("event", maintain_order=True).agg(
        pl.len(), pl.first("event_name"), pl.col("chosen").any()
    )
    events = events.with_columns(
        pl.col("chosen") | (pl.format("#{}", pl.int_range(1, pl.len() + 1)) == (wanted or ""))
    )
    described = [
        (f"#{number} {event}{'' if name in (None, event) else f' {name}'}", count)
        for number, (event, count, name, _) in enumerate(events.head(11).iter_rows(), 1)
    ]
    listing = Text(
        some((f"{label} ({count:,} rows)" for label, count in described), 10),
        some((f"{label}（{count:,}行）" for label, count in described), 10),
    )
    if is_choosing and not events["chosen"].any():
        missed = Text(
            f"no earthquake of this table matches {wanted}. It holds: {listing.en}.",
            f"{wanted} に該当する地震がこの表にありません。表の地震: {listing.ja}。",
        )
        if len(events) > 1:
            raise InputError(*missed)
        warnings.append(
            Text(f"Every row was used, though {missed.en}", f"{missed.ja}すべての行を使いました。")
        )
    elif is_choosing and len(events) > 1:
        event = events.filter("chosen").sort("len", descending=True, maintain_order=True)["event"][0]
        warnings.append(
            Text(
                f"Only the rows of {event} were used. The table holds: {listing.en}.",
                f"{event} の行だけを使いました。表の地震: {listing.ja}。",
            )
        )
        return rows.filter(timed["event"] == event), [Earthquake(event)]
    elif len(events) > 1:
        rows = rows.with_columns(timed["event"])
        if wanted is None:
            warnings.append(
                Text(
                    f"This table holds {len(events):,} earthquakes, which are ranked together: {listing.en}. "
                    "Choose one with the input `event`, by its time or its number, such as #1.",
                    f"この表には{len(events):,}件の地震があり、まとめて順位を付けています: {listing.ja}。"
                    "入力 event に時刻か番号（#1 など）を指定すると、1件を選べます。",
                )
            )
    return rows, [Earthquake(event) for event in events["event"]]


def superseding_lines(rows: pl.DataFrame) -> pl.Series:
    """For each row, the line of a later report of its station, or null. The order of rows alone shows nothing."""
    is_ordered = {"report", "issued", "stage", "remark", "section"} & set(rows.columns)
    if not is_ordered and not rows["content"].str.contains("[訂修]正").any():
        return rows["line"].clear(len(rows))
    fields = ("report", "stage", "remark", "section", "name", *INTENSITIES, "pga", "pga_vector")
    words = pl.concat_str(
        (rows[each] for each in fields if each in rows.columns), separator=" ", ignore_nulls=True
    )
    order = pl.DataFrame(
        {"line": rows["line"], "station": _station(rows), "event": first_of(rows, "event")}
    ).with_columns(
        report=_report_numbers(rows),
        issued=_moments(rows, "issued")["seconds"] if "issued" in rows.columns else None,
        correction=pl.coalesce(
            pl.when(words.str.contains(pattern)).then(step)
            for pattern, step in (
                ("[訂修]正前", -1),
                ("[訂修]正(?:なし|無)", 0),
                (f"{_CORRECTED}|{WITHDRAWN}", 2),
                (_EARLIER, -1),
                (_LATER, 1),
                ("", 0),
            )
        ),
    )
    order = order.with_row_index("row")
    latest = order.drop_nulls("station").filter(pl.struct("station", "event").is_duplicated())
    for key in ("report", "issued", "correction"):
        # A key that one of a station's rows lacks can't put them in order.
        is_unclear = pl.col(key).is_null().any().over("station", "event")
        latest = latest.filter(is_unclear | (pl.col(key) == pl.col(key).max().over("station", "event")))
    winners = latest.group_by("station", "event").agg(later=pl.last("line"))
    later = order.join(winners, on=["station", "event"], how="left", nulls_equal=True, maintain_order="left")[
        "later"
    ]
    return later.scatter(latest["row"], None)
