"""The tables and model files that wave jobs take, and selections of waves."""

import io
import json
import zipfile
from importlib.resources import files

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jishindo.errors import InputError
from jishindo.formats.model_file import read_model
from jishindo.formats.waves.export import export
from jishindo.formats.waves.library import read_library
from jishindo.formats.waves.netcdf import write_scaled
from jishindo.formats.waves.scenario_sites import read_sites
from jishindo.formats.waves.tables import read_ground_classes, read_parameters, read_target
from jishindo.models.kameda_sugito.fitted import WaveModel
from jishindo.models.kiyono_toki_sato.statistical import GreenModel
from tests.stored import model_files

PERIODS_S, SA_GAL = np.array([0.1, 0.5, 2]), np.array([620, 800, 256])
ROWS = "\n0.1,620\n0.5,800\n2,256"


def read(reader, text, *arguments, **options):
    """What the reader gives, and its warnings."""
    said = []
    found = reader("t.csv", io.BytesIO(text.encode()), *arguments, said, **options)
    return found, " ".join(each.en for each in said)


def target(text):
    return read(read_target, text, None, None)


@pytest.mark.parametrize(
    "text",
    [
        'period_s,sa_gal\n0.5,"12,000"\n1.25,620',
        "周期(s);Sa (m/s2)\n0,500;120\n1,250;6,200",
        "単位: g\nT\tSa\n1.25\t0.632224\n0\t1\n0.5\t12.2366",
    ],
)
def test_a_target_table_as_people_type_it(text):
    periods_s, sa_gal = read_target("t", io.BytesIO(text.encode()), None, None)
    assert (periods_s.tolist(), sa_gal) == ([0.5, 1.25], pytest.approx([12_000, 620], rel=1e-5))


@given(
    st.sampled_from([("period_s", 1), ("周期 T(秒)", 1), ("Period (sec)", 1), ("Frequency (Hz)", -1), ("振動数", -1)]),
    st.sampled_from(
        [
            ("sa_gal", 0, 1), ("PSA (g)", 0, 980.665), ("加速度応答スペクトル Sa(m/s²)", 0, 100), ("Sa (×0.1 gal)", 0, 0.1),
            ("pSv(cm/s)", 1, 1), ("擬似速度応答スペクトル(kine)", 1, 1), ("Pseudo-velocity [m/s]", 1, 100), ("psv_cm_s", 1, 1),
            ("pSv (×0.1 cm/s)", 1, 0.1), ("Sd (mm)", 2, 0.1), ("sd_cm", 2, 1), ("変位応答スペクトル(m)", 2, 100),
        ]
    ),
    st.sampled_from(["", " h=5%", " (5% damping)", " 減衰定数0.05", " ζ=5.0%"]),
    st.sampled_from(["", "告示スペクトル（ｈ＝５％）\n", "# 10% in 50 years; depth h = 10 km; damping ratio 0.05\n"]),
    st.sampled_from([",", "\t", ";"]),
)  # fmt: skip
def test_any_spelling_of_a_target_is_the_same_spectrum(axis, quantity, damping, title, separator):
    heading, power, unit = quantity
    rows = zip(PERIODS_S ** axis[1], SA_GAL / (2 * np.pi / PERIODS_S) ** power / unit, strict=True)
    lines = [(axis[0], heading + damping), *((f"{x:.6g}", f"{y:.6g}") for x, y in rows)]
    found, said = target(title + "\n".join(map(separator.join, lines)))
    assert np.array(found) == pytest.approx(np.array([PERIODS_S, SA_GAL]), rel=1e-4)
    assert said == "" or "was multiplied by 0.1" in said


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("period_s,damping,sa_gal\n0.1,0.02,7\n2,0.02,9\n0.1,0.05,620\n0.5,,800\n2,,256", "the rows at 5 %"),
        ("周期,減衰定数(%),sa_gal\n0.1,5,620\n0.5,5,800\n2,5,256", ""),
        (
            "T,Sa h=2% (gal),Sa h=5% (gal),Sa h=10% (gal)\n0.1,7,620,1\n0.5,7,800,1\n2,7,256,1",
            "not used: Sa h=2%",
        ),
        ("周期(s),加速度応答スペクトル(gal),\n,h=2%,h=5%\n0.1,7,620\n0.5,7,800\n2,7,256", "not used"),
        ("加速度応答スペクトル (gal)\n周期,h=0.02,h=0.05\n0.1,7,620\n0.5,7,800\n2,7,256", "not used: h=0.02"),
        ("period_s,f,sa_gal,pSv (cm/s)\n0,,320,0\n0.1,10,620,9.87\n0.5,2,800,63.7\n2,0.5,256,81.5", ""),
        (
            "period_s,sa_gal,pSv (cm/s)\n0.1,620,9.87\n0.5,800,36.7\n2,256,81.5",
            "differ by over 10 % on line 3",
        ),
        (f"period_s,sa_gal{ROWS}\n0.5,800\n5,", "no value on line 6"),
        (f"period_s,Sa\ns,gal{ROWS}", ""),
        ("周期,pSv\nsec,m/s\n0.1 s,0.0986761\n0.5 s,0.6366198\n2 s,0.8148733", ""),
        (f"Spectrum (2%)\nperiod_s,sa_gal{ROWS}", "mentions damping"),
        (f"Design spectrum, damping = 5.0 %\nT,Sa [cm/s^2]{ROWS}", ""),
        (f"Lightly damped\nperiod_s,sa_gal{ROWS}", "mentions damping"),
    ],
)
def test_a_target_is_read_and_what_was_set_aside_is_said(text, warning):
    found, said = target(text)
    assert np.array(found) == pytest.approx(np.array([PERIODS_S, SA_GAL]))
    assert warning in said and bool(said) == bool(warning)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("period_s,damping,sa_gal\n0.1,0.02,775\n1,0.02,640", "damping of 2 %"),
        ("period_s,h,sa_gal\n0.1,2%,775\n1,2%,640", "damping of 2 %"),
        (f"period_s,Sa (gal) h=0.02{ROWS}", "damping of 2 %"),
        (f"period_s,Sa 2% (gal){ROWS}", "damping of 2 %"),
        (f"period_s,sa_h2_gal{ROWS}", "damping of 2 %"),
        (f"period_s,Sa (gal) h=0.5%{ROWS}", "damping of 0.5 %"),
        (f"減衰定数 h=0.10\nperiod_s,sa_gal{ROWS}", "damping of 10 %"),
        (f"2%-damped spectrum\nperiod_s,sa_gal{ROWS}", "damping of 2 %"),
        (f"Damping (%),2\nperiod_s,sa_gal{ROWS}", "damping of 2 %"),
        (f"period_s,sa_gal{ROWS}\n※減衰2％", "damping of 2 %"),
        (f"period_s,sa_gal,h=2%{ROWS}", "damping of 2 %"),
        (f"h=2%\nperiod_s,Sa h=5% (gal){ROWS}", "damping of 2 %"),
        (f"# β=2%\nperiod_s,sa_gal{ROWS}", "damping of 2 %"),
        (f"period_s,sa_2pct_gal{ROWS}", "damping of 2 %"),
        ("period_s,sa_gal,備考\n0.1,620,h=2%\n2,256,", "damping of 2 %"),
        (f"period_s,Sv (cm/s){ROWS}", "may be relative velocity"),
        ("period_s,Sa 50 (gal),Sa 475 (gal)\n0.1,100,620\n2,40,256", "not understood: Sa 50"),
        (f"period_s,pSv{ROWS}", "states no unit"),
        (f"period_s,応答倍率{ROWS}", "not understood: 応答倍率"),
        (f"単位: m/s2\nperiod_s,sa_gal{ROWS}", "different units"),
        ("period_s,sa_gal,Sd (m)\n0.1,620,0.157\n2,256,25.9", "disagree in most rows, by a factor of 99"),
        (
            "period_s,frequency_hz,sa_gal\n0.1,62.8,620\n2,3.14,256",
            "disagree in most rows, by a factor of 6.28",
        ),
        (
            "component,period_s,sa_gal\nns,0.1,620\nns,2,256\new,0.1,600\new,2,250",
            r"each component \(ns, ew\)",
        ),
        ("a,b\n1,2", "needs a header `period_s,sa_gal`, and"),
    ],
)
def test_a_target_is_refused_by_its_true_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        target(text)


def test_an_unlikely_level_is_warned_of():
    assert "8 gal, which is unusual" in target("period_s,sa_gal\n0.5,8\n2,2.56")[1]


@pytest.mark.parametrize(
    "text",
    [
        "frequency_hz,alpha_m,t_p_s,t_s_s\n0.5,10,3,2\n2,25,2,1",
        "周期(s),αm (m/s2),tp (秒),ts (秒)\n0.5,0.25,2,1\n2,0.1,3,2",
        "f,period,alpha_m (gal/√(rad/s)),tp,ts\n0.5,2,10,3,2\n2,0.5,25,2,1",
        "f (Hz),alpha_m (gal/√Hz),tp,ts\n0.5,25.0663,3,2\n2,62.6657,2,1",
    ],
)
def test_parameters_in_other_units(text):
    found, said = read(read_parameters, text)
    assert (np.array(found), said) == (
        pytest.approx(np.array([[0.5, 2], [10, 25], [3, 2], [2, 1]]), rel=1e-5),
        "",
    )


def test_ground_classes_have_one_spelling_and_name_their_gaps():
    classes, said = read(read_ground_classes, "観測点コード,地盤種別\nA1,II\nｂ２,Ⅱ\nC3,\nD4,ii")
    assert [classes.get(name) for name in ("A1", "B2", "C3", "D4")] == ["II", "II", None, "II"]
    assert "line 4 lacks a station or a class" in said
    with pytest.raises(InputError, match="line 3: the station 'a1' is in two classes"):
        read(read_ground_classes, "station,ground\nA1,I\na1,II")


def test_sites_in_metres_and_given_twice():
    assert read(read_sites, "地点名,震央距離(m)\na,12500", None)[0]["distance_km"][0] == 12.5
    assert read(read_sites, "name,distance\n,m\na,12500", None)[0]["distance_km"][0] == 12.5
    both = "name,lat,lon,distance_km,azimuth_deg\na,35.1,139,11,0\nb,35.2,139,32,0\nc,35.2,139,22,180"
    sites, said = read(read_sites, both, [35, 139])
    assert sites["distance_km"][1] == pytest.approx(22.2, abs=0.1) and "line 3, 4: the stated" in said
    assert "not used: azimuth_deg, lat, lon" in read(read_sites, both, None, unused="azimuth_deg")[1]
    with pytest.raises(InputError, match="'震源距離' is not the epicentral distance"):
        read(read_sites, "name,震源距離\na,10", None)


def zipped(method, **members):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", method) as bundle:
        for name, content in members.items():
            bundle.writestr(name, content)
    return stream.getvalue()


def test_a_tiny_model_file_cant_hold_a_huge_model():
    tiny = zipped(zipfile.ZIP_DEFLATED, model="[" + "[]," * 2_000_000 + "[]]")
    with pytest.raises(InputError, match="too large to be the `model`"):
        read_model("m.zip", io.BytesIO(tiny), "wave-model-fit", WaveModel)
    wide = json.loads(
        files("jishindo.processes.wave_simulation").joinpath("built_in_model.json").read_bytes()
    )
    wide["model"]["frequency_hz"] = list(range(1, 100_000))
    endless = json.loads(model_files("green-function-fit")[0].read_bytes())
    endless["model"]["components"]["ns"]["envelope_scale_s"] = 1e308
    for document, process, kind, cause in (
        (wide, "wave-model-fit", WaveModel, "10,000 frequencies"),
        (endless, "green-function-fit", GreenModel, "out of range"),
    ):
        with pytest.raises(InputError, match=cause):
            read_model("m.json", io.BytesIO(json.dumps(document).encode()), process, kind)


def test_a_library_cant_declare_more_than_it_holds(tmp_path):
    with zipfile.ZipFile(model_files("wave-library")[0]) as bundle:
        document = json.loads(honest := bundle.read("model.json"))
    for entry in document["model"]["entries"]:
        entry["samples"] = 500_000
    for method, model in ((zipfile.ZIP_STORED, json.dumps(document)), (zipfile.ZIP_BZIP2, honest)):
        (tmp_path / "l.zip").write_bytes(zipped(method, **{"model.json": model}))
        with pytest.raises(InputError, match="or it is damaged"):
            read_library("l.zip", tmp_path / "l.zip")


def test_one_long_record_cant_be_asked_for_thousands_of_times(tmp_path):
    sources = {"source_name": ["long"], "dt_s": [0.01], "samples": [500_000]}
    waves = {"source_index": np.zeros(400, int), "scale_factor": np.ones(400)}
    write_scaled(tmp_path / "w.nc", sources, [], waves, {})
    with pytest.raises(InputError, match="200,000,000 values"):
        export(tmp_path / "w.nc", io.BytesIO(), "at2", "all", None)
