"""One made-up record, in every format and archive that is read."""

import gzip
import hashlib
import io
import tarfile
import tempfile
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pytest

from jishindo.examples.made_up import knet_set, quake
from jishindo.processes import record_batches
from jishindo.processes.definition import Context, File
from jishindo.processes.record_inputs import RecordInputs
from tests.formats.test_station_tables import workbook, zipped
from tests.waves import plain

WAVES = quake(samples=400)
NS, EW, UD = WAVES
KNET = knet_set(WAVES)


def read(files, **inputs):
    """The records, and the rejections as {file: reason}."""
    with tempfile.TemporaryDirectory() as name:
        folder, stored = Path(name), []
        for label, data in files.items() if isinstance(files, dict) else files:
            stored.append(File(name=label, sha256=hashlib.sha256(data).hexdigest(), size=len(data)))
            (folder / stored[-1].sha256).write_bytes(data)
        checked = RecordInputs(records=stored, **inputs)

        def context(step):
            (folder / step).mkdir()
            return Context(folder / step, lambda file: folder / file.sha256, lambda *_: None)

        found = [
            record
            for index in range(record_batches.plan_parts(checked, context("plan")))
            for record, _ in record_batches.map_part(
                checked, context(str(index)), folder / "plan", index, lambda *_: None
            )
        ]
        rejected = record_batches.rejections(path.parent for path in folder.glob("*/rejected.json"))
        return found, dict(rejected["file", "reason"].rows())


def swapped(data, line, text):
    lines = data.split(b"\n")
    return b"\n".join([*lines[: line - 1], *text, *lines[line:]])


def is_right(record, expected=WAVES, dt_s=0.01):
    waves = record.acceleration_gal - record.acceleration_gal.mean(axis=1, keepdims=True)
    return record.dt_s == pytest.approx(dt_s, rel=1e-6) and waves == pytest.approx(
        np.atleast_2d(expected), abs=0.002
    )


def tarred(files, mode="w"):
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode=mode) as archive:
        for name, data in files.items():
            info = tarfile.TarInfo(f"./{name}")
            info.size = len(data)
            archive.addfile(info, io.BytesIO(data))
    return stream.getvalue()


def stored_zip(files, method=zipfile.ZIP_STORED):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", method) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return stream.getvalue()


def jma(waves=WAVES, unit="gal(cm/s/s)", start="2016 04 14 21 26 20", rate=100):
    head = (
        "SITE CODE= 9CF宇城市松橋町   ,32.7417,130.8087, 11,6.5,42474.8934491,  3.40,  5.77\n LAT.=   32.6476,,\n"
        f" LON.=  130.6842\n SAMPLING RATE= {rate}Hz \n UNIT  = {unit}\nINITIAL TIME = {start},,\n NS,EW,UD,,\n"
    )
    return head.encode("cp932") + plain(*waves, head=None, dt_s=None).replace(b"\n", b",,\r\n")


def knet_csv(waves=WAVES, headings="N-S(gal),E-W(gal),U-D(gal)"):
    head = (
        "#K-NET CSV\n#Event\n#OriginTime,Latitude,Longitude,Depth(km),Magnitude\n#2021/02/13 23:08:00,37.7,141.8,60,7.1\n"
        "#Station\n#Code,Latitude,Longitude,Height(m)\n#TST001,37.7613,140.4799,64\n#Record\n#SamplingFrequency(Hz)\n#100\n"
        f"#DurationTime(s)\n#4\n#Offset\n#{headings}\n#5,5,5\n#Time,RelativeTime(s),{headings}\n"
    )
    rows = plain(*(waves + 5), head=None).decode().split()
    return (
        head + "".join(f"2021/02/13 23:07:{54 + n / 100:.2f},{row}\n" for n, row in enumerate(rows))
    ).encode()


def at2(wave, label, size="NPTS=   400, DT=   .0100 SEC,", quantity="ACCELERATION TIME SERIES IN UNITS OF G"):
    values = [f"{value / 980.665:15.7E}" for value in wave]
    body = ("".join(values[start : start + 5]) for start in range(0, len(values), 5))
    return "\n".join(
        [
            "PEER NGA STRONG MOTION DATABASE RECORD",
            f"Kobe, 1/16/1995, KJMA, {label}",
            quantity,
            size,
            *body,
            "",
        ]
    ).encode()


def seismological(kind, waves=WAVES, channels=("HNN", "HNE", "HNZ")):
    with warnings.catch_warnings(action="ignore"):
        import obspy
    files = {}
    for wave, channel in zip(waves, channels, strict=False):
        header = {
            "network": "BO",
            "station": "TST",
            "channel": channel,
            "delta": 0.01,
            "starttime": obspy.UTCDateTime(2021, 2, 13, 14, 7, 54),
        }
        stream = io.BytesIO()
        obspy.Trace((wave / 100).astype("float32"), header).write(stream, kind)
        files[f"BO.TST..{channel}.{kind.lower()}"] = stream.getvalue()
    return files


STATION = tarred(KNET | {"a.wave.ps.gz": gzip.compress(b"%!PS-Adobe")}, "w:gz")
WAYS = {
    "K-NET": KNET,
    "K-NET renamed": dict(zip("abc", reversed(KNET.values()), strict=True)),
    "K-NET from Windows": {
        name: data.replace(b"\n", b"\r\n").decode().encode("utf-16") for name, data in KNET.items()
    },
    "each gzipped": {f"{name}.gz": gzip.compress(data) for name, data in KNET.items()},
    "a station's download": {"s.tar.gz": STATION},
    "an earthquake's download": {"e.tar": tarred({"s.tar.gz": STATION, "map.png": b"\x89PNG"})},
    "deep": {"d.zip": zipped(**{"e.tar.gz": tarred({"s.tar.gz": STATION}, "w:gz")})},
    "zip": {"z.zip": zipped(**KNET, **{"__MACOSX/._x": "x"})},
    "stored zip of a tar": {"z.zip": stored_zip({"t.tar": tarred(KNET)})},
    "bzip2 zip": {"z.zip": stored_zip(KNET, zipfile.ZIP_BZIP2)},
    "K-NET CSV": {"k.csv": knet_csv()},
    "JMA": {"j.csv": jma()},
    "PEER": {
        "K-UP.AT2": at2(UD, "UP"),
        "K090.AT2": at2(EW, "090 (CUE)", "400  0.0100  NPTS, DT"),
        "K000.AT2": at2(NS, 0),
    },
    "plain": {"p.csv": plain(*WAVES)},
    "plain reordered": {"p.csv": plain(UD, NS, EW, head="Time (s),UD (gal),N-S (gal),Acc_EW [cm/s²]")},
    "plain Japanese": {
        "p.txt": plain(
            *WAVES / 100, head="強震記録\n時間(秒)\t南北(m/s2)\t東西(m/s2)\t上下(m/s2)", delimiter="\t"
        )
        .decode()
        .encode("cp932")
    },
    "plain with a unit row": {"p.csv": plain(*WAVES / 980.665, head="t,ns,ew,ud\ns,g,g,g")},
    "plain in milliseconds": {"p.csv": plain(*WAVES, head="time_ms,ns_gal,ew_gal,ud_gal", dt_s=10)},
    "plain with blanks": {
        "p.dat": plain(*WAVES, head="# dt = 0.01\n# unit: gal\n# NS EW UD", delimiter="   ", dt_s=None)
    },
    "decimal commas": {"p.csv": plain(*WAVES, head="time;ns;ew;ud", delimiter=";").replace(b".", b",")},
    "row numbers and a rate": {
        f"W_{c}.csv": plain(w, head=f",W_{c} 100.0(Hz) unit:(gal)", dt_s=1)
        for c, w in zip(("NS", "EW", "UD"), WAVES, strict=True)
    },
    "time last, and another column": {
        "p.csv": plain(*WAVES, NS * 0 + 20, np.arange(400) / 100, head="ns,ew,ud,temp,time", dt_s=None)
    },
    "an accent in the title": {"p.csv": b"Caf\xe9 1\n" + plain(*WAVES)},
    **{
        title: {"p.csv": plain(*WAVES, head=f"# {title}\ntime,ns,ew,ud")}
        for title in (
            "Sensor range: 2 g",
            "Station G-3",
            "Sampling frequency: 100 Hz",
            "サンプリング周波数 100Hz",
            "Vs30 = 350 m/s",
            "band 0.1-50 Hz",
        )
    },
    **{
        step: {"p.csv": plain(*WAVES / 100, head=f"Max 300 gal\nunit: m/s2\n{step}\nns,ew,ud", dt_s=None)}
        for step in (
            "Sampling interval: 0.01 s",
            "Sampling rate (Hz): 100",
            "Δt=0.01",
            "100 samples/sec",
            "dt = 1/100 s",
            "時間刻み(ms),10",
        )
    },
    "a ruler and a unit row": {
        "p.txt": plain(UD, NS, EW, head="Time UD NS EW\n(s) (gal) (gal) (gal)\n-------", delimiter=" ")
    },
    "a list of columns": {"p.txt": plain(UD, NS, EW, head="# columns: time, UD, NS, EW", delimiter=" ")},
    **{
        names[0]: {name: plain(wave, head="t,acc(gal)") for name, wave in zip(names, WAVES, strict=True)}
        for names in (
            ("KobeNS.csv", "KobeEW.csv", "KobeUD.csv"),
            ("b.HNN.txt", "b.HNE.txt", "b.HNZ.txt"),
            ("b_hnn.csv", "b_hne.csv", "b_hnz.csv"),
        )
    },
    "velocity beside": {"p.csv": plain(NS, NS, EW, UD, head="time,NS vel(cm/s),NS(gal),EW(gal),UD(gal)")},
    "xlsx": {
        "p.xlsx": workbook(
            s=[["time", "ns", "ew", "ud"], *np.column_stack([np.arange(400) / 100, *WAVES]).tolist()]
        )
    },
}
