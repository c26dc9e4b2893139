"""Which of an earthquake's magnitudes is taken. The ground-motion models are in moment magnitude."""

from collections.abc import Sequence

import polars as pl

# What may follow the M of a scale's name.
SCALES = r"w(?:[wcbrp]|pd)?|j(?:ma)?|jv|jd|b(?:lg)?|lv?|s(?:20|z|7)?|d|v"


def chosen(values: Sequence[pl.Series], scales: Sequence[pl.Series | str | None]) -> pl.DataFrame:
    """
    `magnitude`: Mw, else JMA's, else one of no stated scale, else the first. Of equals, the first.

    `scale` names it, unless no event has a choice. Beside another magnitude, one of 0 or less stands for none.
    """
    if len(values) == 1:
        return pl.DataFrame({"magnitude": values[0]}).with_columns(scale=pl.lit(None, pl.String))
    offers = pl.concat(
        pl.DataFrame({"magnitude": own})
        .with_columns(scale=pl.lit(scale).cast(pl.String))
        .with_row_index("row")
        for own, scale in zip(values, scales, strict=True)
    )
    return best(offers.drop_nulls("magnitude"), len(values[0]))


def best(offers: pl.DataFrame, count: int) -> pl.DataFrame:
    """The same from a `row`, a `magnitude` and a `scale` for each magnitude of `count` events."""
    scale = pl.col("scale").fill_null("M").str.replace("^(?i:mw).*", "Mw").str.replace("^(?i:mj).*", "Mj")
    rank = scale.replace_strict({"Mw": 0, "Mj": 1, "M": 2}, default=3) + 4 * (pl.col("magnitude") <= 0)
    taken = (
        offers.with_columns(scale, rank=rank)
        .sort("row", "rank", maintain_order=True)
        .unique("row", keep="first")
    )
    if len(taken) == len(offers) and taken["scale"].n_unique() <= 1:
        taken = taken.with_columns(scale=pl.lit(None, pl.String))
    rows = pl.select(row=pl.int_range(count, dtype=pl.UInt32))
    return rows.join(taken, "row", "left", maintain_order="left").select("magnitude", "scale")
