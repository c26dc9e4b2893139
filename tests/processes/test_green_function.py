"""green-function-fit and green-synthesis."""

import json
import zipfile

import numpy as np
import polars as pl
import pytest
from scipy import fft

from jishindo.client import JobError, ServiceError
from jishindo.examples import inline, zipped
from jishindo.examples.made_up import quake, record
from jishindo.models.kiyono_toki_sato.statistical import Event
from tests.models.test_kiyono_toki_sato import FREQUENCY_HZ, recorded
from tests.processes.test_wave_simulation import dataset, open_report
from tests.support import frame, real, warnings
from tests.waves import plain


def small_earthquakes(count=4, station=1):
    files = {}
    for number in range(count):
        magnitude, north, rate_hz = 3.2 + 0.3 * number, 0.15 + 0.07 * (number % 3), 200 if number % 2 else 100
        waves = recorded(Event(magnitude, np.hypot(111.2 * north, 10)), number, 1 / rate_hz)
        files |= record(waves, station, number, magnitude, 111.2 * north, 10, rate_hz)
    return files


@pytest.fixture(scope="module")
def fitted(service):
    return service.run(
        "green-function-fit", records=zipped(small_earthquakes()), magnitude=3, distance_km=20, seed=1
    )


def synthesise(service, **inputs):
    return service.run("green-synthesis", **{"seed": 1, "periods_s": [0, 0.2, 2]} | inputs)


def test_mixed_rates_are_fitted_and_any_small_event_is_drawn(service, fitted, page):
    assert fitted.summary()["records"] == 4
    peaks = np.abs(dataset(fitted).acceleration_gal).max("time")
    expected = np.median(
        [np.abs(recorded(Event(3, 20), seed, noise_gal=0)).max(axis=1) for seed in range(20)]
    )
    assert float(peaks.median()) == pytest.approx(expected, rel=0.25)
    assert frame(fitted, "records")["ln_pga_ratio"].abs().max() < 0.4
    open_report(page, fitted)
    assert page.locator("img:visible").count() == 2
    given = service.run("green-function-fit", records=zipped(small_earthquakes(3)), cutoff_hz=6)
    cut = synthesise(service, green_function=given.results()["model"], magnitude=5.5, distance_km=30, count=1)
    assert cut.summary()["stations"][0]["cutoff_hz"] == 6
    amplitudes = np.abs(fft.rfft(dataset(cut).acceleration_gal.values[0, 0]))
    assert amplitudes[len(amplitudes) // 4 :].max() < 1e-3 * amplitudes.max()


def from_a_pulse(service, samples, length, **inputs):
    """The job, and each wave's |U / u| on a transform of `length`, without frequency 0."""
    small = np.zeros(samples)
    small[[samples // 8, samples // 8 + 1]] = 1, -1
    job = synthesise(service, record=inline(plain(small, head="time,ns_gal").decode()), **inputs)
    waves = dataset(job).acceleration_gal.values[:, 0]
    return job, np.abs(fft.rfft(waves, length)[:, 1:] / fft.rfft(small, length)[1:])


def test_the_far_field_ratio_tends_to_the_moments_and_to_c_n(service):
    job, ratios = from_a_pulse(
        service,
        samples=4000,
        length=20_000,
        small_moment_nm=1e14,
        moment_nm=2.5e17,
        stress_drop_ratio=2,
        small_distance_km=2000,
        distance_km=2000,
        count=30,
    )
    (station,) = job.summary()["stations"]
    assert (station["n"], station["stress_drop_ratio"]) == (11, pytest.approx(2500 / 11**3))
    assert ratios[:, :3] == pytest.approx(2500, rel=0.01)
    assert np.sqrt(np.mean(ratios[:, FREQUENCY_HZ[1:] > 20] ** 2)) == pytest.approx(
        11 * station["stress_drop_ratio"], rel=0.03
    )
    assert 0.1 < station["sag"]["lowest_ratio"] < 0.6


def test_the_power_between_the_limits_is_that_of_the_faults_integral(service):
    _, ratios = from_a_pulse(
        service,
        samples=1000,
        length=4000,
        small_moment_nm=1e15,
        moment_nm=1e18,
        small_distance_km=25,
        distance_km=20,
        azimuth_deg=75,
        strike_deg=30,
        dip_deg=40,
        length_km=16,
        width_km=8,
        depth_km=12,
        hypocentre=[0.2, 0.7],
        rupture_velocity_km_s=2.5,
        rise_time_s=1.2,
        count=200,
        periods_s=[1],
    )
    frequency_hz, found = fft.rfftfreq(4000, 0.01)[4:112], np.mean(ratios[:, 3:111] ** 2, axis=0)

    # In axes along the strike, across it and down, with 12 x 12 points in each of the 10 x 10 subfaults.
    steps, dip, turn = (np.arange(120) + 0.5) / 120, np.radians(40), np.radians(75 - 30)
    x, y = np.meshgrid(16 * (steps - 0.2), 8 * (steps - 0.7))
    r = np.sqrt(
        (x - 20 * np.cos(turn)) ** 2
        + (y * np.cos(dip) - 20 * np.sin(turn)) ** 2
        + (12 + y * np.sin(dip)) ** 2
    )
    delay_s = r / 3.5 + np.hypot(x, y) / 2.5
    terms = (25 / r * np.exp(-2j * np.pi * frequency_hz[:, None, None] * delay_s)).reshape(-1, 10, 12, 10, 12)
    coherent = np.abs(terms.mean(axis=(2, 4)).sum(axis=(1, 2))) ** 2
    expected = coherent + terms.var(axis=(2, 4)).sum(axis=(1, 2))
    k = np.arange(900) / 900
    tail = np.exp(-k - 2j * np.pi * frequency_hz[:, None] * 1.2 * k).sum(axis=1) / (100 * (1 - 1 / np.e))
    expected *= np.abs(1 + tail) ** 2
    for low_hz in (0.1, 0.35, 0.7, 1.4):
        band = (frequency_hz >= low_hz) & (frequency_hz < 2 * low_hz)
        # Three standard errors of 200 realisations.
        assert np.sqrt(found[band].sum() / expected[band].sum()) == pytest.approx(1, abs=0.065)


def test_motion_is_stronger_in_the_direction_of_rupture(service, fitted):
    sites = inline("name,lat,lon\nahead,35.36,139\nbehind,34.7928,139")
    job = synthesise(
        service,
        green_function=fitted.results()["model"],
        magnitude=6.3,
        hypocentre=[0, 0.5],
        sites=sites,
        epicentre=[35, 139],
        count=20,
    )
    measures = frame(job, "measures").group_by("site", maintain_order=True).agg(pl.col(pl.Float64).median())
    assert measures["rupture_distance_km"][0] == pytest.approx(measures["rupture_distance_km"][1], rel=0.01)
    assert measures["pga_gal"][0] > 1.3 * measures["pga_gal"][1]
    assert measures["pgv_cm_s"][0] > 1.5 * measures["pgv_cm_s"][1]
    assert measures["duration_5_95_s"][0] < measures["duration_5_95_s"][1]


def test_a_seed_gives_the_same_waves_for_any_split(service, fitted):
    options = {
        "green_function": fitted.results()["model"],
        "magnitude": 6,
        "distance_km": [20, 40],
        "random_hypocentre": True,
    }
    few, many = (
        synthesise(service, count=3, **options),
        synthesise(service, count=40, periods_s=np.geomspace(0.3, 5, 1500), **options),
    )
    assert few.summary()["parts"] == 1 < many.summary()["parts"]
    assert (
        dataset(few).acceleration_gal.values == dataset(many).acceleration_gal.values[[0, 1, 2, 40, 41, 42]]
    ).all()
    assert not np.allclose(
        dataset(synthesise(service, count=3, seed=2, **options)).acceleration_gal,
        dataset(few).acceleration_gal,
    )


def test_stations_are_compared_and_waves_read_back(service, fitted, page, tmp_path):
    other = json.loads(fitted.read("model"))
    other["model"]["station"] = "<i>twice"
    for own in other["model"]["components"].values():
        own["level_cm_s"] *= 2
    job = synthesise(
        service,
        green_function=[fitted.results()["model"], inline(json.dumps(other))],
        magnitude=6.4,
        distance_km=[10, 30],
        count=25,
    )
    measures, spectra = frame(job, "measures"), frame(job, "spectra")
    medians = measures.group_by("station", "site", maintain_order=True).agg(pl.median("pga_gal"))["pga_gal"]
    assert (medians[2:] / medians[:2]).to_list() == pytest.approx([2, 2], rel=0.15)
    waves = dataset(job)
    assert spectra.filter(station="<i>twice", site="30 km", component="ew", period_s=0.2)["sa_p50_gal"][
        0
    ] == pytest.approx(np.median(waves.sa_gal.sel(component="ew", period=0.2)[75:]), rel=1e-5)
    assert spectra["trusted"][:3].to_list() == [True, True, False]
    assert "the sum sags to" in warnings(job)
    for kind in ("csv", "at2"):
        back = frame(
            service.run("record-analysis", records=job.save_waves(tmp_path, kind, "3,60"), periods_s=[0]),
            "measures",
        )
        for name in ("pga_gal", "pgv_cm_s", "intensity_raw", "sv12_cm_s"):
            assert back[name].to_list() == pytest.approx(measures[name][[3, 60]].to_list(), rel=2e-3)
    assert len(zipfile.ZipFile(job.save_waves(tmp_path, "opensees", 0)).namelist()) == 3
    open_report(page, job)
    assert "<i>twice" in page.locator("#stations").inner_text()


def test_noise_is_warned_of_with_the_periods_to_trust(service):
    options = {
        "small_magnitude": 3.5,
        "small_distance_km": 30,
        "magnitude": 5,
        "distance_km": 30,
        "count": 1,
        "unit": "gal",
    }
    quiet, noisy = (
        synthesise(
            service, record=inline(plain(*recorded(Event(3.5, 30), 0, noise_gal=each)).decode()), **options
        )
        for each in (1e-4, 0.02)
    )
    (_, long_s), (short_s, shorter_s) = (
        job.summary()["stations"][0]["trusted_periods_s"]["ns"] for job in (quiet, noisy)
    )
    assert short_s < 0.2 < shorter_s < 1 < long_s
    assert "the record's noise, once amplified, may dominate (`lowcut_hz=" in warnings(noisy)
    blind = synthesise(service, record=inline(plain(*quake()[:, 150:]).decode()), **options)
    assert "the noise is unknown" in warnings(blind)


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"magnitude": 2.5}, r"The target, M 2\.50 .* is smaller than the small earthquake, M 3\.20"),
        (
            {"magnitude": 7, "depth_km": 5},
            r"The fault rises 4\.5 km above the ground.* `depth_km` of 9\.5 or more",
        ),
        ({"magnitude": 6, "moment_nm": 1e18}, "either `magnitude` or `moment_nm`"),
        ({"magnitude": 6, "rupture_velocity_km_s": 4}, "can't be above"),
        ({"magnitude": 6, "green_function": inline("{}")}, "not the `model` output of green-function-fit"),
        (
            {
                "magnitude": 6,
                "green_function": None,
                "record": inline(plain(*quake()).decode()),
                "unit": "gal",
            },
            "doesn't describe its earthquake",
        ),
    ],
)
def test_a_bad_synthesis_is_refused(service, fitted, inputs, message):
    with pytest.raises(ServiceError, match=message):
        synthesise(service, **{"green_function": fitted.results()["model"], "distance_km": 30} | inputs)


def test_a_record_of_noise_is_left_out_of_the_fit(service, fitted):
    hiss = record(np.random.default_rng(0).normal(size=(3, 6000)), 1, 8, 5, 900, 400)
    job = service.run(
        "green-function-fit", records=zipped(small_earthquakes() | hiss), magnitude=3, distance_km=20
    )
    assert "too near their noise: TST0012109132308" in warnings(job)
    assert json.loads(job.read("model"))["model"] == json.loads(fitted.read("model"))["model"]


def test_a_sites_waves_and_sag_dont_depend_on_the_other_sites(service, fitted):
    options = {
        "green_function": fitted.results()["model"],
        "magnitude": 6,
        "hypocentre": [0, 1],
        "count": 2,
        "depth_km": 7,
    }
    alone, among = (
        synthesise(service, sites=inline(f"name,distance_km,azimuth_deg\n{more}behind,40,180"), **options)
        for more in ("", "ahead,40,0\non,1,0\n")
    )
    spectra = frame(among, "spectra")
    assert spectra.filter(site="behind").equals(frame(alone, "spectra"))
    assert spectra.filter(site="ahead")["sag_ratio"][2] > 2 * spectra.filter(site="behind")["sag_ratio"][2]
    assert not spectra.filter(site="on")["trusted"].any()
    wild = synthesise(service, distance_km=30, stress_drop_ratio=300, cutoff_hz=5, **options)
    assert "far from Kanno 2006's" in warnings(wild)
    assert not frame(wild, "spectra")["trusted"][:2].any()


def test_a_low_cut_ends_the_drift(service):
    options = {
        "record": inline(plain(*quake()[:, 150:]).decode()),
        "unit": "gal",
        "small_magnitude": 4,
        "small_distance_km": 30,
        "magnitude": 6,
        "distance_km": 30,
        "count": 1,
    }
    assert "the waves drift when integrated" in warnings(synthesise(service, **options))
    displacement = (
        dataset(synthesise(service, lowcut_hz=0.3, **options))
        .acceleration_gal.values.astype(float)
        .cumsum(-1)
        .cumsum(-1)
    )
    assert np.abs(displacement[..., -1]).max() < 0.05 * np.abs(displacement).max()


def test_a_bad_fit_names_the_cause(service):
    with pytest.raises(JobError, match=r"different stations \(TST001, TST002\)"):
        service.run("green-function-fit", records=zipped(small_earthquakes(2) | small_earthquakes(3, 2)))
    with pytest.raises(JobError, match=r"Too few records.* there are 2"):
        service.run("green-function-fit", records=zipped(small_earthquakes(2)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("largest", "documented"),
    [
        ("KNGH220707120529", [-0.46, -1.0, -0.18, -0.77]),
        ("KYTH031211171713", [-0.01, 0.22, -0.71, -1.25]),
        ("IBRH171710011025", [-0.84, -0.7, -1.04, -1.85]),
    ],
)
def test_the_largest_real_earthquake_from_the_others(service, largest, documented):
    """The errors that docs/trust.md gives, as ln(recorded / predicted)."""
    paths = sorted(real("records/archives").glob(f"{largest[:6]}*"))
    (target,) = (path for path in paths if path.name.startswith(largest))
    seen = service.run("record-analysis", records=target, periods_s=[0, 0.1, 0.3, 1])
    (event,) = frame(seen, "measures").filter(sensor="surface").rows(named=True)
    model = service.run("green-function-fit", records=[path for path in paths if path != target]).results()[
        "model"
    ]
    site = inline(f"lat,lon\n{event['lat']},{event['lon']}")
    scenario = {
        "magnitude": event["magnitude"],
        "depth_km": event["depth_km"],
        "epicentre": [event["event_lat"], event["event_lon"]],
    }
    job = synthesise(
        service, green_function=model, sites=site, count=50, periods_s=[0, 0.1, 0.3, 1], **scenario
    )
    recorded_gal = frame(seen, "spectra").filter(sensor="surface")["sa_gal"].to_numpy().reshape(3, 4)[:2]
    errors = np.log(recorded_gal / frame(job, "spectra")["sa_p50_gal"].to_numpy().reshape(3, 4)[:2]).mean(
        axis=0
    )
    assert errors == pytest.approx(documented, abs=0.05)
