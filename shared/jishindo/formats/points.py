"""A user's own places, such as schools, shelters and bridges."""

from typing import IO

import polars as pl

from jishindo.errors import Text
from jishindo.formats.stations.columns import in_japan
from jishindo.formats.tables import cells
from jishindo.formats.tables.small_tables import NAME, POSITION, at_line, positions, small_table

_NAME = f"{NAME}|(?:施設|場所|避難所|避難場所|学校|橋梁|橋りょう|病院|建物)(?:場所)?(?:の?名称?)?|facility|point|place"


def read_points(name: str, stream: IO[bytes], warnings: list[Text]) -> pl.DataFrame:
    """`line`, `name`, `lat` and `lon`. Names may repeat, as those of schools do."""
    with small_table(name, stream, {"name": _NAME, **POSITION}, ("lat", "lon"), warnings=warnings) as table:
        lat, lon = positions(table)
        label = cells.label(pl.col("name")) if "name" in table.columns else pl.lit(None, pl.String)
        points = table.rows.select("line", name=label, lat=lat, lon=lon)
        if (outside := points.select(~in_japan(pl.col("lat"), pl.col("lon"))).to_series()).any():
            raise at_line(
                points,
                outside.arg_true()[0],
                "the position is outside Japan. Check the latitude and the longitude.",
                "位置が日本の範囲外です。緯度・経度を確認してください。",
            )
        return points
