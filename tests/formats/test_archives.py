"""Small files that declare a huge extent are refused in ordinary memory."""

import gzip
import io
import struct
import tarfile
import tracemalloc
import zipfile

import pytest

from jishindo.examples.made_up import knet
from jishindo.formats.archives import allowance, archive
from tests.record_samples import KNET, NS, at2, is_right, read, seismological, stored_zip, tarred
from tests.waves import plain

ZEROS = bytes(8 << 20)


def nested(layers, pack):
    data = b"time,ns\n"
    for _ in range(layers):
        data = pack(data)
    return data


def deflated(files):
    return stored_zip(files, zipfile.ZIP_DEFLATED)


def overlapping():
    """Every entry of its directory points at the one member."""
    data = deflated({"a": ZEROS})
    start, end = data.index(b"PK\1\2"), data.index(b"PK\5\6")
    directory = data[start:end] * 1000
    return data[:start] + directory + struct.pack("<4s4x2H2I2x", b"PK\5\6", 1000, 1000, len(directory), start)


def tar_header(size, kind=tarfile.REGTYPE, **pax):
    info = tarfile.TarInfo("a")
    info.size, info.type, info.pax_headers = size, kind, pax
    return info.tobuf(tarfile.PAX_FORMAT if pax else tarfile.GNU_FORMAT) + bytes(2048)


def patched(data, at, value):
    return data[:at] + value + data[at + len(value) :]


def miniseed_record():
    return min(seismological("MSEED").values())


HUGE = {
    "gzip in gzip": (lambda: gzip.compress(gzip.compress(ZEROS) * 1000), "too much"),
    "a tar that skips": (
        lambda: gzip.compress(gzip.compress(tar_header(1 << 40, b"V")) + gzip.compress(ZEROS) * 1000),
        "too much",
    ),
    "zips in zips": (
        lambda: deflated(
            dict.fromkeys("abcdefgh", deflated(dict.fromkeys("abcdefgh", deflated({"a": ZEROS}))))
        ),
        "too much",
    ),
    "bzip2": (lambda: stored_zip({"a": ZEROS * 5}, zipfile.ZIP_BZIP2), "too much"),
    "overlapping members": (overlapping, "overlap"),
    "a sparse member": (
        lambda: tar_header(0, **{"GNU.sparse.map": "0,0", "GNU.sparse.size": str(1 << 40)}),
        "not whole",
    ),
    "a long name": (lambda: tar_header(1 << 60, tarfile.GNUTYPE_LONGNAME), "damaged"),
    "NPTS": (lambda: at2(NS, 0, "NPTS= 999999999, DT= .01"), "truncated"),
    "a duration": (lambda: knet(NS, **{"Duration Time(s)": 999999999}), "truncated"),
    "a count": (lambda: plain(NS, head="npts = 999999999\ntime,ns"), "truncated"),
    "a leap in time": (lambda: plain(NS, head="time,ns") + b"1e12,0\n", "not constant at line 402"),
    "one endless line": (lambda: gzip.compress(b"1 " * 6_000_000), "values a line"),
    "endless counts": (lambda: gzip.compress(knet(NS) + b"1 " * 6_000_000), "over the limit"),
    "SAC's npts": (lambda: patched(min(seismological("SAC").values()), 316, b"\xff\xff\xff\x7f"), "damaged"),
    "miniSEED's counts": (
        lambda: b"".join(
            patched(patched(miniseed_record(), 30, b"\xff\xff"), 8, b"%5d" % n) for n in range(400)
        ),
        "declares over",
    ),
    "a gap of years": (lambda: miniseed_record() + patched(miniseed_record(), 20, b"\x08\x00"), "gap"),
}


@pytest.mark.parametrize("way", HUGE)
def test_a_huge_extent_is_refused_in_ordinary_memory(way):
    make, cause = HUGE[way]
    data = make()
    tracemalloc.start()
    try:
        found, rejected = read({"huge": data}, unit="gal")
        _, peak_bytes = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert not found and any(cause in reason for reason in rejected.values()), rejected
    # Room for the largest file is reserved, and not touched.
    assert peak_bytes < archive.MOST_FILE_BYTES + (60 << 20)


@pytest.mark.parametrize(
    ("most", "pack"),
    [(8, gzip.compress), (8, lambda data: tarred({"a": data})), (4, lambda data: deflated({"a": data}))],
)
def test_the_depth_that_the_docs_give(most, pack):
    assert archive.only_file("a", io.BytesIO(nested(most, pack)))[1] == b"time,ns\n"
    with pytest.raises(ValueError, match="nested too deeply"):
        archive.only_file("a", io.BytesIO(nested(most + 1, pack)))


@pytest.mark.parametrize("method", [zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_a_zip_inside_gzip_is_read_by_seeking(method):
    (record,), rejected = read({"z.zip.gz": gzip.compress(stored_zip(KNET, method))})
    assert is_right(record) and not rejected


def test_members_count_against_the_allowance_together(monkeypatch):
    monkeypatch.setattr(allowance, "_LARGE_BYTES", 1 << 20)
    _, rejected = read({"z.zip": deflated(dict.fromkeys("abcdefgh", ZEROS[: 1 << 20]))})
    assert "too much" in rejected["z.zip"] and len(rejected) == 2
