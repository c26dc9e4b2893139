"""The same made-up earthquakes as agencies and people write them down."""

import contextlib
import io
import random
import tracemalloc
from datetime import UTC, datetime, timedelta
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jishindo.errors import InputError
from jishindo.formats.hazard import catalog
from jishindo.formats.hazard.tables import read_counts, read_ground_map, read_ground_motion, read_sources
from tests.hazards import csv

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def read(*contents):
    streams = (io.BytesIO(each.encode() if isinstance(each, str) else each) for each in contents)
    return catalog.joined([catalog.read_catalog("c", stream) for stream in streams])


def said(found):
    return " ".join(each.en for each in found.warnings)


def earthquakes(seed=0, count=12, first_year=1995):
    """Time, latitude, longitude, depth and Mw. The angles are whole tenths of a minute, as in JMA's list."""
    own = random.Random(seed)
    return [
        (
            datetime(
                first_year + 2 * index, own.randint(1, 12), own.randint(1, 28) if index else 25, tzinfo=UTC
            )
            + timedelta(seconds=60 * own.randrange(1440) + 7),
            35 + own.randrange(1, 200) * 3 / 600,
            139 + own.randrange(1, 200) * 3 / 600,
            own.randrange(1, 300),
            own.randrange(45, 80) / 10,
        )
        for index in range(count)
    ]


def assert_same(found, events):
    expected = [(t.year, (t - EPOCH).total_seconds() // 60 / 1440, *rest) for t, *rest in events]
    assert found.rejected.rows() == []
    values = found.events["year", "day", "lat", "lon", "depth_km", "magnitude"].to_numpy()
    assert values == pytest.approx(np.array(expected), abs=1e-6)


def quakeml(events):
    def origin(name, t, lat, lon, depth_km):
        values = {"time": f"{t:%FT%T}.00Z", "latitude": lat, "longitude": lon, "depth": 1000 * depth_km}
        inner = "".join(
            f"<{tag}><value>{value}</value><uncertainty>9</uncertainty></{tag}>"
            for tag, value in values.items()
        )
        return f'<origin publicID="{name}">{inner}</origin>'

    body = "\n".join(
        f'<event publicID="e{n}">{origin("first", t, 10, 100, 1)}{origin(f"o{n}", t, lat, lon, depth)}'
        f"<description><type>region name</type></description><x:type>other</x:type><type>earthquake</type>"
        f'<magnitude publicID="b{n}"><mag><value>4.4</value></mag><type>mb</type></magnitude>'
        f'<magnitude publicID="w{n}"><mag><value>{mw}</value></mag><type>Mww</type></magnitude>'
        f"<preferredOriginID> o{n} </preferredOriginID><preferredMagnitudeID>b{n}</preferredMagnitudeID></event>"
        for n, (t, lat, lon, depth, mw) in enumerate(events)
    )
    spaces = 'xmlns:q="http://quakeml.org/xmlns/quakeml/1.2" xmlns="http://quakeml.org/xmlns/bed/1.2" xmlns:x="urn:x"'
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<q:quakeml {spaces}><eventParameters>\n{body}\n</eventParameters></q:quakeml>'


def isc(events):
    """The header names one magnitude, and each row has its own number of them."""
    rows = "\n".join(
        f"{n:9},  ke,ISC      ,{t:%F},{t:%T}.00,{lat:8.4f},{lon:9.4f},{depth:5.1f},      "
        + ",ISC      ,mb    , 4.4" * (n % 3)
        + f",GCMT     ,MW    , {mw},NEIC     ,MS    , 4.1"
        for n, (t, lat, lon, depth, mw) in enumerate(events)
    )
    return (
        f"<html><body><table><tr><td>ISC</td></tr></table>\n<pre>\nEvents found: {len(events)}\nDATA_TYPE EVENT_CATALOGUE\n"
        "--EVENT--|--------ORIGIN (PRIME HYPOCENTRE)--------|------MAGNITUDES-----...\n"
        "  EVENTID,TYPE,AUTHOR   ,DATE      ,TIME       ,LAT     ,LON      ,DEPTH,DEPFIX,AUTHOR   ,TYPE  ,MAG \n"
        f"{rows}\n\nSTOP\n\nAgencies, in order: GCMT, ISC\n</pre></body></html>"
    )


def hinet(events):
    return "Origin Time             OTerr   Lat  LatErr  Long  LonErr   Dep  DepErr Mag  Region\n" + "".join(
        f"{t:%F %T}.00   0.05  {lat:.3f}  0.2  {lon:.3f}  0.3  {depth:5.1f}  0.9  {mw}{'VDv '[n % 4]}  {'E OFF ' * (n % 3)}CHIBA\n"
        for n, (t, lat, lon, depth, mw) in enumerate(events)
    )


def fnet(events):
    return (
        "Origin_Time(UT) Latitude(deg) Longitude(deg) JMA_Depth(km) JMA_Magnitude(Mj) Region_Name Strike Mo(Nm) "
        "MT_Depth(km) MT_Magnitude(Mw) Var._Red.\n"
    ) + "".join(
        f"{t:%Y/%m/%d,%T}.41 {lat:.4f} {lon:.4f} {depth} 4.4 E_OFF_CHIBA 187;35 6.07e+14 14 {mw} 73.54\n"
        for t, lat, lon, depth, mw in events
    )


def jma_daily(events):
    return f"年   月 日 時 分 秒    緯度       経度       深さ(km)  Ｍ   震央地名\n{'-' * 80}\n" + "".join(
        f"{t.year} {t.month:2} {t.day:2} {t:%H:%M} {t.second:4.1f}  35°{lat % 1 * 60:4.1f}'N 139°{lon % 1 * 60:4.1f}'E "
        f"{depth:4}     {mw}  東京湾\n"
        for t, lat, lon, depth, mw in events
    )


def fdsn_text(events):
    return (
        "#EventID|Time|Latitude|Longitude|Depth/km|Author|MagType|Magnitude|MagAuthor|EventLocationName\n"
        + "".join(
            f"{n}|{t:%FT%T}|{lat}|{lon}|{depth}|ISC|MW|{mw}|GCMT|HONSHU, JAPAN\n"
            for n, (t, lat, lon, depth, mw) in enumerate(events)
        )
    )


LISTS = [quakeml, isc, hinet, fnet, jma_daily, fdsn_text]
TIMES = [
    *(
        (lambda t, form=form: t.strftime(form))
        for form in (
            "%FT%T.120Z", "%F %T+09:00", "%Y/%m/%d %H:%M", "%Y.%m.%d-%T", "%Y %m %d %T", "%Y%m%d%H%M%S", "%Y%m%d%H%M",
            "%Y%m%dT%H%M%SZ", "%d %b %Y %T", "%d-%b-%Y %T", "%B %d, %Y %I:%M %p", "%Y-%b-%d %H:%M", "%a, %d %b %Y %T GMT",
            "%a %b %d %T UTC %Y", "%m/%d/%Y %I:%M:%S %p", "%d.%m.%Y %H:%M", "%Y年%m月%d日 %H時%M分", "%Y年%m月%d日(日) %H:%M",
        )
    ),
    lambda t: f"{t:%Y/%m/%d} {'午後' if t.hour > 11 else '午前'}{t.hour % 12}時{t.minute}分",
    lambda t: f"平成{t.year - 1988}年{t.month}月{t.day}日 {t:%H:%M}",
    *((lambda t, scale=scale: str(int(t.timestamp()) * scale)) for scale in (1, 10**3, 10**6, 10**9)),
    lambda t: f"{(t - datetime(1899, 12, 30, tzinfo=UTC)) / timedelta(days=1):.7f}",
]  # fmt: skip


@pytest.mark.parametrize("write", LISTS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_each_agencys_list(write, encoding):
    events = earthquakes()
    found = read(write(events).replace("\n", "\r\n").encode(encoding))
    assert_same(found, events)
    assert ("Mw (12)" in said(found)) == (write in (quakeml, isc, fnet))
    assert "cut short" not in said(found)


@pytest.mark.parametrize("spell", TIMES)
def test_each_spelling_of_a_time(spell):
    events = earthquakes()
    assert_same(
        read(csv("time,lat,lon,depth,mag", ((f'"{spell(t)}"', *rest) for t, *rest in events))), events
    )


@given(st.integers(0, 10**6))
def test_a_table_in_random_ordinary_spellings(seed):
    own, events = random.Random(seed), earthquakes(seed)
    spell, per_km, mark = own.choice(TIMES), own.choice([1, 1000]), own.choice("..,")
    depths = (
        ["depth", "MT_Depth(km)", "Depth/km", "深さ (km)", "focal_depth_km"]
        if per_km == 1
        else ["depth_m", "Depth [m]"]
    )
    columns = {
        own.choice(["lat", "Latitude(°)", "Latitude (deg)", "ev_lat", "震央緯度"]): [
            each[1] for each in events
        ],
        own.choice(["lon", "Longitude(E)", "event_longitude", "Long", "経度(度)"]): [
            each[2] for each in events
        ],
        own.choice(depths): [each[3] * per_km for each in events],
        own.choice(["Mw", "MT_Magnitude(Mw)", "moment magnitude", "Mww", "mag_mw", "Ｍｗ"]): [
            each[4] for each in events
        ],
        own.choice(["Mj", "mb", "JMA Magnitude", "mag", "depth error", "magError"]): [4.4] * len(events),
    }
    columns = {
        name: [f"{value:.10g}".replace(".", mark) for value in values] for name, values in columns.items()
    }
    times = own.choice(
        [
            {own.choice(["time", "Origin Time (UTC)", "origin_time_jst", "発生日時", "DateTime"]): spell},
            {"Date": lambda t: f"{t:%d %b %Y}", "Origin_Time(JST)": lambda t: f"{t:%T}"},
            {
                name: lambda t, code=code: t.strftime(code)
                for name, code in zip(
                    ("Year", "Month", "Day", "Hr", "Mn"), ("%Y", "%b", "%d", "%H", "%M"), strict=True
                )
            },
        ]
    )
    columns |= {name: [write(each[0]) for each in events] for name, write in times.items()}
    order, delimiter = own.sample(list(columns), len(columns)), own.choice(";\t|")
    rows = [order, *zip(*(columns[name] for name in order), strict=True)]
    text = own.choice(["", "Earthquakes near the site\n\n"]) + "\n".join(delimiter.join(row) for row in rows)
    assert_same(read(text.encode(own.choice(["utf-8-sig", "cp932", "utf-16"]))), events)


def test_real_files_of_f_net_and_two_quakeml_services():
    """ObsPy's own test files."""
    folder = Path(find_spec("obspy").origin).parent / "io"
    tohoku = read((folder / "nied/tests/data/FNETMTCATALOG").read_bytes())
    assert tohoku.events["lat", "lon", "depth_km", "magnitude"].rows() == [(38.1035, 142.861, 23.74, 8.7)]
    assert "the depth is 'JMA Depth(km)', not 'MT Depth(km)'" in said(tohoku)
    neries, iris = (
        read((folder / f"quakeml/tests/data/{name}_events.xml").read_bytes()) for name in ("neries", "iris")
    )
    assert neries.events["lat", "lon", "depth_km", "magnitude"].row(0) == (41.818, 79.689, 1, 4.4)
    # This one gives its depths in km, against the standard.
    assert "depths are in metres" in said(iris) and "metres" not in said(neries)


def test_counts_before_1970_and_times_in_several_zones():
    events = earthquakes(first_year=1926)
    for scale in (1, 1000):
        rows = ((int((t - EPOCH).total_seconds()) * scale, *rest) for t, *rest in events)
        assert_same(found := read(csv("time,lat,lon,depth,mag", rows)), events)
        assert "seconds since 1970: 1926-" in said(found)
    tohoku = [
        "2011-03-11T05:46Z",
        "2011-03-11 14:46+09:00",
        "2011-03-10T21:46:18-0800",
        "2011/03/11 14:46 JST",
    ]
    mixed = csv("time,lat,lon,mag", ((time, 38, 143, 9) for time in tohoku))
    days = read(mixed, "日時(日本時間),lat,lon,mag\n2011/3/11 14:46,38,143,9").events["day"]
    assert days.to_numpy() == pytest.approx([days[1]] * 5, abs=1e-6)


@pytest.mark.parametrize(
    "times", [(0.5, 4000.2, 9000.7), (10, 2e8, 3e8), (950117, 110311, 160416), (61000, 75000, 90000)]
)
def test_numbers_that_tell_no_year_are_not_guessed(times):
    assert read(csv("time,lat,lon,mag", ((time, 35, 139, 6) for time in times))).events.is_empty()


def test_mw_comes_first_and_a_blank_or_zero_falls_back():
    found = read(
        "year,lat,lon,mb,Mj,Mw\n2000,35,139,5,6,7\n2000,35,139,5,6,\n2000,35,139,5,6,0.0\n2000,35,139,5,-,"
    )
    assert found.events["magnitude"].to_list() == [7, 6, 6, 5]
    assert "Mj (2), mb (1), Mw (1)" in said(found)
    for header, row in (("Mw,mag,magType", "7,6,mb"), ("Mj,mag,magType", "6,7,mww"), ("sec,ms,Ms", "1,5,7")):
        assert read(f"year,lat,lon,{header}\n2000,35,139,{row}").events["magnitude"][0] == 7


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (isc(earthquakes()).replace("found: 12", "found: 40"), "says that it holds 40 events, and has 12"),
        ("eventid,year,lat,lon,mag\n7,2000,35,139,6\n7,2000,35,139,6.2", "repeat another's event ID"),
        (
            "year,date,lat,lon,mag\n2001,2010-01-01,35,139,6",
            "year disagrees with the date, which was used (line 2)",
        ),
        ("year,lat,lon,mag,Depth (mi)\n2001,35,139,6,10", "If it is Depth (mi)"),
    ],
)
def test_what_a_file_gives_twice_is_checked(content, warning):
    assert warning in said(read(content))


def test_lines_that_are_no_earthquake_or_have_lost_a_cell_are_listed():
    events = earthquakes(count=3)
    assert read(isc(events).replace("  ke,", "  kx,", 1)).rejected["line", "cause"].rows() == [(7, "type")]
    assert read(quakeml(events).replace(">earthquake<", ">not existing<", 1)).rejected[
        "line", "cause"
    ].rows() == [(3, "type")]
    short = read(hinet(events).replace("  0.3 ", " "))
    assert short.events.is_empty() and len(short.rejected) == 3


def workbook(*sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            workbook(
                [("Time", "Location", "Magnitude"), ("2020-01-01", "Tokyo Bay", 5)],
                [("Year", "Month", "Day", 1), (2020, 1, 1, 2)],
            ),
            "no sheet has positions",
        ),
        (
            "time,lat,lon,size\n2000,35,139,5",
            "no column holds a magnitude. The headings are: time, lat, lon, size",
        ),
        ("year,lat,lon,mag,magnitude\n2000,35,139,5,6", r"two columns hold the same quantity: 4 \(mag\), 5"),
        ("year,lat,lon,mag,magType,mag,magType\n2000,35,139,7,Mw,6,mb", "two columns hold the same quantity"),
        ("year,lat,lon,mag,depth,dep\n2000,35,139,5,6,7", "two columns hold the same quantity"),
        ('{"type":"FeatureCollection","features":[]}', "this is JSON"),
        (quakeml(earthquakes())[:-900], "broken or cut short"),
        (quakeml([]), "holds no event"),
        ('<!DOCTYPE quakeml [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><quakeml>&b;</quakeml>', "no DOCTYPE"),
        ('<!DOCTYPE quakeml SYSTEM "absent.dtd"><quakeml/>', "no DOCTYPE"),
        ("<quakeml>" + "<a>" * 10**6, "nested deeper"),
    ],
    ids=range(11),
)
def test_a_refusal_names_the_cause(content, message):
    with pytest.raises(InputError, match=message) as refusal:
        read(content)
    assert "`sheet`" not in str(refusal.value)


@pytest.mark.parametrize("write", LISTS)
def test_a_damaged_list_is_read_or_refused(write):
    own, whole = random.Random(1), write(earthquakes(count=4)).encode()
    pieces = [
        b"",
        b" ",
        b",",
        b"\n",
        b"-",
        b"9" * 25,
        b"<",
        b"nan",
        b"1e999",
        b"\xff",
        b":",
        b'"',
        "９".encode(),
        b"MAG",
    ]
    for _ in range(25):
        data = bytearray(whole)
        for _ in range(own.randint(1, 4)):
            at = own.randrange(len(data))
            data[at : at + own.choice([0, 1, 1, 8])] = own.choice(pieces)
        with contextlib.suppress(InputError):
            events = read(bytes(data)).events
            assert np.isfinite(events["year", "lat", "lon", "magnitude"].to_numpy()).all()


def stream(text):
    return io.BytesIO(text.encode())


def test_the_other_tables_drop_nothing_in_silence():
    classes, warnings = [(ring, size) for ring in range(1, 6) for size in range(1, 6)], []
    header = "distance_class,magnitude_class,count,years,first_year,last_year,note"
    read_counts(
        "n",
        stream(csv(header, ((*each, 1, 14 if each != (1, 2) else 90, 1961, 1974, "") for each in classes))),
        warnings,
    )
    read_sources("s", stream("lat,lon,depth_km,magnitude,annual_rate\n" + "35,139,10,7,0.01\n" * 2), warnings)
    grid = ((0, m, r, 100, 0.5, 0.02) for m in (5, 7) for r in (10, 100))
    read_ground_motion(
        "g", stream(csv("period_s,magnitude,distance_km,median_gal,sigma_ln,damping", grid)), None, warnings
    )
    assert [each.en for each in warnings] == [
        "Columns of `counts` that were not used: note.",
        "n: `years` disagrees with the first and last year, and was used (line 3).",
        "s: sources that repeat another count again (line 3).",
        "Columns of `ground_motion` that were not used: damping.",
    ]


def test_a_small_table_of_huge_extent_takes_little_memory():
    header = "period_s,magnitude,distance_km,median_gal,sigma_ln"
    sparse = csv(header, ((n % 400 / 10, n / 1000, n, 100, 0.5) for n in range(9000)))
    long = csv(header, ((n / 100, m, r, 100, 0.5) for n in range(5000) for m in (5, 7) for r in (10, 100)))
    tracemalloc.start()
    try:
        for text, message in (
            (sparse, "9,000 rows for 9000 × 9000 × 400"),
            (long, "5,000 periods, and the limit is 500"),
        ):
            with pytest.raises(InputError, match=message):
                read_ground_motion("g", stream(text), None)
        japan = csv(
            "mesh_code,vs30_m_s",
            ((100 * row + column, 300) for row in range(30, 69) for column in range(22, 54)),
        )
        assert len(read_ground_map("m", stream(japan))) == 39 * 32
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()
