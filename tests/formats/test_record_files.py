"""Record files and archives, through the plan and the reading of each part."""

import os
import time
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jishindo.examples.made_up import knet, knet_set, quake
from jishindo.formats.archives import listing
from tests.formats.test_station_tables import zipped
from tests.record_samples import (
    EW,
    KNET,
    NS,
    STATION,
    UD,
    WAVES,
    WAYS,
    at2,
    is_right,
    jma,
    knet_csv,
    read,
    seismological,
    swapped,
    tarred,
)
from tests.support import real
from tests.waves import channels_in, plain


@pytest.mark.parametrize("way", WAYS)
def test_every_format_gives_the_same_record(way):
    (record,), rejected = read(WAYS[way])
    assert is_right(record) and record.components == ("ns", "ew", "ud")
    assert (rejected, record.flags) == ({}, frozenset())


@pytest.mark.parametrize("way", ["a station's download", "an earthquake's download", "deep"])
def test_large_archives_are_opened_by_the_plan(way, monkeypatch):
    monkeypatch.setattr(listing, "_SMALL_BYTES", 0)
    (record,), rejected = read(WAYS[way])
    assert is_right(record) and rejected == {}


@pytest.mark.parametrize("kind", ["MSEED", "SAC"])
def test_miniseed_and_sac(kind):
    files = seismological(kind)
    (record,), _ = read(files, unit="m/s²")
    assert is_right(record) and record.origin.start_time.isoformat() == "2021-02-13T23:07:54+09:00"
    assert "`unit`" in min(read(files)[1].values())
    assert "truncated" in min(read({"cut": min(files.values())[:-100]}, unit="gal")[1].values())
    assert "velocity" in min(read(seismological(kind, channels=["HHZ"]), unit="gal")[1].values())


@pytest.fixture(params=["UTC", "America/Los_Angeles"])
def time_zone(request):
    before = os.environ.copy()
    os.environ["TZ"] = request.param
    time.tzset()
    yield
    os.environ.clear()
    os.environ.update(before)
    time.tzset()


def test_names_places_and_times(time_zone):
    old = jma(start="95 01 17 05 46 27", rate=50)
    found, _ = read(
        KNET
        | WAYS["K-NET CSV"]
        | WAYS["JMA"]
        | WAYS["PEER"]
        | WAYS["row numbers and a rate"]
        | {"old.csv": old}
    )
    assert [
        (each.name, each.origin.start_time and each.origin.start_time.isoformat(), each.origin.lat)
        for each in found
    ] == [
        ("TST0012102132308", "2021-02-13T23:07:54+09:00", 37.7613),
        ("k", "2021-02-13T23:07:54+09:00", 37.7613),
        ("j", "2016-04-14T21:26:20+09:00", 32.6476),
        ("K", None, None),
        ("W", None, None),
        ("old", "1995-01-17T05:46:27+09:00", 32.6476),
    ]
    assert (found[2].origin.event_lat, found[5].dt_s) == (32.7417, 0.02)


def test_surface_and_borehole_stay_apart():
    names = ("NS1", "EW1", "UD1", "NS2", "EW2", "UD2")
    six = np.vstack([WAVES / 4, WAVES])
    as_ascii = {
        f"K.{name}": knet(wave, str(n)) for n, (name, wave) in enumerate(zip(names, six, strict=True), 1)
    }
    for files in (as_ascii, {"K.csv": knet_csv(six, ",".join(f"{n}(gal)" for n in range(1, 7)))}):
        (borehole, surface), _ = read(files)
        assert (borehole.origin.sensor, surface.origin.sensor) == ("borehole", "surface")
        assert is_right(borehole, WAVES / 4) and is_right(surface)


def test_copies_of_a_record_are_not_mixed_up():
    files = {f"{n}/{name}": data for n in (1, 2, 3) for name, data in knet_set(n * WAVES).items()}
    for archive in (zipped(**files), tarred(files, "w:gz")):
        found, _ = read({"a": archive})
        assert [is_right(record, n * WAVES) for n, record in enumerate(found, 1)] == [True] * 3
    found, rejected = read([*KNET.items(), *KNET.items()])
    assert len(found) == 1 and "twice" in min(rejected.values())
    rivals = [
        ("w_NS.csv", plain(NS, head="time,ns")),
        ("w_NS.csv", plain(UD, head="time,ns")),
        ("w_EW.csv", plain(EW, head="time,ew")),
    ]
    assert [len(record.components) for record in read(rivals)[0]] == [1, 1, 1]


def test_inputs_fill_in_only_what_a_file_leaves_out():
    files = {"bare.txt": plain(NS / 100, head=None, dt_s=None), "said.csv": plain(NS, head="t,acc (gal)")}
    (bare, said), _ = read(files, dt_s=0.02, unit="m/s2")
    assert is_right(bare, NS, 0.02) and bare.components == ("unknown",) and is_right(said, NS)
    (three,), _ = read({"p.txt": plain(*WAVES, head=None)}, unit="gal")
    assert is_right(three) and three.flags == {"components_assumed"}
    assert [each.name for each in read({"p.csv": plain(NS, EW, head="time,case1,case2")}, unit="gal")[0]] == [
        "p:case1",
        "p:case2",
    ]


def test_columns_of_several_places():
    found, _ = read(
        {"p.csv": plain(*WAVES, *2 * WAVES, NS, head="time,ns_1F,ew_1F,ud_1F,ns_RF,ew_RF,ud_RF,temp")},
        unit="gal",
    )
    assert [each.name for each in found] == ["p:1f", "p:rf"] and is_right(found[1], 2 * WAVES)
    for head in ("t,X(gal),Y(gal),Z(gal)", "t,H1(gal),H2(gal),V(gal)"):
        (record,), _ = read({"p.csv": plain(*WAVES, head=head)})
        assert is_right(record) and record.flags == {"components_assumed"}
    (record,), _ = read(
        {"p.txt": plain(*WAVES, head="Time Acc Vel Disp\n(s) (gal) (cm/s) (cm)", delimiter=" ")}
    )
    assert is_right(record, NS)


def test_a_single_letter_pairs_files_with_a_flag_and_a_word_does_not():
    found, _ = read({name: plain(NS, head="t,acc(gal)") for name in ("b_N.csv", "b_E.csv", "case_one.csv")})
    assert [(each.components, "components_assumed" in each.flags) for each in found] == [
        (("ns", "ew"), True),
        (("unknown",), False),
    ]


def test_components_are_paired_by_their_times():
    def late(by_s):
        return {
            "w_NS.csv": plain(NS, head="time,ns"),
            "w_EW.csv": plain(np.arange(396) / 100 + by_s, EW[4:], head="time,ew", dt_s=None),
        }

    (record,), _ = read(late(0.04))
    assert record.acceleration_gal == pytest.approx(WAVES[:2, 4:], abs=1e-3)
    assert [each.components for each in read(late(10))[0]] == [("ns",), ("ew",)]


BAD = {
    "cut K-NET": (knet(NS)[:-500], "truncated: it states 400 samples"),
    "cut in the last count": (knet(NS)[:-3], "truncated"),
    "cut header": (knet(NS)[:200], "truncated"),
    "wrong peak": (knet(NS, **{"Max. Acc. (gal)": "12.345"}), "header disagrees"),
    "wrong duration": (knet(NS, **{"Duration Time(s)": 3}), "header disagrees"),
    "zero scale": (knet(NS, **{"Scale Factor": "7845(gal)/0"}), "Scale Factor"),
    "NaN in K-NET": (swapped(knet(NS), 20, [b"1 2 NaN 4"]), "line 20: 'NaN'"),
    "cut K-NET CSV": (knet_csv().rsplit(b"\n", 9)[0], "truncated"),
    "cut JMA": (jma()[:-50], "truncated"),
    "JMA velocity": (jma(unit="cm/s"), "velocity"),
    "cut AT2": (at2(NS, 0)[:-100], "truncated"),
    "cut exponent": (at2(NS, 0)[:-5], "truncated"),
    "VT2": (at2(NS, 0, quantity="VELOCITY TIME SERIES IN UNITS OF CM/S"), "velocity"),
    "NaN": (swapped(plain(*WAVES), 9, [b"0.07,1,nan,2"]), "line 9: 'nan'"),
    "empty cell": (swapped(plain(*WAVES), 9, [b"0.07,1,,2"]), "line 9: ''"),
    "empty first cell": (swapped(plain(*WAVES), 2, [b"0,x,1,2"]), "line 2: 'x'"),
    "bad first time": (swapped(plain(*WAVES), 2, [b"n/a,3,1,2"]), "line 2: 'n/a'"),
    "gap": (swapped(plain(*WAVES), 9, []), "not constant at line 9"),
    "two rates": (
        plain(np.r_[np.arange(200) * 0.01, 2 + np.arange(200) * 0.008], NS, head="time,ns", dt_s=None),
        "mixed rates",
    ),
    "rate against times": (plain(NS, head="rate: 200Hz\ntime,ns"), "header disagrees"),
    "plain velocity": (plain(NS, head="time,velocity (cm/s)"), "velocity"),
    "velocity in the title": (plain(*WAVES, head="速度波形\ntime,ns,ew,ud"), "velocity"),
    "plain spectrum": (plain(NS, head="period,sa(gal)"), "spectrum"),
    "velocity from acceleration": (
        plain(*WAVES, head="velocity, from acceleration\nPGA 300 gal\ntime,ns,ew,ud"),
        "velocity",
    ),
    "spectrum by its symbol": (plain(NS, head="T(s),Sa(gal)"), "spectrum"),
    "counts": (plain(*WAVES, head="unit: counts\ntime,ns,ew,ud"), "'counts' is not one of"),
    "inches": (plain(NS, head="time,ns(in/s2)"), "'in/s2' is not one of"),
    "fewer than stated": (plain(NS, head="npts = 800\ntime,ns"), "truncated"),
    "a bare count": (b"dt=0.01 (gal)\n500\n" + plain(NS / 2, head=None, dt_s=None), "states 500 samples"),
    "a missing mark": (swapped(plain(*WAVES), 9, [b"0.07,1,-9999,2"]), "missing value"),
    "wrapped in threes": (
        plain(*quake(samples=900, corner_hz=2)[0].reshape(-1, 3).T, head="dt=0.01 gal", dt_s=None),
        "no headings",
    ),
    "a loose PDF": (b"%PDF-1.4", "unknown format"),
    "an empty zip": (zipped(), "empty"),
    "no unit": (plain(NS, head="t,acc"), "`unit`"),
    "no step": (plain(NS, head="no,acc(gal)", dt_s=1), "`dt_s`"),
    "wrapped": (plain(*NS.reshape(-1, 8).T, head=None, dt_s=None), "`dt_s`"),
    "wrong unit": (plain(NS, head="t,acc(g)"), "beyond any ground motion"),
    "dead": (plain(NS * 0, head="time,ns"), "never changes"),
    "short": (plain(NS[:20], head="time,ns"), "20 samples"),
    "empty": (b"", "empty"),
    "prose": (b"hello", "unknown format"),
    "cut tar.gz": (STATION[:200], "truncated"),
    "cut zip": (zipped(**KNET)[:-40], "truncated"),
}


@pytest.mark.parametrize("fault", BAD)
def test_a_bad_file_is_named_and_the_batch_goes_on(fault):
    data, cause = BAD[fault]
    (record,), rejected = read({"bad": data, "good.csv": plain(*WAVES)})
    assert record.name == "good" and any(
        name.startswith("bad") and cause in reason for name, reason in rejected.items()
    ), rejected


def test_a_tar_cut_between_members_says_so():
    whole = tarred(KNET)
    (record,), rejected = read({"t.tar": whole[: whole.index(b"./TST0012102132308.UD")]})
    assert record.flags == {"missing_components"} and "truncated" in rejected["t.tar"]


def test_components_that_disagree():
    found, rejected = read(KNET | {"TST0012102132308.UD": knet(UD, "U-D", rate_hz=200)})
    assert found == [] and len(rejected) == 3 and "mixed sampling rates" in min(rejected.values())
    (record,), rejected = read(
        {"w_NS.csv": plain(NS, head="time,ns"), "w_EW.csv": plain(EW[:300], head="time,ew")}
    )
    assert record.components == ("ns",) and "truncated" in rejected["w_EW.csv"]
    (record,), _ = read({"K140.AT2": at2(NS, 140), "K230.AT2": at2(EW[:395], 230, "NPTS= 395, DT= .01")})
    assert record.flags == {"components_assumed", "lengths_differ", "missing_components"}


@given(st.sampled_from(sorted(WAYS)), st.randoms(use_true_random=False))
def test_damage_gives_a_record_or_a_rejection(way, random):
    name, content = random.choice(list(WAYS[way].items()))
    data = bytearray(content)
    for _ in range(3):
        data[random.randrange(min(len(data), random.choice([100, 600, 10**6])))] = random.choice(
            b'\0\n\t",;-.09 \xff'
        )
    assert any(read({name: bytes(data)}))


def test_knet_equals_obspys_reading():
    with warnings.catch_warnings(action="ignore"):
        import obspy
    for path in real("records/knet/1106302345").iterdir():
        (channel,), (trace,) = channels_in(path), obspy.read(path)
        assert np.allclose(channel.acceleration_gal, trace.data * trace.stats.calib * 100, rtol=1e-12)
        assert channel.origin.start_time.timestamp() == trace.stats.starttime.timestamp
