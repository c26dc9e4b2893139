"""The simulation methods against their equations, published values and real records."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, signal

from jishindo import response_spectra
from jishindo.examples.made_up import quake
from jishindo.models import kanai_tajimi, kanno_2006
from jishindo.models.design_spectra import design_sa_gal
from jishindo.models.kameda_sugito import kanno_amplitude, multifilter
from jishindo.models.kameda_sugito.regression import Observations, regress
from jishindo.models.kameda_sugito.spectrum import Parameters, Synthesis
from jishindo.models.simulated_waves import Ensemble
from jishindo.models.target_spectrum import Target
from jishindo.motion import inelastic
from jishindo.motion.baseline import Baseline
from jishindo.processes.wave_simulation.inputs import DesignSpectrum
from tests.support import real
from tests.waves import channels_in

KNOWN = Parameters(*np.array([[0.5, 3, 8], [10, 20, 8], [9, 7, 6], [3, 2, 1]], dtype=float))


def drawn(parameters, count, samples, seed=0, dt_s=0.01):
    synthesis = Synthesis(parameters, samples, dt_s)
    return synthesis.waves(
        np.random.default_rng(seed).uniform(0, 2 * np.pi, (count, len(synthesis.frequency_hz)))
    )


def test_the_matrix_product_is_equation_1():
    synthesis, time_s = Synthesis(KNOWN, 1300, 0.02), np.arange(1300) * 0.02
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, len(synthesis.frequency_hz))
    step = 2 * np.pi * np.diff(synthesis.frequency_hz).mean()
    expected = 0
    for frequency, alpha, t_p, t_s, phase in zip(*synthesis.grid, phases, strict=True):
        s = np.maximum(time_s - t_s, 0) / t_p
        expected += np.sqrt(2 * (alpha * s * np.exp(1 - s)) ** 2 * step) * np.cos(
            2 * np.pi * frequency * time_s + phase
        )
    assert synthesis.waves(phases[None])[0] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("duration_s", [20, 25, 30])
@pytest.mark.parametrize("half_width_hz", [0.01, 0.05])
def test_a_peak_narrower_than_the_step_keeps_its_energy(duration_s, half_width_hz):
    frequency_hz = np.array([0.1, 5 - half_width_hz, 5, 5 + half_width_hz, 20])
    grid, step = Parameters(frequency_hz, np.array([0.0, 0, 10, 0, 0]), np.full(5, 3.0), np.zeros(5)).on_grid(
        duration_s
    )
    assert np.sum(grid.alpha_m**2) * step == pytest.approx(100 * 2 * half_width_hz / 3 * 2 * np.pi)


def test_no_wave_repeats_itself():
    steady = Parameters(*np.array([[0.13, 10.03], [1, 1], [500, 500], [-400, -400]], dtype=float))
    (wave,) = drawn(steady, 1, 10_000)
    analytic = signal.hilbert(wave)
    likeness = np.abs(signal.correlate(analytic, analytic)[10_100:19_500]) / (10_000 - np.arange(101, 9501))
    assert likeness.max() < 0.5 * np.mean(np.abs(analytic) ** 2)


def test_the_multifilter_gives_back_white_noise():
    noise = np.random.default_rng(0).normal(0, 30, 200_000)
    level = multifilter.evolutionary_spectrum(noise, 0.01, np.array([2.0, 5.0, 20.0])).mean(axis=1)
    assert level == pytest.approx(30**2 * 0.01 / np.pi, rel=0.08)


def test_equation_3_inverts_equation_2():
    power = (KNOWN.alpha_m[:, None] * KNOWN.shape(np.arange(20_000) * 0.01)) ** 2
    alpha_m, t_p_s, t_s_s = multifilter.parameters_of(power, 0.01)
    # G passes a tenth of its peak at s = 0.133, and the rule takes that for the start.
    assert t_s_s == pytest.approx(KNOWN.t_s_s + 0.133 * KNOWN.t_p_s, abs=0.02)
    assert t_p_s == pytest.approx(KNOWN.t_p_s * (1 - 0.8 * 0.133), rel=0.005)
    assert alpha_m == pytest.approx(KNOWN.alpha_m / (1 - 0.8 * 0.133) ** 0.25, rel=0.005)


@pytest.mark.parametrize(("level", "tolerance"), [("peak", 0.3), ("energy", 0.2)])
def test_a_fit_recovers_known_parameters(level, tolerance):
    truth = KNOWN.at(np.array([1.5, 3, 6]))
    fits = [
        multifilter.fit_record(wave, 0.01, truth.frequency_hz, level)[1:] for wave in drawn(KNOWN, 60, 7000)
    ]
    alpha_m, t_p_s, t_s_s = np.mean(fits, axis=0)
    # The rule for the start makes tp short and αm high. Only `energy` keeps their product.
    energy = np.mean([alpha**2 * t_p for alpha, t_p, _ in fits], axis=0) / (truth.alpha_m**2 * truth.t_p_s)
    assert energy == pytest.approx(1, abs=0.12) if level == "energy" else (energy > 1.05).all()
    assert alpha_m == pytest.approx(truth.alpha_m, rel=tolerance)
    lag_s = 1 / (2 * multifilter.DAMPING * 2 * np.pi * truth.frequency_hz)
    assert t_s_s + t_p_s == pytest.approx(truth.t_s_s + truth.t_p_s + lag_s, rel=0.1)
    assert t_p_s == pytest.approx(truth.t_p_s, rel=0.25)


def test_the_regressions_resist_outliers():
    random, frequency_hz = np.random.default_rng(0), np.geomspace(0.2, 10, 12)
    magnitude, distance_km = random.uniform(5, 8, 200), random.uniform(5, 200, 200)
    m, x, slope = magnitude[:, None], np.log10(distance_km + 30)[:, None], np.log(frequency_hz)
    log_alpha = -1 + (0.6 + 0.05 * slope) * m - 1.5 * x + random.normal(0, 0.05, (200, 12))
    log_alpha[np.argsort(magnitude)[-6:]] += 3
    t_s = 20 - 0.01 * (slope - slope.mean()) * distance_km[:, None]
    observed = np.stack([10**log_alpha, np.broadcast_to(-8 + 1.2 * m + 3 * x, t_s.shape), t_s], axis=1)
    fitted = regress(
        Observations(magnitude, distance_km, np.arange(200) // 10, observed), frequency_hz
    ).coefficients
    assert fitted[1] == pytest.approx(0.6 + 0.05 * slope, abs=0.02)
    assert pytest.approx(np.tile([-8, 1.2, 3], (12, 1)), abs=1e-6) == fitted[3:6].T
    assert fitted[7] == pytest.approx(-0.01 * (slope - slope.mean()), abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("level", "highest_hz", "energies", "short", "long"),
    # The first row's bounds are those of a separate trial of the paper's method on 30 strong records.
    [("peak", 10.03, (0.55, 1.42, 0.05), 0.2, 0.5), ("energy", 20, (0.7, 1.3, 0.03), 0.05, 0.1)],
)
def test_real_records_are_resimulated(level, highest_hz, energies, short, long):
    paths = [
        path for path in sorted(real("records/knet/2102132308").iterdir()) if path.suffix in (".NS", ".NS2")
    ]
    periods_s, ratios, excess = [0.1, 0.2, 0.4, 0.7, 4], [], []
    for path in paths[:25] + sorted(real("records/jma").iterdir())[:5]:
        wave = channels_in(path)[0].acceleration_gal
        wave = wave - wave.mean()
        parameters = multifilter.fit_record(wave, 0.01, multifilter.frequencies_hz(highest_hz), level)
        waves = drawn(parameters, 8, round(parameters.time_of_energy_s(0.999) / 0.02), dt_s=0.02)
        ratios.append(np.sum(waves**2) / 8 * 2 / np.sum(wave**2))
        excess.append(
            np.log(
                response_spectra(waves, 0.02, periods_s).sa_gal
                / response_spectra(wave, 0.01, periods_s).sa_gal
            ).mean(axis=0)
        )
    assert (
        energies[0] <= min(ratios)
        and max(ratios) <= energies[1]
        and abs(np.median(ratios) - 1) <= energies[2]
    )
    assert (np.abs(np.mean(excess, axis=0)) <= [short] * 4 + [long]).all()


def test_kannos_check_values():
    sa_g = (
        kanno_2006.median_sa_gal(7, 20, 10, 300)[np.isin(kanno_2006.periods_s(), [0.1, 0.2, 0.5, 1, 2, 5])]
        / 980.665
    )
    assert sa_g == pytest.approx([0.58062, 0.68874, 0.5376, 0.33389, 0.13532, 0.03948], abs=1e-5)


@pytest.mark.parametrize("name", DesignSpectrum.__args__)
def test_a_design_spectrums_branches_meet(name):
    sa_gal = design_sa_gal(name, np.geomspace(0.02, 10, 20_000))
    assert np.abs(np.diff(np.log(sa_gal))).max() < 0.005


def test_alpha_is_tied_to_a_given_median_spectrum():
    periods_s = kanno_2006.periods_s()
    wanted_gal = kanno_2006.median_sa_gal(6.5, 30, 10, 400)
    flat = Parameters(np.geomspace(0.13, 20, 60), np.ones(60), np.full(60, 3.0), np.zeros(60))
    parameters, _ = kanno_amplitude.tied(flat, wanted_gal, 20)
    sa_gal = response_spectra(drawn(parameters, 100, 1000, 5, 0.02), 0.02, periods_s).sa_gal
    judged = (periods_s >= 0.1) & (periods_s <= 2)
    assert np.median(sa_gal, axis=0)[judged] == pytest.approx(wanted_gal[judged], rel=0.12)
    assert np.array_equal(parameters.t_p_s, flat.t_p_s)


def test_the_vector_of_two_equal_components_is_root_two_times_each():
    wave = quake(1, 1000)[0]
    ratio, sa_gal = kanno_amplitude.vector_response(np.array([wave, wave]), 0.01)
    assert ratio == pytest.approx(2**0.5, rel=0.01)
    assert sa_gal == pytest.approx(
        2**0.5 * response_spectra(wave, 0.01, kanno_2006.periods_s()).sa_gal, rel=0.01
    )


def test_matched_waves_need_no_job_and_threads_dont_disturb_them():
    target = Target.named("building-very-rare").for_matching(0.01, 0.5)

    def wave(number):
        return next(
            Ensemble(KNOWN._replace(t_p_s=KNOWN.t_p_s / 3), 2000, 0.01, 1, target).waves(
                range(number, number + 1)
            )
        )

    with ThreadPoolExecutor(3) as pool:
        first, other, again = pool.map(wave, [0, 1, 0])
    assert np.array_equal(first.acceleration_gal, again.acceleration_gal)
    assert not np.allclose(first.acceleration_gal, other.acceleration_gal)
    assert response_spectra(first.acceleration_gal, 0.01, [0.3, 1, 2]).sa_gal == pytest.approx(
        [400, 256, 128], rel=0.1
    )


def test_design_values():
    assert design_sa_gal("building-very-rare", np.array([0.1, 0.5, 2])) == pytest.approx([620, 800, 256])
    assert design_sa_gal("bridge-2II-I", np.array([0.125, 0.5, 8])) == pytest.approx(
        [4463 / 4, 2000, 1104 / 32]
    )
    assert design_sa_gal("bridge-1-III", np.array([0.05, 3])) == pytest.approx([240, 150])


def test_kanai_tajimi_variance():
    case, synthesis = kanai_tajimi.Case(2, 0.3, 3), kanai_tajimi.Synthesis(8192, 0.01, (0.05, 25), 50)
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, (50, len(synthesis.frequency_hz)))
    expected = integrate.quad(lambda f: 50 * (16 + 1.44 * f**2) / ((f**2 - 4) ** 2 + 1.44 * f**2), 0.05, 25)[
        0
    ]
    assert np.mean([synthesis.stationary(row, case) ** 2 for row in phases]) == pytest.approx(
        expected, rel=0.02
    )
    assert kanai_tajimi.envelope(np.array([1.5, 3, 12, 81.92]), 3, 81.92) == pytest.approx([0.25, 1, 1, 0.1])


@given(st.integers(0, 1000))
def test_the_baseline_brings_the_ground_to_rest(seed):
    envelope = np.sin(np.linspace(0, np.pi, 500)) ** 2
    wave = Baseline(envelope).corrected(envelope * np.random.default_rng(seed).normal(5, 100, 500))
    velocity = integrate.cumulative_trapezoid(wave, dx=0.01, initial=0)
    assert (velocity[-1], np.trapezoid(velocity, dx=0.01), wave[0]) == pytest.approx((0, 0, 0), abs=1e-9)


@pytest.mark.parametrize("ductility", [1.5, 4])
def test_a_step_load_on_an_elasto_plastic_oscillator(ductility):
    result = inelastic.constant_ductility(np.full(2000, 100.0), 0.005, np.array([0.3, 1.0]), ductility, 0, 0)
    strength_gal = 100 / (1 - 1 / (2 * ductility))
    assert result.yield_acceleration_gal == pytest.approx(strength_gal, rel=2e-3)
    assert result.hysteretic_energy_cm2_s2 == pytest.approx(
        strength_gal * (ductility - 1) * result.yield_displacement_cm, rel=0.01
    )


@pytest.mark.parametrize("hardening", [0, 0.1])
def test_the_bilinear_oscillator_against_a_general_solver(hardening):
    wave, time_s, omega = quake(3, 500)[0], np.arange(500) * 0.01, 2 * np.pi / 0.5
    result = inelastic.constant_ductility(wave, 0.01, np.array([0.5]), 3, 0.05, hardening)
    limit = result.yield_displacement_cm[0]

    def rates(t, state):
        u, v, z, _ = state
        slipping = abs(z) >= limit and z * v > 0
        spring = omega**2 * (hardening * u + (1 - hardening) * z)
        return (
            v,
            -np.interp(t, time_s, wave) - 0.1 * omega * v - spring,
            0 if slipping else v,
            omega**2 * (1 - hardening) * z * v * slipping,
        )

    u, *_, work = integrate.solve_ivp(rates, (0, time_s[-1]), np.zeros(4), max_step=0.001, rtol=1e-6).y
    assert np.abs(u).max() / limit == pytest.approx(3, rel=0.01)
    assert work[-1] == pytest.approx(result.hysteretic_energy_cm2_s2[0], rel=0.01)


@given(st.integers(0, 1000), st.floats(0.1, 10))
def test_inelastic_spectra_scale_and_are_elastic_at_ductility_1(seed, factor):
    wave, periods_s = quake(seed, 400)[0], np.array([0.02, 0.2, 1])
    one, scaled = (
        inelastic.spectra(each, 0.01, periods_s, [1, 3], 0.05, 0.02) for each in (wave, factor * wave)
    )
    assert np.isnan(one[..., 0]).all()
    assert one[0, 0, 1:] == pytest.approx(response_spectra(wave, 0.01, periods_s[1:]).sd_cm, rel=0.01)
    assert scaled[1, :, 1:] == pytest.approx(one[1, :, 1:] * np.power(factor, [[1], [1], [0], [2]]), rel=1e-5)
