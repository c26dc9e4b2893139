import io

import numpy as np
import polars as pl
import pytest

from jishindo.errors import InputError
from jishindo.formats.hazard.catalog import read_catalog
from jishindo.formats.hazard.tables import read_sources
from jishindo.formats.waves.scenario_sites import read_sites
from jishindo.models.geodesy import cartesian_km
from jishindo.models.hazard import completeness
from tests.support import real

RECORD = "J2019020100014045 008 362146 024 1370344 020  69914353v   511   4142TOYAMA GIFU BORDER REG   12A"


def read(content):
    return read_catalog("c", io.BytesIO(content.encode() if isinstance(content, str) else content))


def first(catalog):
    return catalog.events.select("year", "lat", "lon", "depth_km", "magnitude").row(0)


@pytest.mark.parametrize(
    ("name", "events", "rejected", "expected"),
    [
        ("catalogs/jma_1926_2007.csv", 13_724, 0, (1926, 39.3433, 142.5345, 0, 4.6)),
        ("catalogs/usgs_japan_earthquakes_2000_2026.csv", 12_353, 0, (2026, 31.6595, 132.0641, 10, 4.9)),
        ("catalogs/地震リスト.csv", 999, 1, (2022, 31 + 5.2 / 60, 131.49, 30, 4.6)),
        ("catalogs/jma_h_sample_src_record", 2, 0, (2019, 36 + 21.46 / 60, 137 + 3.44 / 60, 6.99, 0.3)),
    ],
)
def test_real_catalogues(name, events, rejected, expected):
    catalog = read(real(name).read_bytes())
    assert (len(catalog.events), len(catalog.rejected)) == (events, rejected)
    assert first(catalog) == pytest.approx(expected)


def test_the_bulletin_gives_each_hypocentre_and_no_station():
    catalog = read(real("tables/i2016.zip").read_bytes())
    assert len(catalog.events) + len(catalog.rejected) == 7104
    assert catalog.rejected.filter(cause="type").height == 2
    # The Kumamoto main shock shares its stations with an M 5.7 in Oita, 32 s later.
    minute = np.datetime64("2016-04-16T01:25").astype(float) / 1440
    assert catalog.events.filter((pl.col("day") - minute).abs() < 1e-5)["magnitude"].to_list() == [7.3, 5.7]


@pytest.mark.parametrize(
    ("column", "text", "field", "value"),
    [
        (45, " 30  ", "depth_km", 30),
        (45, " 474 ", "depth_km", 47.4),
        (45, "     ", "depth_km", None),
        (25, "474 ", "lat", 36.79),
        (53, "-5", "magnitude", -0.5),
        (53, "A3", "magnitude", -1.3),
        (53, "B0", "magnitude", -2),
        (53, "  ", "cause", "magnitude"),
        (61, "3", "cause", "type"),
        (22, " " * 19, "cause", "position"),
        (6, "13", "cause", "time"),
    ],
)
def test_the_fields_of_a_hypocentre_record(column, text, field, value):
    catalog = read(
        f"{RECORD}\r\n{RECORD[: column - 1]}{text}{RECORD[column - 1 + len(text) :]}\r\n".encode("utf-16")
    )
    assert (catalog.rejected if field == "cause" else catalog.events)[field][-1] == pytest.approx(value)


@pytest.mark.parametrize(
    ("time", "year", "date"),
    [
        ("684", 684, None),
        ("0869-07-13", 869, "0869-07-13"),
        ("1498-09", 1498, None),
        ("1605-00-00", 1605, None),
        ("1703年12月31日", 1703, "1703-12-31"),
        ("１９２３/９/１ 11:58", 1923, "1923-09-01"),
        ("2011-03-11T05:46:24.120Z", 2011, "2011-03-11"),
        ("19950117", 1995, "1995-01-17"),
        ("1/17/1995 5:46", 1995, "1995-01-17"),
        ("01/02/2024", 2024, None),
    ],
)
def test_times(time, year, date):
    events = read(f"time,latitude,longitude,depth,mag\n{time},35,139,,7").events
    assert events["year"][0] == year
    assert events["day"].floor()[0] == (date and np.datetime64(date).astype(int))


def test_a_good_date_outlives_a_bad_clock_and_a_tectonic_type_is_checked():
    catalog = read(
        "date,time,lat,lon,mag,tectonic\n1923/9/1,不明,35,139,7.9,Interface\n1923/9/2,114618,35,139,7,\n1923/9/3,,35,139,7,deep"
    )
    assert catalog.events["day"].diff()[1] == 1
    assert catalog.events["tectonic"].to_list() == [2, -1]
    assert catalog.rejected["cause"].to_list() == ["tectonic"]


def test_a_depth_as_jma_announces_it():
    catalog = read(
        "発生日時,北緯,東経,震源の深さ,規模\n2001年03月14日 05時06分,35.5,139.75,約30km,M5.1\n".encode()
    )
    assert first(catalog) == pytest.approx((2001, 35.5, 139.75, 30, 5.1))


def test_a_historical_table_in_japanese():
    catalog = read(
        "歴史地震\n年\t月\t日\t緯度\t経度\t深さ\tＭ\n416\t\t\t34°30′\t135°48′\tごく浅い\tM6.5\n".encode(
            "cp932"
        )
    )
    assert first(catalog) == pytest.approx((416, 34.5, 135.8, 0, 6.5))


@pytest.mark.parametrize(
    "headings",
    [
        "緯度(度),緯度(分),経度(度),経度(分){}",
        "lat_deg,lat_min,lon_deg,lon_min{}",
        "Lat,min,Lon,min{}",
        "緯度,,経度,{}\n度,分,度,分,,,,",
    ],
)
def test_minutes_in_their_own_columns_and_depths_in_metres(headings):
    text = (
        headings.format(",year,depth (m),mag,rate")
        + "\n35,30,139,50.4,1923,500,7,0.1\n-0,30,140,0,1923,0,7,0.1"
    )
    assert read(text).events["lat", "lon", "depth_km"].to_numpy() == pytest.approx(
        np.array([[35.5, 139.84, 0.5], [-0.5, 140, 0]])
    )
    sources = read_sources("s", io.BytesIO(text.encode()), warnings := [])
    assert warnings[0].en == "Columns of `sources` that were not used: year."
    assert sources.position_km == pytest.approx(cartesian_km(np.array([35.5, -0.5]), np.array([139.84, 140])))
    assert sources.depth_km.tolist() == [0.5, 0]
    assert (
        read_sites("s", io.BytesIO(text.rsplit("\n", 1)[0].encode()), [35.5, 139.84], [])["distance_km"][0]
        < 0.001
    )
    twice = text.replace("35,30", "35.5,30")
    assert read(twice).rejected["cause"].to_list() == ["position"]
    with pytest.raises(InputError, match=r"lat must be a latitude in whole degrees.*'35\.5 30'"):
        read_sources("s", io.BytesIO(twice.encode()), [])


def test_every_bad_line_has_its_cause():
    lines = [
        "2000-01-01,35,139,10,5,earthquake",
        "2000-01-01,35,139,10,5,nuclear explosion",
        "last year,35,139,10,5,earthquake",
        "2000-01-01,139,35,10,5,earthquake",
        "2000-01-01,35,139,10,不明,earthquake",
        "2000-01-01,35,139,10000,5,earthquake",
        "2000-01-01,35,139,10,5,5,earthquake",
    ]
    rejected = read("\n".join(["time,latitude,longitude,depth,mag,type", *lines])).rejected
    assert rejected["line", "cause"].rows() == list(
        enumerate(["type", "time", "position", "magnitude", "depth", "cells"], 3)
    )
    with pytest.raises(InputError, match="c: this is not a catalogue"):
        read("name,intensity,pga_gal\na,5,100")


def test_a_catalogue_that_stops_within_a_year_is_not_given_the_whole_year():
    usgs, jma = (
        read(real(f"catalogs/{name}.csv").read_bytes()).events
        for name in ("usgs_japan_earthquakes_2000_2026", "jma_1926_2007")
    )
    assert completeness.span(usgs["day"].to_numpy(), usgs["year"].to_numpy()) == pytest.approx(
        (2000, 2026 + 55.7 / 365), abs=0.002
    )
    assert completeness.span(jma["day"].to_numpy(), jma["year"].to_numpy()) == (1926, 2008)


def test_the_first_days_of_a_year_are_no_gap():
    events = read(real("catalogs/地震リスト.csv").read_bytes()).events
    start, stop = completeness.span(events["day"].to_numpy(), events["year"].to_numpy())
    assert 2022 < stop < 2022.1
    assert completeness.gaps(*events["magnitude", "year"].to_numpy().T, np.full(5, start), stop) == {}
