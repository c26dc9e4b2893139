"""Numbers, angles and labels as people type them. What is unclear becomes null."""

import polars as pl

_MISSING = (
    r"(?i)^(?:[-‐‑–—―−ー─/*×.]*|n/?a|#n/a|nan|null|none|missing"
    r"|欠測?|未入電|未[計観]測|調査中|確認中|[計観]測不能|故障中?|停止中?|不明|なし|無し)$"
)
_ANGLE = (
    r"^(?:[NEne]|北緯|東経)?\s*(?<d>\d{1,3})\s*(?:[°度º゜:\-]|\s)\s*(?<m>\d{1,2}(?:\.\d+)?)\s*"
    r"(?:(?:['′’分:\-]|\s)\s*(?:(?<s>\d{1,2}(?:\.\d+)?)\s*(?:[\"”秒]|′′|'')?)?)?\s*[NEne]?$"
)


def _as_number(cells: pl.Series) -> pl.Series:
    values = cells.cast(pl.Float64, strict=False)
    return values.set(~values.is_finite().fill_null(True), None)


def _unread(cells: pl.Series, values: pl.Series) -> pl.Series:
    """Where a cell is not a plain number. Nearly all are, so the slow patterns see only these."""
    return (values.is_null() & cells.is_not_null()).arg_true()


def narrowed(cells: pl.Series) -> pl.Series:
    """Full-width characters made plain, and null for every way of writing "missing"."""
    odd = _unread(cells, _as_number(cells))
    plain = (
        cells.gather(odd).str.normalize("NFKC").str.strip_chars(" '\u200b").str.replace(r"(\d) ?[※*]$", "$1")
    )
    return cells.clone().scatter(odd, plain.set(plain.str.contains(_MISSING), None)) if len(odd) else cells


def uses_decimal_comma(cells: pl.Series) -> bool:
    """Judged from a narrowed column whose values stay under a thousand."""
    commas = cells.str.contains(r"^[0-9]+,[0-9]+$").sum()
    return bool(commas and commas > cells.str.contains(".", literal=True).sum())


def decimal_marks(cells: pl.Series, is_small: bool = False) -> int:
    """How many more cells show a decimal comma than a decimal point. `1,234` shows one only if `is_small`."""
    fraction = r"\d+" if is_small else r"(?:\d{1,2}|\d{4,}|\d+[eE][-+]?\d+)"
    commas, points = (
        cells.str.contains(
            rf"^[-−+]?(?:(?:[\d{other} ]*\d{mark}{fraction}|0{mark}\d+)(?: ?[^\d.,]\S*)?)$"
        ).sum()
        for mark, other in (("[,，]", "."), ("[.．]", ","))
    )
    return int(commas - points)


def numbers(cells: pl.Series, decimal_comma: bool = False, unit: str = "") -> pl.Series:
    """From narrowed cells. A separator counts as thousands only between proper groups of three."""
    if decimal_comma:
        cells = cells.str.replace_many([",", "."], [".", ","])
    values = _as_number(cells)
    odd = _unread(cells, values)
    rest = cells.gather(odd).str.replace("−", "-").str.replace(f"(?i) *{unit}$", "")
    grouped = rest.str.contains(r"^[-+]?[1-9]\d{0,2}(?:[,' ’]\d{3})+(?:\.\d*)?$")
    return values.scatter(odd, _as_number(rest.str.replace_all("[,' ’]", "").zip_with(grouped, rest)))


def degrees(cells: pl.Series) -> pl.Series:
    """From narrowed cells: `32.783`, `32°47′`, `32度47分05秒`, `32 47`, or JMA's `3247` and `324705`."""
    cell = pl.col("cell")
    frame = pl.DataFrame({"cell": cells, "value": _as_number(cells)})
    # The patterns are slow, and nearly every table has plain decimals.
    if not len(frame.filter(cell.is_not_null() & ~(pl.col("value") <= 360).fill_null(False))):
        return frame["value"]
    # No angle has thousands.
    cell = cell.str.replace(r"(\d),(\d)", "$1.$2").str.replace("−", "-").str.strip_prefix("+")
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
