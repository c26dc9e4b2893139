"""Dates and clock times in a column, as offices type them. Any part may be left out."""

import polars as pl

PARTS = ("year", "month", "day", "hour", "minute", "second")
_ERAS = {
    "令和": 2018,
    "R": 2018,
    "平成": 1988,
    "H": 1988,
    "昭和": 1925,
    "S": 1925,
    "大正": 1911,
    "T": 1911,
    "明治": 1867,
    "M": 1867,
}
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()
_MONTH = rf"({'|'.join(_MONTHS)})[a-z]*\.?"
_DATES = (
    r"(?:^|\D)(?<year>\d{4})(?:\([^)]*\))? ?[-/.年] ?(?<month>\d\d?) ?[-/.月] ?(?<day>\d\d?)",
    rf"(?:^|[^\dA-Za-z])(?<era>{'|'.join(_ERAS)}) ?(?<year>\d\d?) ?[-/.年] ?(?<month>\d\d?) ?[-/.月] ?(?<day>\d\d?)",
    r"^(?<year>(?:19|20)\d\d)(?<month>\d\d)(?<day>\d\d)(?:\d{4}|\d{6}|\b)",
    r"(?:^|[^\d/])(?<month>\d\d?)[/月] ?(?<day>\d\d?)(?:$|[^\d/])",
    r"^(?<month>\d\d?)[-/.](?<day>\d\d?)[-/.](?<year>\d{4})",
    r"(?<day>\d\d?)日",
)
_CLOCKS = (
    r"(?:^|\D)(?<hour>\d\d?)[:時] ?(?<minute>\d\d?)(?:[:分] ?(?<second>\d\d?))?",
    r"^\d{8}[T _]?(?<hour>\d\d)(?<minute>\d\d)(?<second>\d\d)?$",
)
# A leap year, and a month of 31 days.
_UNSTATED = {"year": 2000, "month": 1, "day": 1, "hour": 0, "minute": 0, "second": 0}


def time_parts(cells: pl.Series) -> pl.DataFrame:
    """PARTS, null where they are not stated, and `is_utc`."""
    spellings = cells.unique().alias("typed").to_frame()
    text = spellings["typed"].str.normalize("NFKC").str.replace("元年", "1年")
    if text.str.contains(f"(?i){_MONTH}").any():
        text = (
            text.str.replace(rf"(?i)\b(\d\d?)[ -]{_MONTH}[ ,-]+(\d{{4}})", "$3-$2-$1")
            .str.replace(rf"(?i){_MONTH} (\d\d?),? (\d{{4}})", "$3-$1-$2")
            .str.replace_many(_MONTHS, [str(each + 1) for each in range(12)], ascii_case_insensitive=True)
        )
    # A spreadsheet that has lost a cell's format shows the days since 30 December 1899.
    serial = text.str.extract(r"^([3-5]\d{4}(?:\.\d+)?)$").cast(pl.Float64, strict=False)
    moment = pl.from_epoch(((serial - 25_569) * 86_400).round().cast(pl.Int64))
    text = moment.dt.strftime("%Y-%m-%d %H:%M:%S").str.strip_suffix(" 00:00:00").fill_null(text)
    found = [text.str.extract_groups(pattern).struct.unnest() for pattern in (*_DATES, *_CLOCKS)]
    era = found[1].drop_in_place("era").replace_strict(_ERAS, default=None, return_dtype=pl.Int32)
    found = [each.cast(pl.Int32, strict=False) for each in found]
    found[1] = found[1].with_columns(pl.col("year") + era)
    # With the year last, the month comes first unless a number over 12 shows otherwise.
    if (found[4]["month"] > 12).any():
        found[4] = found[4].rename({"month": "day", "day": "month"})
    parts = spellings.with_columns(
        *(pl.coalesce(each[part] for each in found if part in each.columns).alias(part) for part in PARTS),
        is_utc=text.str.contains(r"\d ?(?:Z|UTC|\+00:?00)$").fill_null(False),
    )
    afternoon, morning = (
        pl.lit(text).str.contains(f"(?i){words}") for words in (r"午後|\bpm\b", r"午前|\bam\b")
    )
    hour = pl.col("hour")
    parts = parts.with_columns(
        hour=pl.when(afternoon).then(hour % 12 + 12).when(morning).then(hour % 12).otherwise(hour)
    )
    limits = {"month": (1, 12), "day": (1, 31), "hour": (0, 24), "minute": (0, 59)}
    parts = parts.filter(pl.col(part).is_between(*span).fill_null(True) for part, span in limits.items())
    return (
        cells.alias("typed")
        .to_frame()
        .join(parts, on="typed", how="left", maintain_order="left")
        .drop("typed")
    )


def seconds_jst(parts: pl.DataFrame) -> pl.Series:
    """Since 1970 on a clock in JST, to put rows in order. Null with neither a day nor an hour."""
    year, month, day, hour, minute, second = (pl.col(part).fill_null(_UNSTATED[part]) for part in PARTS)
    days = pl.date(year, month, 1).cast(pl.Int64) + day - 1
    seconds = ((days * 24 + hour + 9 * pl.col("is_utc").fill_null(False)) * 60 + minute) * 60 + second
    return parts.select(pl.when(pl.coalesce("day", "hour").is_not_null()).then(seconds)).to_series()
