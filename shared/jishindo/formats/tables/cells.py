"""Numbers, angles and labels as people type them. What is unclear becomes null."""

from typing import NamedTuple

import polars as pl

# The ways of writing "missing".
MISSING = (
    r"(?i:\(?(?:[-‐‑–—―−ー─/*×.]*|n/?a|#n/a|nan|null|none|missing|no data|欠測?中?|未入[電手]|未受信|未着|未[計観]測"
    r"|調査中|確認中|点検中|[計観]測不[能可]|(?:機器)?故障中?|[停休]止中?|通信(?:断|異常|障害|不能)|不明|(?:データ)?(?:なし|無し))\)?)"
)
# What heads a row of sums.
SUM = r"(?:[合総小]?\s*計|(?:grand |sub ?)?total|sum)"
# What text from a web page or a PDF carries unseen: joiners, direction marks and variation selectors.
INVISIBLE = "[\u00ad\u200b-\u200f\u202a-\u202e\u2060\ufeff\ufe00-\ufe0f\U000e0100-\U000e01ef]"
_FOOTNOTE = r"(?:[※*†]+\d?\)?|\([※*注]\d?\)|注\d?\)?|\[注?\d\])"
_NUMBER = r"([-−+]?\d[\d.,]*(?: ?(?i:gal|ガル|km))?)"
_UNSURE = "(?:暫定|速報|推定|推計|参考|概算|未確定|未確認|確認中|要確認|仮|(?i:provisional|preliminary|est(?:imated|\\.)?))値?"
_FAULTY = "(?:機器)?(?:故障|異常値?|誤作動)(?:中|の(?:疑い|可能性)(?:あり)?)?"
_OFF_SCALE = (
    "(?:以上|超え?|振り?切れ?|飽和|(?:レンジ|スケール)?オーバー?|(?i:over|or more|clipped|saturated))"
)
_ANGLE = (
    r"^(?:[NEne]|北緯|東経)?\s*(?<d>\d{1,3})\s*(?:[°度º゜:\-]|\s)\s*(?<m>\d{1,2}(?:\.\d+)?)\s*"
    r"(?:(?:['′’分:\-]|\s)\s*(?:(?<s>\d{1,2}(?:\.\d+)?)\s*(?:[\"”秒]|′′|'')?)?)?\s*[NEne]?$"
)


def as_number(cells: pl.Series) -> pl.Series:
    """Of the cells that are plain numbers."""
    values = cells.cast(pl.Float64, strict=False)
    return values.set(~values.is_finite().fill_null(True), None)


def _unread(cells: pl.Series, values: pl.Series) -> pl.Series:
    """Where a cell is not a plain number. Nearly all are, so the slow patterns see only these."""
    return (values.is_null() & cells.is_not_null()).arg_true()


def narrowed(cells: pl.Series) -> pl.Series:
    """Full-width characters made plain, footnote marks dropped, and null for every way of writing "missing"."""
    odd = _unread(cells, as_number(cells))
    plain = (
        cells.gather(odd)
        # Made plain, a raised or circled figure would become one more digit.
        .str.replace("(^|[×x*] ?)10([⁻⁰¹²³⁴-⁹]+)$", "${1}10^$2")
        .str.replace(r"(\d) ?(?:⁽?[⁰¹²³⁴-⁹]+[⁾)]?|[①-⑳])$", "$1")
        .str.normalize("NFKC")
        .str.replace_all(INVISIBLE, "")
        .str.strip_chars(" '\n")
        .str.replace(rf"([\d弱強]) ?{_FOOTNOTE}$|^[※*] ?(\d+[.,]\d|\d{{3}})|^=\"([\d.]+)\"$", "$1$2$3")
    )
    return (
        cells.clone().scatter(odd, plain.set(plain.str.contains(f"^{MISSING}$"), None)) if len(odd) else cells
    )


class Annotated(NamedTuple):
    # Without the remark.
    text: pl.Series
    provisional: pl.Series
    lower_bound: pl.Series


def annotated(cells: pl.Series) -> Annotated:
    """From narrowed cells such as `(6.1)` and `2048以上`. A remark that isn't known stays, so the cell is no number."""
    odd = _unread(cells, as_number(cells))
    text = cells.gather(odd).str.replace(rf"^{_NUMBER} ?\(?(?:訂正|修正|確定|更新)[値後済]?\)?$", "$1")
    marks = []
    for pattern in (
        rf"^(?:[(\[〔]{_NUMBER}[)\]〕]|(?:約|~|≒|≈|{_UNSURE}) ?{_NUMBER}|{_NUMBER} ?[(※]?(?:{_UNSURE}|程度|前後|相当|\?)\)?)$",
        rf"^(?:(?:>=?|≥|≧) ?{_NUMBER}|{_NUMBER} ?(?:以上 ?)?[(※]?(?:{_OFF_SCALE}|~|<|≦|↑)\)?|(\d[\d.,]{{2,}})\+)$",
    ):
        nowhere = pl.repeat(False, len(cells), eager=True)
        marks.append(nowhere.scatter(odd, text.str.contains(pattern)) if len(odd) else nowhere)
        text = text.str.replace(pattern, "$1$2$3")
    return Annotated(cells.clone().scatter(odd, text) if len(odd) else cells, *marks)


def remarked(remarks: pl.Expr) -> tuple[pl.Expr, pl.Expr]:
    """Whether a column of remarks casts doubt on its row's value, and calls it a lower bound."""
    provisional, lower_bound = (
        remarks.str.contains(rf"(?:^|[ 、(]|加速度は?|震度は?){words}(?:$|[ 、。)])").fill_null(False)
        for words in (f"(?:{_UNSURE}|{_FAULTY})", _OFF_SCALE)
    )
    return provisional, lower_bound


def decimal_marks(cells: pl.Series, is_small: bool = False) -> int:
    """How many more cells show a decimal comma than a decimal point. `1,234` shows one only if `is_small`."""
    fraction = r"\d+" if is_small else r"(?:\d{1,2}|\d{4,}|\d+[eE][-+]?\d+)"
    commas, points = (
        cells.str.contains(
            rf"^[-−+]?(?:(?:[\d{other} ]*\d{mark}{fraction}|0{mark}\d+)(?: ?[^\d.,]\S*)?)$"
        ).sum()
        for mark, other in (("[,，]", "."), ("[.．]", ","))
    )
    return int(commas) - int(points)


def numbers(cells: pl.Series, decimal_comma: bool = False, unit: str = "") -> pl.Series:
    """From narrowed cells. A separator counts as thousands only between proper groups of three."""
    if decimal_comma:
        cells = cells.str.replace_many([",", "."], [".", ","])
    values = as_number(cells)
    odd = _unread(cells, values)
    rest = (
        cells.gather(odd)
        .str.replace_all("[−‐‑–]", "-")
        .str.replace(f"(?i) *(?:{unit})$", "")
        .str.replace(r" ?[×x*] ?10(?:\^([-+]?\d+)|(-\d+))$", "e$1$2")
        .str.replace(r"^10\^", "1e")
    )
    grouped = rest.str.contains(r"^[-+]?[1-9]\d{0,2}(?:[,' ’]\d{3})+(?:\.\d*)?$")
    return values.scatter(odd, as_number(rest.str.replace_all("[,' ’]", "").zip_with(grouped, rest)))


def degrees(cells: pl.Series) -> pl.Series:
    """From narrowed cells: `32.783`, `32°47′`, `32度47分05秒`, `32 47`, or JMA's `3247` and `324705`."""
    cell = pl.col("cell")
    frame = pl.DataFrame({"cell": cells, "value": as_number(cells)})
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
