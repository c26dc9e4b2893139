"""Each earthquake of a bulletin, as the numbers that the fit takes."""

from collections.abc import Iterator
from typing import IO, NamedTuple

import numpy as np
import polars as pl

from jishindo.errors import InputError, Text
from jishindo.formats.archives import archive
from jishindo.formats.stations.jma_bulletin import is_bulletin, read_bulletin
from jishindo.models.shaking import Hypocentre
from jishindo.models.shaking.kriging import Indices
from jishindo.motion.arrays import Floats


class Observed(NamedTuple):
    time: str
    hypocentre: Hypocentre
    # The rows of the directory.
    station: Indices
    lat: Floats
    lon: Floats
    intensity: Floats
    pga_gal: Floats
    # The number of measured values whose station the directory lacks.
    unlisted: int


def _earthquakes(data: bytes, stations: pl.DataFrame, warnings: list[Text]) -> Iterator[Observed]:
    if not is_bulletin(data):
        raise InputError(
            "this is not one of JMA's intensity bulletins, such as i2021.zip.",
            "気象庁の震度データファイル（i2021.zip など）ではありません。",
        )
    table, events = read_bulletin(data, "all", warnings)
    rows = table.rows.select(
        "broken",
        number=pl.col("code").cast(pl.Int64, strict=False),
        intensity=pl.col("instrumental").cast(pl.Float64, strict=False),
        pga_gal=pl.col("pga_vector").cast(pl.Float64, strict=False),
    ).join(stations.with_row_index("station"), on="number", how="left", maintain_order="left")
    values = rows.select("station", "lat", "lon", "intensity", "pga_gal").cast(pl.Float64).to_numpy()
    measured = ~rows["broken"].to_numpy() & (values[:, 3] >= 0) & (values[:, 3] < 8)
    ends = np.cumsum([len(event.stations) for event in events])[:-1]
    for event, own, usable in zip(events, np.split(values, ends), np.split(measured, ends), strict=True):
        source = event.earthquake
        if source.lat is None or source.lon is None:
            continue
        listed = own[usable & ~np.isnan(own[:, 0])]
        hypocentre = Hypocentre(source.lat, source.lon, source.depth_km, source.magnitude)
        lat, lon, intensity, pga_gal = listed[:, 1:].T
        station, unlisted = listed[:, 0].astype(np.intp), int(usable.sum()) - len(listed)
        yield Observed(event.time, hypocentre, station, lat, lon, intensity, pga_gal, unlisted)


def read_earthquakes(
    name: str, stream: IO[bytes], stations: pl.DataFrame, warnings: list[Text]
) -> Iterator[Observed]:
    """Those with a hypocentre, in a bulletin or an archive of bulletins. `stations` is as `read_history` gives it."""
    for member in archive.members(name, stream):
        own: list[Text] = []
        try:
            if isinstance(member.content, InputError):
                raise member.content
            yield from _earthquakes(member.content, stations, own)
        except InputError as error:
            raise error.at(member.name) from None
        warnings += [each.at(member.name) for each in own]
