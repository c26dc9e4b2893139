"""The kernels against closed forms, scipy, JMA's own values, and their symmetries."""

import csv
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import fft, signal

from jishindo import jma_intensity, response_spectra
from jishindo.examples.made_up import quake
from jishindo.motion import fourier, long_period, quality
from jishindo.motion.intensity import filter_gain
from jishindo.motion.measures import Settings, analyse
from jishindo.motion.spectra import record_spectra
from tests.support import real
from tests.waves import channels_in

PERIODS = np.geomspace(0.05, 10, 24)
MODES = st.sampled_from(["linear", "band-limited"])
SEEDS = st.integers(0, 10_000)
SETTINGS = Settings(np.array([0, 0.3, 1.0]), np.array([0.05]), "band-limited", 0.1)


def stacked(spectra):
    return np.array([spectra.sd_cm, spectra.sv_cm_s, spectra.sa_gal])


def history(wave, dt_s, period_s, damping):
    """Displacement, velocity and absolute acceleration, from scipy's own exact integrator."""
    omega = 2 * np.pi / period_s
    restoring = [-(omega**2), -2 * damping * omega]
    system = ([[0, 1], restoring], [[0], [-1]], [[1, 0], [0, 1], restoring], [[0], [0], [0]])
    return signal.lsim(system, wave, np.arange(len(wave)) * dt_s)[1].T


def upsampled(wave):
    return signal.resample(np.pad(wave, (0, len(wave))), 64 * len(wave))[: 32 * len(wave)]


def turned(waves, degrees):
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]) @ waves


@pytest.mark.parametrize("samples", [2, 3, 64, 65, 66, 1027])
@pytest.mark.parametrize("damping", [0, 0.05, 0.7])
def test_linear_spectra_equal_scipys(samples, damping):
    wave = np.random.default_rng(samples).normal(size=samples) * np.arange(1, samples + 1)
    periods_s = [0.0037, 0.05, 0.13, 1, 10, 500]
    expected = np.transpose(
        [np.abs(history(wave, 0.01, period, damping)).max(axis=1) for period in periods_s]
    )
    assert stacked(response_spectra(wave, 0.01, periods_s, damping, "linear")) == pytest.approx(
        expected, rel=1e-9
    )


def test_a_step_and_a_resonant_sine():
    step = response_spectra(np.full(3000, 100.0), 0.001, [1.0], 0.05, "linear")
    overshoot = np.exp(-np.pi * 0.05 / np.sqrt(1 - 0.05**2))
    assert step.sd_cm[0] == pytest.approx(100 / (2 * np.pi) ** 2 * (1 + overshoot), rel=1e-5)
    # Five samples a cycle, none at a crest.
    sine = 100 * np.sin(2 * np.pi * 20 * np.arange(3000) * 0.01) * signal.windows.tukey(3000, 0.2)
    resonant = response_spectra(sine, 0.01, [0.05, 0])
    assert resonant.sa_gal[0] == pytest.approx(100 * np.hypot(1, 0.1) / 0.1, rel=1e-3)
    assert resonant.sv_cm_s[0] == pytest.approx(1000 / (2 * np.pi * 20), rel=1e-3)
    assert stacked(resonant)[:, 1].tolist() == [0, 0, np.abs(sine).max()]


@pytest.mark.parametrize(
    "name",
    [
        "knet/2102132308/MYGH102102132308.NS2",
        "knet/0010061330/AICH040010061330.EW2",
        "archives/KYTH031609252256.tar.gz",
        "archives/KNGH220612210757.tar.gz",
        "jma/acc20240101000147274.csv",
        "peer/RSN1106_KOBE_KJM-UP.AT2",
        "plain/Hachinohe_NS.csv",
    ],
)
def test_band_limited_spectra_match_the_upsampled_reference(name):
    for channel in channels_in(real(f"records/{name}")):
        wave = channel.acceleration_gal - channel.acceleration_gal.mean()
        reference = response_spectra(upsampled(wave), channel.dt_s / 32, PERIODS, interpolation="linear")
        assert stacked(response_spectra(wave, channel.dt_s, PERIODS)) == pytest.approx(
            stacked(reference), rel=0.005
        )


@given(SEEDS, st.sampled_from([0.005, 0.05, 0.3]), st.floats(1, 30))
def test_band_limited_spectra_at_any_damping_and_very_short_periods(seed, damping, corner_hz):
    wave, periods_s = quake(seed, 600, corner_hz=corner_hz)[0], np.geomspace(0.002, 3, 14)
    reference = response_spectra(upsampled(wave), 0.01 / 32, periods_s, damping, "linear")
    own = response_spectra(wave, 0.01, periods_s, damping)
    assert stacked(own)[::2] == pytest.approx(stacked(reference)[::2], rel=0.01)


@given(SEEDS, MODES, st.floats(0.01, 100))
def test_spectra_scale_and_do_not_depend_on_the_batch(seed, mode, factor):
    waves = quake(seed, 500)
    whole = stacked(response_spectra(waves, 0.01, PERIODS, interpolation=mode))
    assert stacked(response_spectra(-factor * waves, 0.01, PERIODS, interpolation=mode)) == pytest.approx(
        factor * whole, rel=1e-9
    )
    assert np.array_equal(
        stacked(response_spectra(waves[1], 0.01, PERIODS[7:2:-1], interpolation=mode)), whole[:, 1, 7:2:-1]
    )
    slower = response_spectra(waves, 0.02, 2 * PERIODS, interpolation=mode)
    assert slower.sa_gal == pytest.approx(whole[2], rel=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_rotd_equals_turning_the_record_through_every_degree(seed):
    waves, dampings = (
        quake(seed, 800, corner_hz=10) * [[1], [0.2 + 0.4 * seed], [1]],
        np.full(len(PERIODS), 0.05),
    )
    every = np.array([turned(waves, degrees)[0] for degrees in range(180)])
    for mode, tolerance in (("linear", 1e-9), ("band-limited", 1e-3)):
        sd_cm = response_spectra(every, 0.01, PERIODS, interpolation=mode).sd_cm
        rotated = record_spectra(waves, 0.01, PERIODS, dampings, mode, rotate=True)[1]
        assert rotated == pytest.approx(
            np.array([np.median(sd_cm, axis=0), sd_cm.max(axis=0)]), rel=tolerance
        )


@pytest.mark.parametrize("frequency_hz", [0.25, 0.625, 1, 3.1])
def test_the_intensity_of_circular_motion_is_the_filters_gain(frequency_hz):
    phase = 2 * np.pi * frequency_hz * np.arange(4000) * 0.01
    x = frequency_hz / 10
    high_cut = (
        1 + 0.694 * x**2 + 0.241 * x**4 + 0.0557 * x**6 + 0.009664 * x**8 + 0.00134 * x**10 + 0.000155 * x**12
    )
    gain = np.sqrt((1 - np.exp(-((frequency_hz / 0.5) ** 3))) / frequency_hz / high_cut)
    result = jma_intensity([100 * np.cos(phase), 100 * np.sin(phase), 0 * phase], 0.01)
    assert result.raw == pytest.approx(2 * np.log10(100 * gain) + 0.94, abs=1e-9)
    assert filter_gain(np.linspace(0, 50, 50_001)).max() == pytest.approx(1.17, abs=0.005)


def test_jmas_worked_example():
    waves = [channel.acceleration_gal for channel in channels_in(real("records/jma/AA06EA01.csv"))]
    result = jma_intensity(waves, 0.01)
    # JMA's figure lies between the 30th and the 31st largest sample.
    assert (result.a0_gal, result.value, result.label) == (pytest.approx(127.85, rel=1e-3), 5.1, "5強")


@given(SEEDS, st.floats(0, 360), st.floats(-50, 50))
def test_intensity_ignores_direction_and_offset_and_gains_2_a_decade(seed, degrees, offset_gal):
    waves = quake(seed, 601)
    batch = jma_intensity([[waves, 10 * waves, turned(waves, degrees) + offset_gal]], 0.01)
    assert batch.raw - jma_intensity(waves, 0.01).raw == pytest.approx(np.array([[0, 2, 0]]), abs=1e-9)
    assert batch.label.shape == (1, 3)


@pytest.mark.parametrize(
    ("record", "spectrum"),
    [("acc20240101000147254", "4725420240101161010"), ("acc20240101000147274", "4727420240101160950")],
)
def test_jmas_absolute_velocity_spectra(record, spectrum):
    waves = np.array([channel.acceleration_gal for channel in channels_in(real(f"records/jma/{record}.csv"))])
    rows = list(csv.DictReader(real(f"jma_spectra/{spectrum}_velsp.csv").read_text("cp932").splitlines()[5:]))
    periods_s = np.array([float(row["period"]) for row in rows])
    for damping in (0.02, 0.05, 0.2):
        published = [float(row[f"{damping:.3f}_hz"]) for row in rows]
        own = long_period.absolute_velocity_cm_s(
            waves[:2] - waves[:2].mean(axis=1, keepdims=True), 0.01, periods_s, damping
        )
        assert own == pytest.approx(published, rel=0.005)


def test_the_long_period_filter_at_other_rates_and_the_classes():
    (gain, *_), (_, f1, f2) = signal.butter(2, 1 / 19.5, "highpass", fs=200)
    assert long_period.high_pass(0.005) == pytest.approx((gain, -f1, -f2), rel=1e-12)
    assert long_period.high_pass(0.01 + 2e-9) == pytest.approx(long_period.high_pass(0.01), abs=1e-5)
    assert [long_period.long_period_class(sva) for sva in (4.99, 5, 15, 49.9, 50, 100)] == [0, 1, 2, 2, 3, 4]


def test_measures_of_a_sine():
    time, omega = np.arange(12_000) * 0.01, 2 * np.pi / 1.25
    taper = signal.windows.tukey(len(time), 0.3)
    wave = 100 * np.sin(omega * time) * taper
    measures = analyse(wave[None] + 7, ("ns",), 0.01, SETTINGS).measures
    assert measures["pga_gal"] == pytest.approx(100, rel=1e-3)
    assert (measures["pgv_cm_s"], measures["pgd_cm"]) == pytest.approx(
        (100 / omega, 100 / omega**2), rel=3e-3
    )
    assert measures["arias_cm_s"] == pytest.approx(
        np.pi / (2 * 980.665) * 5000 * np.sum(taper**2) * 0.01, rel=1e-4
    )
    assert measures["cav_cm_s"] == pytest.approx(200 / np.pi * taper.sum() * 0.01, rel=1e-3)
    assert (measures["fourier_peak_period_s"], measures["sv_peak_period_s"]) == pytest.approx(
        (1.25, 1.25), rel=0.01
    )
    # The steady relative velocity at 20 % damping.
    ratio = np.linspace(0.1, 2.5, 2401) / 1.25
    assert measures["si_cm_s"] == pytest.approx(
        np.mean(100 / omega * ratio**2 / np.hypot(1 - ratio**2, 0.4 * ratio)), rel=0.005
    )
    assert not {"intensity", "sv12_cm_s", "sva_cm_s", "ratio"} & set(measures)
    steady = analyse(np.sin(omega * time)[None], ("ud",), 0.01, SETTINGS)
    assert steady.measures["duration_5_95_s"] == pytest.approx(0.9 * 120, abs=0.2)
    assert steady.flags == {"ends_in_strong_motion"} and "si_cm_s" not in steady.measures


def test_smoothing_keeps_the_energy_and_has_the_stated_width():
    waves = quake(1, 8192)
    frequency_hz, amplitude = fourier.smoothed_spectrum(waves, 0.01)
    assert 2 * np.trapezoid(amplitude**2, frequency_hz) == pytest.approx(
        np.sum(waves**2, axis=1) * 0.01, rel=1e-4
    )
    line = fourier.smoothed_spectrum(fft.irfft(np.eye(4097)[400])[None], 0.01)[1][0] ** 2
    assert line.sum() ** 2 / np.sum(line**2) * frequency_hz[1] == pytest.approx(0.1, rel=0.01)


@given(SEEDS, st.floats(0, 360))
def test_vector_measures_ignore_the_sensors_direction(seed, degrees):
    waves = quake(seed, 600)
    one, other = (
        analyse(each, ("ns", "ew", "ud"), 0.01, SETTINGS) for each in (waves, turned(waves, degrees))
    )
    for name in "pga_gal pgv_cm_s pgd_cm arias_cm_s cav_cm_s duration_5_95_s sva_cm_s ratio fourier_ratio_short".split():
        assert other.measures[name] == pytest.approx(one.measures[name], rel=1e-8)
    assert other.rotated_cm[..., 1:] == pytest.approx(one.rotated_cm[..., 1:], rel=0.01)


@given(SEEDS, st.floats(0.3, 0.7))
def test_clipping(seed, level):
    wave = quake(seed)[0]
    limit = level * np.abs(wave).max()
    assert quality.is_clipped(np.clip(wave, -limit, limit))
    assert not quality.is_clipped(wave) and not quality.is_clipped(np.round(wave / 60))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: jma_intensity(np.ones((100, 3)), 0.01), "shape"),
        (lambda: jma_intensity(np.ones((3, 20)), 0.01), "0.3 s"),
        (lambda: jma_intensity(np.ones((3, 200)), 100), "not the rate"),
        (lambda: response_spectra([0, np.nan, 1], 0.01, [1]), r"\[1\] is nan"),
        (lambda: response_spectra(np.ma.masked_equal([0, 9, 1], 9), 0.01, [1]), "gap"),
        (lambda: response_spectra([0, 1], 0, [1]), "dt_s"),
        (lambda: response_spectra([0, 1], 0.01, [-1]), "periods_s"),
        (lambda: response_spectra([0, 1], 0.01, [1], 5), "0.05 for 5 %"),
        (lambda: response_spectra([0, 1], 0.01, [1], interpolation="cubic"), "interpolation"),
    ],
)
def test_bad_arguments(call, words):
    with pytest.raises(ValueError, match=words):
        call()


def test_nothing_compiles_at_import():
    code = "import jishindo.processes.record_analysis.steps, jishindo.motion.recurrence as r; print(r.scan.signatures)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
