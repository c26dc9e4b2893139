"""The Green's function and its sum over a fault, by their limits and on known models."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import fft, signal

from jishindo.models.kiyono_toki_sato import (
    arma,
    cutoff,
    fault,
    fitting,
    moment_nm,
    noise,
    spectral_ratio,
    summation,
)
from jishindo.models.kiyono_toki_sato.statistical import Component, Drawer, Event, GreenModel, Scaling
from jishindo.models.kiyono_toki_sato.synthesis import Scenario, Station, Synthesis

FAULT = fault.Fault(20, 10, 0, 90, 10, 0.5, 0.5, 2.5, 1.6, 3.5)
FREQUENCY_HZ = fft.rfftfreq(20_000, 0.01)
TRUTH = GreenModel(
    "TST001",
    0.01,
    3.5,
    30,
    (3, 4),
    (20, 50),
    Scaling(1, 1, 5, 100, 0.2, 0.5),
    dict.fromkeys(
        ("ns", "ew", "ud"), Component(arma.Arma([2.39, -2.07, 0.62], [0.5]), 2e-5, 2.5, 1.0, (0.3, 40))
    ),
    25,
)


def mean_power(on, count, site_km, realisations=60):
    """Of U / (C u), without spreading."""
    total = 0
    for seed in range(realisations):
        broken = summation.rupture(on, count, np.random.default_rng(seed))
        arrivals = summation.arrivals(on, broken, np.array(site_km, float), np.linalg.norm(site_km))
        total = total + np.abs(summation.fault_spectrum(*arrivals, 0.01, 20_000)) ** 2
    return total / realisations * np.abs(summation.slip_filter(FREQUENCY_HZ, count, on.rise_time_s)) ** 2


def test_gellers_fault_of_the_papers_example():
    area_km2 = fault.area_km2(moment_nm(6.4), 5)
    # Eshelby's circular crack.
    assert 7 / 16 * moment_nm(6.4) / (area_km2 * 1e6 / np.pi) ** 1.5 == pytest.approx(5e6)
    assert summation.similarity(moment_nm(6.4), moment_nm(1.8), 300)[0] == 30
    assert fault.rise_time_s(area_km2, 3.5) == pytest.approx(1.58, abs=0.01)


def test_a_dipping_faults_corners_and_distances():
    dipping = FAULT._replace(strike_deg=90, dip_deg=30, along=0, down=1)
    assert dipping.point_km(1, 0) == pytest.approx([20, 10 * 3**0.5 / 2, 5])
    assert dipping.rupture_distance_km(np.array([24, 10 * 3**0.5 / 2 + 3, 0])) == pytest.approx(50**0.5)


@given(st.floats(1, 1e7), st.floats(0.1, 300))
def test_the_moment_is_kept_when_n_is_rounded(ratio, stress_drop_ratio):
    count, adjusted = summation.similarity(ratio * 1e14, 1e14, stress_drop_ratio)
    assert abs(count - max(1, (ratio / stress_drop_ratio) ** (1 / 3))) <= 0.5
    count, adjusted = summation.similarity(min(ratio, 1e4) * 1e14, 1e14, stress_drop_ratio)
    assert adjusted * mean_power(FAULT, count, (1e5, 0, 0), 1)[0] ** 0.5 == pytest.approx(
        min(ratio, 1e4), rel=1e-3
    )


def test_the_slip_filter_is_the_limit_of_irikuras_sum():
    count, each, rise_s = 8, 400, 1.3
    k = np.arange((count - 1) * each)
    terms = np.exp(-k / len(k) - 2j * np.pi * FREQUENCY_HZ[:3000:50, None] * k * rise_s / len(k))
    assert summation.slip_filter(FREQUENCY_HZ[:3000:50], count, rise_s) == pytest.approx(
        1 + terms.sum(axis=1) / each / (1 - 1 / np.e), rel=0.004
    )


def test_nothing_rings_at_the_subfault_period():
    # A line of subfaults seen from the side: a regular one arrives every L / N / Vr = 0.8 s.
    line, near = FAULT._replace(width_km=0.01, along=0), np.abs(FREQUENCY_HZ - 1.25) < 0.03
    jittered = mean_power(line, 10, (1e4, 0, 0))
    regular = (
        np.abs(summation.fault_spectrum(np.arange(10).repeat(10) * 0.8, np.ones(100), 0.01, 20_000)) ** 2
    )
    level = jittered[FREQUENCY_HZ > 10].mean()
    assert regular[near].max() > 50 * level
    assert jittered[near].max() < 3 * level


@pytest.mark.parametrize(("ar", "ma"), [([1.5, -0.8], [0.6]), ([0.7], []), ([0.5, 0.2, -0.4], [-0.7, 0.5])])
def test_a_known_arma_process_is_recovered(ar, ma):
    truth = arma.Arma(ar, ma)
    found = arma.fit(signal.lfilter(*truth.polynomials, np.random.default_rng(3).normal(size=30_000)))
    cycles = np.linspace(0, 0.5, 100)
    assert found.response(cycles) == pytest.approx(truth.response(cycles), rel=0.08)
    # AIC tends to add a few idle terms, but must not take the longest.
    assert len(found.ar) + len(found.ma) < 12
    with pytest.raises(ValueError, match="not stable and invertible"):
        arma.Arma([1.5, -0.4], [])


def test_the_cut_off_is_the_plateau_before_the_noise():
    frequency_hz, random = fft.rfftfreq(3000, 0.01), np.random.default_rng(0)
    shape = np.exp(-(((frequency_hz - 5) / 3) ** 2)) + 2 * (frequency_hz > 25)
    cutoffs_hz, peaks_gal = cutoff.scan(fft.irfft(fft.rfft(random.normal(size=(20, 3000))) * shape), 0.01)
    assert cutoff.propose(cutoffs_hz, peaks_gal, None) == (pytest.approx(18, abs=3), "plateau")
    assert cutoff.propose(cutoffs_hz, peaks_gal, 12.0) == (12, "noise")
    # Signal that stands above the noise is not cut.
    assert cutoff.propose(cutoffs_hz, peaks_gal, np.inf).cutoff_hz > 35


def recorded(event, seed, dt_s=0.01, noise_gal=0.002):
    random, length = np.random.default_rng(seed), round(60 / dt_s)
    drawn = Drawer(TRUTH, event, list(TRUTH.components), dt_s, length, lead_s=12).transform(random)
    return fft.irfft(drawn, length) + noise_gal * random.normal(size=(3, length))


def test_a_known_model_is_recovered_from_its_own_waves():
    random = np.random.default_rng(0)
    events = [Event(*each) for each in random.uniform((2.8, 15), (4.4, 70), (14, 2))]
    waves = [recorded(event, seed, noise_gal=2e-4) for seed, event in enumerate(events)]
    found = fitting.fit(
        "x",
        [fitting.Small(e, w, noise.assess(w, 0.01)) for e, w in zip(events, waves, strict=True)],
        ["ns", "ew", "ud"],
        0.01,
    )
    frequency_hz, unseen = np.geomspace(0.7, 25, 12), Event(4, 25)
    ratios = np.abs(
        found.acceleration_spectrum("ew", frequency_hz, unseen)
        / TRUTH.acceleration_spectrum("ew", frequency_hz, unseen)
    )
    assert ratios == pytest.approx(1, abs=0.25)
    assert found.duration_s(unseen) == pytest.approx(TRUTH.duration_s(unseen), rel=0.25)


def pulse_scenario(count, **options):
    pulse = np.zeros((1, 400))
    pulse[0, 50] = 1
    station = Station("s", pulse, 0.01, 1e15, 5000, count, 2, None, {"ns": (0.5, 20)})
    return Scenario(
        FAULT._replace(depth_km=6), [station], np.array([[5000.0, 0, 0], [1, 0, 0]]), **options
    ), station


def test_a_far_sum_of_a_pulse_has_the_area_c_n_cubed():
    scenario, _ = pulse_scenario(5)
    assert Synthesis(scenario, 1).wave(0, 0, 0).sum() == pytest.approx(2 * 5**3, rel=0.01)


def test_the_sag_deepens_with_n_and_spares_the_longest_periods():
    few, many = (spectral_ratio.ratios(*pulse_scenario(count)) for count in (4, 30))
    assert many.worst_sag.min() < 0.5 * few.worst_sag.min() < 0.5
    assert few.summed[0, 0] == pytest.approx(2 * 4**3, rel=0.05)


def test_trust_ends_at_the_noise_the_low_cut_and_the_fault():
    scenario, station = pulse_scenario(5, lowcut_hz=1)
    assert scenario.is_trusted(station, np.array([0, 0.04, 0.1, 0.7, 1])).tolist() == [
        [True, False, True, True, False]
    ]
    assert scenario.is_too_near(station).tolist() == [False, True]


@given(st.floats(1e16, 1e20), st.floats(0.5, 5))
def test_a_models_small_earthquake_makes_n_whole(large_nm, ratio):
    small_nm = summation.whole_small_nm(large_nm, ratio, 1e13, 1e15)
    assert small_nm <= 1.0001e15 and summation.similarity(large_nm, small_nm, ratio)[1] == pytest.approx(
        ratio
    )
