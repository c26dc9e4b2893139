"""Numbers, angles and labels as people type them, as polars expressions. What is unclear becomes null."""

import polars as pl

_MISSING = r"(?i)^(?:[-‐‑–—―−ー─/*×.]*|欠測|欠|未入電|不明|なし|無し|n/?a|#n/a|nan|null|none|missing)$"
_ANGLE = (
    r"^(?:[NEne]|北緯|東経)?\s*(?<d>\d{1,3})\s*(?:[°度º゜:\-]|\s)\s*(?<m>\d{1,2}(?:\.\d+)?)\s*"
    r"(?:(?:['′’分:\-]|\s)\s*(?:(?<s>\d{1,2}(?:\.\d+)?)\s*(?:[\"”秒]|′′|'')?)?)?\s*[NEne]?$"
)


def narrowed(cell: pl.Expr) -> pl.Expr:
    """Full-width characters made plain, and null for every way of writing "missing"."""
    plain = cell.str.normalize("NFKC").str.strip_chars(" '\u200b\ufeff")
    return pl.when(~plain.str.contains(_MISSING)).then(plain)


def uses_decimal_comma(cells: pl.Series) -> bool:
    """Judged from a narrowed column whose values stay under a thousand."""
    return bool(cells.str.contains(r"^\d+,\d+$").sum() > cells.str.contains(r"^\d*\.\d+$").sum())


def number(cell: pl.Expr, decimal_comma: bool = False) -> pl.Expr:
    """From a narrowed cell. A separator counts as thousands only between proper groups of three."""
    if decimal_comma:
        cell = cell.str.replace_many([",", "."], [".", ","])
    grouped = cell.str.contains(r"^[-+]?[1-9]\d{0,2}(?:[,' ’]\d{3})+(?:\.\d*)?$")
    digits = pl.when(grouped).then(cell.str.replace_all("[,' ’]", "")).otherwise(cell.str.replace("−", "-"))
    value = digits.cast(pl.Float64, strict=False)
    return pl.when(value.is_finite()).then(value)


def degrees(cells: pl.Series, decimal_comma: bool = False) -> pl.Series:
    """From narrowed cells: `32.783`, `32°47′`, `32度47分05秒`, `32 47`, or JMA's `3247` and `324705`."""
    cell = pl.col("cell")
    frame = pl.DataFrame({"cell": cells}).with_columns(value=number(cell, decimal_comma))
    # The patterns are slow, and nearly every table has plain decimals.
    if not len(frame.filter(cell.is_not_null() & ~(pl.col("value") <= 360).fill_null(False))):
        return frame["value"]
    if decimal_comma:
        cell = cell.str.replace(",", ".")
    decimal = cell.str.extract(r"^(?:[NEne]|北緯|東経)?\s*(-?\d{1,3}(?:\.\d+)?)\s*[°度゜]?\s*[NEne]?$").cast(
        pl.Float64, strict=False
    )
    packed = cell.str.extract_groups(r"^(?<d>1\d\d|[2-4]\d)(?<m>\d\d)(?<s>\d\d(?:\.\d+)?)?$")

    def sexagesimal(groups: pl.Expr) -> pl.Expr:
        d, m, s = (groups.struct.field(name).cast(pl.Float64, strict=False) for name in "dms")
        return pl.when((m < 60) & (s.fill_null(0) < 60)).then(d + m / 60 + s.fill_null(0) / 3600)

    return frame.select(
        pl.coalesce(decimal, sexagesimal(cell.str.extract_groups(_ANGLE)), sexagesimal(packed))
    ).to_series()


def label(cell: pl.Expr) -> pl.Expr:
    """Text as it was typed, less the `="0123"` that keeps a spreadsheet from dropping zeros."""
    return pl.when(~cell.str.contains(r"^[-－―ー/]+$")).then(cell.str.replace(r'^="(\d+)"$', "$1"))
