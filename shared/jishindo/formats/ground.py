"""Vs30 by mesh cell. J-SHIS's files have six million rows for all Japan, so they have a quick path of their own."""

import io
import re
from collections.abc import Iterator
from typing import IO

import polars as pl

from jishindo.formats.archives.bounded import every_file

_MOST_BYTES = 1 << 30
_BLOCK_BYTES = 8 << 20
_J_SHIS = re.compile(rb"(?:#.*\n){0,50}?#? *CODE, *JCODE, *AVS\b.*\n")
# Anything else is left to the general reader, which knows what to make of it.
_PLAIN_VS30 = (pl.col("vs30_m_s") == 0) | pl.col("vs30_m_s").is_between(50, 3000)


def _j_shis(data: bytes) -> list[pl.DataFrame] | None:
    """In blocks, or None unless the file is just as J-SHIS writes it."""
    if not (head := _J_SHIS.match(data)):
        return None
    blocks, start, line = [], head.end(), head[0].count(b"\n") + 1
    while start < len(data):
        end = data.find(b"\n", start + _BLOCK_BYTES) + 1 or len(data)
        try:
            typed = pl.read_csv(
                data[start:end], has_header=False, columns=[0, 2], infer_schema=False, quote_char=None
            )
            rows = typed.with_row_index("line", line).select(
                "line",
                mesh_code=pl.nth(1).str.strip_chars(" N").cast(pl.Int64),
                vs30_m_s=pl.nth(2).str.strip_chars().cast(pl.Float32),
            )
        except pl.exceptions.PolarsError:
            return None
        if len(rows.drop_nulls().filter(_PLAIN_VS30)) < len(rows):
            return None
        # Water has a Vs30 of 0.
        blocks.append(rows.with_columns(pl.col("vs30_m_s").replace(0, float("nan"))))
        start, line = end, line + len(rows)
    return blocks


def read_ground(name: str, stream: IO[bytes]) -> Iterator[tuple[str, pl.DataFrame]]:
    """Blocks of `line`, `mesh_code` and `vs30_m_s` (NaN if unknown), each with the name of its file."""
    for label, data in every_file(name, stream, _MOST_BYTES):
        if not (blocks := _j_shis(data)):
            # It loads the hazard models, which a map does without.
            from jishindo.formats.hazard.tables import read_ground_map

            blocks = [read_ground_map(label, io.BytesIO(data))]
        yield from ((label, rows) for rows in blocks)
