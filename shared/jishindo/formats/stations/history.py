"""The meters that JMA's bulletins number, with the days on which each opened and closed."""

import io
import re

import polars as pl

from jishindo.formats import text
from jishindo.formats.archives import archive
from jishindo.formats.stations.directory import read_directory

_DAYS = re.compile(r"(?:^|[\r\n]) *(\d{7})\t(?:[^\t\r\n]*\t){3} *(\d{8})[\d ]*\t? *(\d{8})?")
# code_p.dat writes what it doesn't know of a date as nines.
_UNKNOWN = "99999999"
NEVER = int(_UNKNOWN)


def read_history(name: str, data: bytes) -> pl.DataFrame:
    """
    `number`, `name`, `lat`, `lon`, and `opened` and `closed` as yyyymmdd. Only code_p.dat has the days.
    JMA's list as JSON gives no rows, since its codes are not the bulletins' numbers.
    """
    directory = read_directory(name, io.BytesIO(data))
    is_code_p = directory.numbering == "bulletin"
    lines = _DAYS.findall(text.decode(archive.only_file(name, io.BytesIO(data))[1])) if is_code_p else []
    days = pl.DataFrame(
        [
            (
                int(number),
                0 if opened == _UNKNOWN else int(opened),
                0 if closed == _UNKNOWN else int(closed or NEVER),
            )
            for number, opened, closed in lines
        ],
        schema=dict.fromkeys(("number", "opened", "closed"), pl.Int64),
        orient="row",
    )
    return (
        directory.stations.select(
            pl.col("code").cast(pl.Int64, strict=False).alias("number"), "name", "lat", "lon"
        )
        .filter(pl.lit(directory.numbering != "telegram"))
        .drop_nulls(["number", "lat", "lon"])
        .join(days, on="number", how="left", maintain_order="left")
        .with_columns(pl.col("opened").fill_null(0), pl.col("closed").fill_null(NEVER))
    )
