"""JMA's fixed-width hypocentre records: its h-files, and the event lines of its intensity bulletin."""

import re

import numpy as np
import polars as pl

from jishindo.formats.hazard.dates import JST_H, PARTS
from jishindo.formats.stations import jma_bulletin

FORMAT = "JMA hypocentre records"
_RECORD = r"^[A-Z][\d ]{12}[\d ]{4}[\d ]{4}[\d -]{3}[\d ]{4}"


def is_records(data: bytes) -> bool:
    return bool(re.search(f"(?m){_RECORD}", jma_bulletin.as_published(data[:4096]).decode("latin-1")))


def read(data: bytes) -> pl.DataFrame:
    """Rows as `catalog` takes them."""
    # One letter for each byte, as the columns count bytes.
    lines = [
        line[:61].decode("latin-1").strip("\x1a") for line in jma_bulletin.as_published(data).splitlines()
    ]
    content = pl.col("content")

    def field(first: int, last: int) -> pl.Expr:
        return content.str.pad_end(62).str.slice(first - 1, last - first + 1)

    def whole(first: int, last: int) -> pl.Expr:
        return field(first, last).str.replace_all(" ", "").cast(pl.Float64, strict=False)

    def hundredths(first: int, last: int) -> pl.Expr:
        """Trailing blanks are missing decimals."""
        return (
            field(first, last).str.replace_all(" ", "0").cast(pl.Float64, strict=False).truediv(100).round(2)
        )

    def angle(first: int, last: int) -> pl.Expr:
        minutes = pl.when((own := hundredths(last + 1, last + 4)) <= 60).then(own)
        sign = pl.when(field(first, last).str.contains("-")).then(-1).otherwise(1)
        return whole(first, last) + sign * minutes / 60

    below_zero = (
        field(53, 53).replace_strict({"A": -1.0, "B": -2.0, "C": -3.0}, default=None) - whole(54, 54) / 10
    )
    rows = pl.DataFrame({"content": lines}).with_row_index("line", 1)
    # A bulletin's station lines start with a digit.
    return rows.filter(content.str.contains(r"^\s*[^\d\s]")).select(
        pl.col("line").cast(pl.Int32),
        content.str.head(61),
        year=whole(2, 5),
        **{name: whole(6 + 2 * index, 7 + 2 * index) for index, name in enumerate(PARTS[1:])},
        lat=angle(22, 24),
        lon=angle(33, 36),
        depth_km=pl.when(field(45, 49) != " " * 5).then(hundredths(45, 49).fill_null(np.inf)),
        magnitude=pl.when(content.str.len_chars() >= 54).then(
            pl.coalesce(whole(53, 54) / 10, below_zero).round(1)
        ),
        zone_h=JST_H,
        shifted=~content.str.contains(_RECORD) & (field(22, 40).str.strip_chars() != ""),
        is_other=field(61, 61).is_in(["3", "4", "5"]),
    )
