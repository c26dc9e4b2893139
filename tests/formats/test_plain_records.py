"""Records as engineers keep them: wrapped, in blocks, with multipliers, and other agencies' formats."""

import contextlib
import io
import re

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jishindo
from jishindo.errors import InputError
from jishindo.examples.made_up import quake
from jishindo.formats.records import read_channels
from jishindo.formats.records.channel import Assumed
from tests.record_samples import EW, NS, UD, WAVES, at2, read, seismological, swapped
from tests.waves import plain

PEAK = np.abs(NS).max()
SIZE = "DT=0.01 N=400 UNIT=GAL"
VELOCITY = np.cumsum(NS) * 0.01
DISPLACEMENT = np.cumsum(VELOCITY) * 0.01


def wrapped(wave, head="", field="{:10.3f}", count=8, line="{0}"):
    """`line` takes a line's fields, its number and its first sample's time."""
    rows = ("".join(map(field.format, wave[at : at + count])) for at in range(0, len(wave), count))
    lines = [line.format(row, number, (number - 1) * count / 100) for number, row in enumerate(rows, 1)]
    return "\n".join([*([head] if head else []), *lines, ""]).encode()


def column(wave, head):
    return plain(wave, head=head, dt_s=None)


def esm(wave, stream, **changes):
    header = {
        "EVENT_NAME": "MADE_UP",
        "EVENT_ID": "XX-2016-0001",
        "EVENT_DATE_YYYYMMDD": "20160824",
        "EVENT_TIME_HHMMSS": "013632",
        "MAGNITUDE_W": "6.0",
        "MAGNITUDE_L": "",
        "NETWORK": "XX",
        "STATION_CODE": "TEST01",
        "STATION_LATITUDE_DEGREE": "42.632500",
        "DATE_TIME_FIRST_SAMPLE_YYYYMMDD_HHMMSS": "20160824_013630.500",
        "SAMPLING_INTERVAL_S": "0.010000",
        "NDATA": 400,
        "STREAM": stream,
        "UNITS": "cm/s^2",
        "PGA_CM/S^2": f"{wave[np.abs(wave).argmax()]:.6f}",
        "DATA_TYPE": "ACCELERATION",
        "USER5": "",
    }
    return column(wave, "\n".join(f"{label}: {value}" for label, value in (header | changes).items()))


def holds(record, waves):
    return record.dt_s == pytest.approx(0.01) and record.acceleration_gal == pytest.approx(
        np.atleast_2d(waves), abs=0.06
    )


ONE_WAVE = {
    "a FORMAT": wrapped(NS, "MADE-UP WAVE NS   DT=0.01 SEC   N=400   UNIT=GAL   (8F10.3)"),
    "touching": wrapped(NS, f"{SIZE} (10F7.2)", "{:7.2f}", 10),
    "touching with no FORMAT": wrapped(NS, SIZE, "{:6.1f}", 12),
    "always touching": wrapped(NS / 980.665, "dt=0.01 n=400 unit=g", "{:09.6f}"),
    "D exponents": wrapped(NS, SIZE, "{:11.4E}", 7).replace(b"E+", b"D+").replace(b"E-", b"D-"),
    "a short last line": wrapped(NS, "DT=0.01 UNIT=GAL (7F10.3)", count=7),
    "filled with zeros": wrapped(np.r_[NS, np.zeros(6)], SIZE, count=7),
    "two touching": wrapped(NS / 100, "dt=0.01 n=400 unit=m/s2", "{:8.5f}", 2),
    "NPTS on the fourth line": wrapped(NS * 10, "MADE UP\nNS\n単位: gal (×0.1)\nNPTS= 400, DT= .01"),
    "three a line": wrapped(NS, SIZE, count=3),
    "two a line": wrapped(NS, SIZE, count=2),
    "cards after": wrapped(NS, f"{SIZE} (7F9.3,I7)", "{:9.3f}", 7, "{0:63}{1:7}"),
    "cards before": wrapped(NS, "dt=0.01 unit=gal (I5,7F9.3)", "{:9.3f}", 7, "{1:5}{0}"),
    "labelled cards": wrapped(NS, SIZE, "{:8.2f}", 9, "{0:72}ELCN{1:4}"),
    "a label on every card": wrapped(NS, SIZE, "{:8.2f}", 9, "{0:72} ELC-NS"),
    "each line's time": wrapped(NS, "unit: gal", line="{2:8.2f}{0}"),
    "pairs of time and value": wrapped(np.c_[np.arange(400) / 100, NS].ravel(), "unit: gal", count=6),
    "implied decimals": wrapped(NS * 100, f"{SIZE} (12F6.2)", "{:6.0f}", 12),
    "whole numbers": wrapped(NS * 100, "DT=0.01 N=400 UNIT=0.01GAL (12I6)", "{:6.0f}", 12),
    "commas": wrapped(NS, SIZE, "{:.3f},", 7),
    "tabs": wrapped(NS, SIZE, "{:.3f}\t", 10),
    "blanks": wrapped(NS, SIZE, "{:.5g} ", 6),
    "Japanese": wrapped(
        NS,
        f"告示波　極稀　ＮＳ成分\nデータ数　４００　時間刻み　０．０１秒　最大加速度　{PEAK:.1f}ｇａｌ\n単位：ｃｍ／ｓ２",
    )
    .decode()
    .encode("cp932"),
    "Japanese, run together": wrapped(NS, "模擬波 400点 0.01秒刻み 加速度(gal)"),
    "the peak gives the unit": wrapped(
        NS, f"1940 MADE UP NS\nNPTS=400, DT=.01, AMAX={PEAK:.1f} GAL AT 2.12 SEC"
    ),
    "other peaks": wrapped(
        NS, f"{SIZE}\nMAX VEL 33.4 KINE, 最大速度 33.4 cm/s, TIME OF MAX 2.1, MAX 10.9 CM"
    ),
    "unlabelled figures": wrapped(NS, f"MADE UP (GAL)\n  400  0.010  {PEAK:.2f}"),
    "labels over figures": plain(NS, head="unit: gal\nNPTS DT\n400 0.01", delimiter=" "),
    "a count above the headings": plain(NS, head="400\ntime,ns"),
    "a step and a count": column(NS, "unit: gal\n0.01\n400"),
    "a count and a step": column(NS, "unit: gal\n400\n0.01"),
    "both on a line": column(NS, "unit: gal\n400,0.01"),
    "a count alone": column(NS, "dt=0.01 (gal)\n400"),
    "wide figures": plain(NS, head="time,ns")
    .decode()
    .translate({48 + n: 0xFF10 + n for n in range(10)})
    .encode(),
    "a closing word": wrapped(NS, SIZE) + b"END\n",
    "empty lines throughout": column(NS, "dt=0.01\nunit: gal").replace(b"\n", b"\r\r\n"),
    "an empty line, and a count": swapped(column(NS, SIZE), 9, [b"", b"%.8g" % NS[7]]),
    "velocity below": wrapped(NS, f"ACCELERATION {SIZE}") + wrapped(VELOCITY, "VELOCITY N=400"),
    "velocity above": wrapped(VELOCITY, "速度 (cm/s) dt=0.01") + wrapped(NS, "加速度 (gal) データ数 400"),
    **{
        head: plain(NS / factor, head=head)
        for head, factor in {
            "単位: gal (×0.1)\ntime,NS": 0.1,
            "unit: 0.01 m/s2\ntime,NS": 1,
            "単位 1/100gal\ntime,NS": 0.01,
            "unit: ×10⁻³ g\ntime,NS": 0.980665,
            "unit: gal x 1e-2\ntime,NS": 0.01,
            "unit: cm/sec**2\ntime,NS": 1,
            "unit: 0.05 gal/count\ntime,NS": 0.05,
            "0.1gal単位\ntime,NS": 0.1,
            "acceleration in 0.1 gal\ntime,NS": 0.1,
            "1 count = 0.05 gal\ntime,NS": 1,
            "Sensitivity: 2.5 V/g\ntime,NS(gal)": 1,
            "time,NS(×0.1gal)": 0.1,
            "time,NS (×0.1)": 0.1,
            "time,NS [10^-3 m/s2]": 0.1,
            "time,NS(gal/100)": 0.01,
            "t,ns\ns,0.1gal": 0.1,
            "scale factor: 1.0\ntime,NS": 1,
            "full scale 2000 gal\ntime,NS": 1,
            "amplitude scaled by 1.5\ntime,NS": 1,
            "原波を1.5倍した波\ntime,NS": 1,
            "Richter scale 7.3, 建物 (20m×30m), 最大3成分\ntime,NS": 1,
            "n = 120 stations\npre-event 100 samples\ntime,NS": 1,
            "time,NS(gal)\n,×0.1": 0.1,
            "values in tenths of a gal\ntime,NS": 0.1,
            "地点数 3\ntime,NS": 1,
            "time,NS_mps2": 100,
            "time,NS (milli-g)": 0.980665,
            "time,NS\ntime,acc(m/s2)": 100,
            f"倍率 1.5 最大加速度 {PEAK:.1f} gal\ntime,NS": 1,
            f"PGA {PEAK:.1f} gal\ntime,NS(gal×100)": 0.01,
        }.items()
    },
    **{
        head: plain(np.round(NS * 1000), head=f"{head}\ntime,ns")
        for head in ("Scale factor = 1/1000", "DT=0.01 FACTOR=0.001", "LSB = 0.001 gal", "0.001 gal/count")
    },
    "a unit after the count": wrapped(NS, "DT=1/100 SEC N=400 GAL"),
    "pages": b"dt=0.01 unit=gal\n" + b"\n".join(column(page, None) for page in NS.reshape(-1, 50)),
    "three a line, and a short one": wrapped(NS, "DT=0.01 UNIT=GAL (3F10.3)", count=3),
}


@pytest.mark.parametrize("way", ONE_WAVE)
def test_one_wave(way):
    found, rejected = read({"w.dat": ONE_WAVE[way]})
    assert not rejected and holds(*found, NS) and found[0].flags == {"missing_components"}


THREE = dict(zip(("NS", "EW", "UD"), WAVES, strict=True))
THREE_WAVES = {
    **{
        head: plain(UD, NS, EW, head=f"unit: gal\n{head}", delimiter=" ")
        for head in (
            "#AmplitudeMAX. U: 999~ -999\n#AmplitudeMAX. N: 800~ -800\n#DataSequence: Time U(+); N(+); E(+)\n#Data: 4F10.3",
            "order: UD, NS, EW",
            "# channel order = Z,N,E",
            "components: ZNE",
            "1列目:時間 2列目:UD 3列目:NS 4列目:EW",
            "データの並び: 時間、上下、南北、東西",
            "# column 1: time\n# column 3: NS\n# column 2: UD\n# column 4: EW",
            "2列目: 上下 3列目: 南北 4列目: 東西",
            "ch1=UD, ch2=NS, ch3=EW\ntime ch1 ch2 ch3",
            "X: UD, Y: NS, Z: EW\ntime X Y Z",
            "Time Vertical North East (all corrected)",
        )
    },
    "touching columns": wrapped(np.c_[np.arange(400) / 100, *WAVES].ravel(), "time ns ew ud", "{:7.2f}", 4),
    "blocks": b"".join(wrapped(wave, f"MADE UP 1995 {name} {SIZE}", count=7) for name, wave in THREE.items()),
    "blocks under one title": b"MADE UP\ndt = 0.01\nunit: gal\n"
    + b"".join(column(wave, f"# {name}") for name, wave in reversed(THREE.items())),
    "blocks with their peaks": b"".join(
        wrapped(wave, f"模擬波\nCH{n} {name}成分 {SIZE} MAX={np.abs(wave).max():.1f}")
        for n, (name, wave) in enumerate(THREE.items(), 1)
    ),
}


@pytest.mark.parametrize("way", THREE_WAVES)
def test_three_components(way):
    found, rejected = read({"w.dat": THREE_WAVES[way]})
    assert not rejected and holds(*found, WAVES) and not found[0].flags


def test_blocks_of_different_waves_are_not_paired():
    (one, other), _ = read({"w.dat": wrapped(NS, f"EL CENTRO NS {SIZE}") + wrapped(EW, f"TAFT EW {SIZE}")})
    assert (one.name, one.components, other.name, other.components) == (
        "w:el centro",
        ("ns",),
        "w:taft",
        ("ew",),
    )
    assert holds(one, NS) and holds(other, EW)


@pytest.mark.parametrize(
    ("data", "flag"),
    [
        (wrapped(NS), "lines_joined"),
        (plain(NS, VELOCITY, DISPLACEMENT, head=None), "integrals_left_out"),
        (plain(DISPLACEMENT, VELOCITY, NS, head=None, dt_s=None), "integrals_left_out"),
        (plain(NS, VELOCITY, DISPLACEMENT, head="t,a,v,d"), "integrals_left_out"),
        (
            b"".join(
                wrapped(*each) for each in ((NS, "A N=400"), (VELOCITY, "B N=400"), (DISPLACEMENT, "C N=400"))
            ),
            "integrals_left_out",
        ),
        (column(NS, "RecordLength(sec): 6.0"), "shorter_than_stated"),
        (column(NS, f"原波最大加速度 {PEAK / 1.5:.1f}gal"), "peak_differs"),
    ],
    ids=range(7),
)
def test_what_only_the_values_show_is_flagged(data, flag):
    (record,), _ = read({"w.dat": data}, dt_s=0.01, unit="gal")
    assert holds(record, NS) and flag in record.flags


CARDS = wrapped(NS, "dt=0.01 (8F9.3,I8)", "{:9.3f}", line="{0}{1:8}")
REFUSED = {
    **{
        f"a hole: {mark}": (swapped(column(NS, "NS"), 9, [mark.encode()]), "line 9")
        for mark in ("", "#N/A", "#VALUE!", "---", "欠測", "# lost here", '""', "NaN", "-9999", "9999.999")
    },
    "a first time lost": (swapped(plain(NS, head="time,ns"), 2, [b"n/a,0"]), "line 2: 'n/a'"),
    "a first time in words": (swapped(plain(NS, head="time,ns"), 2, [b"about 0.00,0"]), "line 2: 'about"),
    "scaled, or stored so": (plain(NS, head="scaled by 10\ntime,ns"), "still to be multiplied"),
    "an instruction": (plain(NS, head="1.5倍して使う\ntime,ns"), "still to be multiplied"),
    **{
        head: (plain(np.round(NS * 10), head=f"{head}\ntime,ns"), "still to be multiplied")
        for head in ("LSB: 0.1", "分解能 0.1gal", "CAL=0.1", "加速度 0.1gal")
    },
    "a factor for each column": (
        plain(*np.round(WAVES), head="scale,0.1,0.2,0.1\ntime,ns,ew,ud"),
        "more than one multiplier",
    ),
    "a wrong count above whole numbers": (column(np.round(NS), "500"), "states 500"),
    "an error first": (swapped(plain(*WAVES), 2, [b"#DIV/0!,0,0,0"]), "line 2: '#DIV/0!'"),
    "time alone": (column(np.arange(400) / 100, "time,ns"), "only ever rises"),
    "thousands": (
        plain(NS, head="time;ns", delimiter=";").replace(b".", b",") + b"4;1.003\n",
        "line 402 has a point",
    ),
    "a garbled multiplier": (plain(NS, head="gal (¡Á0.1)\ntime,ns"), "still to be multiplied"),
    "a hole first": (swapped(column(NS, "NS"), 2, [b"#N/A"]), "line 2"),
    "an empty row": (
        swapped(plain(*WAVES, head="ns,ew,ud", dt_s=None), 9, [b",,"]),
        "line 9 holds no sample",
    ),
    "an empty field": (
        re.sub(rb"(?m)\A((?:.*\n){5}.{10}).{10}", rb"\1" + b" " * 10, wrapped(NS, SIZE)),
        "line 6",
    ),
    "overflow": (re.sub(rb"\A((?:.*\n){5}.{10}).{10}", rb"\1**********", wrapped(NS, SIZE)), "line 6: '****"),
    "a damaged first line": (wrapped(NS / 100, "(8F8.5)", "{:08.5f}").replace(b"0", b"O", 2), "line 2"),
    "a lost line": (swapped(wrapped(NS, SIZE), 9, []), "states 400 samples, and the file holds 392"),
    "a lost card": (swapped(CARDS, 9, []), "line 9: the card numbers"),
    "more than stated": (wrapped(np.r_[NS, EW], SIZE), "states 400 samples, and the file holds 800"),
    "a bare count, cut": (column(NS[:390], "0.01\n400"), "truncated: it states 400"),
    "a bare number": (wrapped(NS, "400 0.01 2.5"), "line 1: 2.5 stands above"),
    "a bare step against dt_s": (column(NS, "0.02\n400"), "disagrees with `dt_s`"),
    "a peak": (wrapped(NS * 10, f"{SIZE} MAX={PEAK:.1f}"), "header disagrees"),
    "a peak in another unit": (plain(NS, head=f"PGA = {PEAK / 100:.2f} g\ntime,ns"), "header disagrees"),
    "times a hundred": (plain(NS, head="time,ns(gal×100)"), "still to be multiplied"),
    "a factor": (plain(NS, head="倍率: 1.5\ntime,ns"), "still to be multiplied"),
    "a gain": (plain(np.round(NS), head="gain: 10\ntime,ns"), "still to be multiplied"),
    "integrals headed as components": (plain(NS, VELOCITY, DISPLACEMENT), "is the integral of"),
    "samples across": (plain(*WAVES.T, head=None, dt_s=None), "must run down"),
    "two multipliers": (plain(NS, head="unit: 0.1 gal\ntime,ns(0.01 gal)"), "more than one multiplier"),
    "no decimal point": (wrapped(NS * 100, "(8F10.2)", "{:.0f} "), "don't fit its FORMAT"),
    "interleaved": (wrapped(WAVES.T.ravel(), "(8F10.3)"), "no headings"),
    "eight channels": (plain(*WAVES, *-WAVES, NS, EW, head="(8F10.3)", dt_s=None), "no headings"),
    "an order that is cut": (plain(*WAVES, head="order: UD, NS"), "no headings"),
    "one integral": (plain(NS, VELOCITY, head=None), "column 3 is the integral of column 2"),
    "wrapped velocity": (wrapped(VELOCITY, "VELOCITY N=400"), "velocity"),
    "a repeated header": (column(NS, "NS") + column(EW, "NS"), "line 403 starts a block"),
    "ESM's velocity": (esm(NS, "HNN", DATA_TYPE="VELOCITY", UNITS="cm/s"), "velocity"),
    "ESM's spectrum": (esm(NS, "HNN", DATA_TYPE="PSEUDO-VELOCITY RESPONSE SPECTRUM"), "a spectrum"),
    "ESM, cut": (esm(NS, "HNN", NDATA=500), "truncated"),
    "ESM's peak": (esm(NS, "HNN", **{"PGA_CM/S^2": "12.5"}), "header disagrees"),
    **{
        head: (wrapped(NS, head), f"in the {kind} format")
        for head, kind in {
            "Corrected acceleration    (Format v01.20 with 13 text lines)": "COSMOS",
            "Corrected accelerogram   00000-X0000-00000.01   Chan  1: 360 Deg": "CSMIP",
            "UNCORRECTED ACCELEROGRAM DATA     PROCESSED: 01/01/01": "CSMIP",
            "2 CORRECTED ACCELEROGRAM\n*": "USGS SMC",
            "Corrected accelerogram 20160101_000000_TEST_20 GNS Science": "GeoNet",
            "* VOL1DS FILE: 0000/01": "BHRC",
        }.items()
    },
}


@pytest.mark.parametrize("fault", REFUSED)
def test_a_refusal_names_the_true_cause(fault):
    data, cause = REFUSED[fault]
    found, rejected = read({"w.dat": data}, dt_s=0.01, unit="gal")
    assert not found and cause in rejected["w.dat"]


def test_a_first_whole_sample_is_not_taken_for_the_count():
    wave = np.r_[40, np.round(NS[1:])]
    wave[1:8] = 0
    found, _ = read({"w.dat": column(wave, None)}, dt_s=0.01, unit="gal")
    assert holds(*found, wave)


def test_a_struck_out_sample_is_refused():
    book = openpyxl.Workbook()
    for row in [["ns"], *NS[:, None].tolist()]:
        book.active.append(row)
    book.active["A9"].font = openpyxl.styles.Font(strike=True)
    book.save(stream := io.BytesIO())
    assert "line 9 is struck out" in read({"w.xlsx": stream.getvalue()}, dt_s=0.01, unit="gal")[1]["w.xlsx"]


def workbook(**sheets):
    book = openpyxl.Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return {"w.xlsx": stream.getvalue()}


@pytest.mark.parametrize("timed", [True, False])
def test_a_sheet_for_each_component(timed):
    def rows(wave):
        whole = [["time(s)", "acc(m/s2)"], *np.c_[np.arange(400) / 100, wave / 100].tolist()]
        return [row[not timed :] for row in whole]

    sheets = {name: rows(wave) for name, wave in reversed(THREE.items())}
    found, rejected = read(workbook(**sheets), dt_s=0.01)
    assert not rejected and holds(*found, WAVES) and not found[0].flags
    assert "notes: this sheet has no samples" in read(workbook(**sheets, notes=[["unit: g"]]))[1]["w.xlsx"]
    sheets["EW"][8][-1] = "欠測"
    assert "EW: line 9" in read(workbook(**sheets), dt_s=0.01)[1]["w.xlsx"]


@pytest.mark.parametrize(
    ("process", "inputs"),
    [
        ("wave-simulation", {}),
        (
            "green-synthesis",
            {"magnitude": 6, "small_magnitude": 5, "small_distance_km": 30, "distance_km": 30},
        ),
    ],
)
def test_a_job_with_one_record_passes_on_the_readers_doubts(process, inputs, tmp_path):
    (path := tmp_path / "w.dat").write_bytes(wrapped(NS, "dt=0.01 unit=gal"))
    job = jishindo.run(process, {"record": path, "count": 1, **inputs})
    assert any("lines were joined" in warning for warning in job.summary()["warnings"])


def test_esms_three_files_are_one_record():
    files = {
        f"XX.TEST01..HN{axis}.D.20160824.013632.{kind}.ACC.ASC": esm(scale * wave, f"HN{axis}")
        for kind, scale in (("C", 1), ("X", 2), ("Y", 3))
        for axis, wave in zip("NEZ", WAVES, strict=True)
    }
    found, _ = read(files)
    assert [holds(record, scale * WAVES) for scale, record in enumerate(found, 1)] == [True] * 3
    (record,), _ = read(dict(zip("abc", files.values(), strict=False)))
    assert holds(record, WAVES) and (record.station, record.origin.magnitude) == ("TEST01", 6)
    assert record.origin.start_time.isoformat() == "2016-08-24T10:36:30.500000+09:00"


@pytest.mark.parametrize("between", ["", "-", "_"])
def test_a_station_code_of_six_letters_stays_whole(between):
    files = {f"CHY023{between}{axis}.AT2": at2(wave, axis) for axis, wave in zip("NEV", WAVES, strict=True)}
    assert [record.name for record in read(files)[0]] == ["CHY023"]
    cut = {
        f"CHY023{between}{name}": data.replace(b"TST  ", b"CHY02")
        for name, data in seismological("MSEED").items()
    }
    assert [record.station for record in read(cut, unit="m/s2")[0]] == ["CHY023"]


@st.composite
def spellings(draw):
    def one(*choices):
        return draw(st.sampled_from(choices))

    wave = quake(draw(st.integers(0, 99)), draw(st.integers(200, 500)), corner_hz=one(1, 3, 8))[0]
    unit, gal, fields = one(
        ("gal", 1, ("{:10.3f}", "{:7.2f}", "{:8.2f}")),
        ("cm/sec2", 1, ("{:12.4E}", "{:11.4e}")),
        ("m/s^2", 100, ("{:8.5f}", "{:15.7E}")),
        ("g", 980.665, ("{:9.6f}", "{:.6f}, ")),
        ("0.01 gal", 0.01, ("{:8.0f}", "{:.0f}\t")),
    )
    statements = [
        one("DT={} SEC", "dt = {}", "時間刻み {}秒", "Time step: {} s", "Δt={}").format(one("0.01", ".0100")),
        one("N={}", "NPTS= {}", "データ数：{}", "{} points", "Number of data = {}").format(len(wave)),
        one("UNIT={}", "単位：{}", "units: {}").format(unit),
        one("", "MAX={:.1f} GAL", "最大加速度 {:.2f}(cm/s2)").format(np.abs(wave).max()),
    ]
    head = one("  ", "\n", ", ").join(
        [one("MADE UP 1968 NS", "模擬地震波", "# w"), *draw(st.permutations(statements))]
    )
    field, count = one(*fields), draw(st.integers(1, 10))
    width = count * len(field.format(0))
    cards = ("{1:5} {0}", f"{{0:{width}}}{{1:8}}") if count > 3 and field[2].isdigit() and gal >= 1 else ()
    text = wrapped(wave / gal, head, field, count, one("{0}", *cards)).decode()
    return wave, text.replace("\n", one("\n", "\r\n")).encode(one("utf-8", "utf-8-sig", "cp932", "utf-16"))


@settings(max_examples=80)
@given(spellings())
def test_a_wave_in_any_ordinary_spelling_reads_back(spelt):
    wave, data = spelt
    (channel,) = read_channels("w.dat", data, Assumed())
    assert channel.dt_s == 0.01 and channel.acceleration_gal == pytest.approx(wave, abs=0.011)


SEEDS = [*ONE_WAVE.values(), *THREE_WAVES.values(), CARDS, esm(NS, "HNN")]


@settings(max_examples=200)
@given(st.randoms(use_true_random=True))
def test_damage_gives_channels_or_a_refusal(random):
    data = bytearray(random.choice(SEEDS))
    for _ in range(random.randint(1, 4)):
        at = random.randrange(min(len(data), random.choice([60, 300, 10**6])) or 1)
        junk = random.choice([*(bytes([each]) for each in b'\n\t ",;-.09*#=(E'), b"", b"\nNS\n", b"1e999"])
        data[at : at + random.choice([0, 1, 1, 9, 10**6 * (random.random() < 0.3)])] = junk
    with contextlib.suppress(InputError):
        channels = read_channels("w.dat", bytes(data), Assumed(0.01, 1))
        assert channels and all(np.isfinite(each.acceleration_gal).all() for each in channels)
