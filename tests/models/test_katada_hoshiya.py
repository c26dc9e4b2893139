"""Katada and Hoshiya's features, components and regressions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jishindo.models import katada_hoshiya as model


@pytest.mark.parametrize("ground", model.LOADINGS)
def test_the_corrected_loadings_are_orthonormal(ground):
    loadings = np.array(model.LOADINGS[ground])
    assert loadings @ loadings.T == pytest.approx(np.eye(2), abs=0.005)


def test_the_features_of_a_sine():
    time = np.arange(5000) * 0.004
    wave = np.concatenate([np.zeros(900), 50 * np.sin(2 * np.pi * 5 * time), np.zeros(3000)])
    wave[3000:3050] *= 1.001
    expected = [18, 50, 180, 100 / np.pi, 50 * (18 / 2) ** 0.5, 50 / 2**0.5]
    assert model.features(wave, 0.004) == pytest.approx(expected, rel=0.006)


@pytest.mark.parametrize("form", ["linear", "logarithmic"])
def test_known_components_and_coefficients_are_recovered(form):
    random = np.random.default_rng(0)
    scenarios = random.uniform((4, 5, 0), (8, 200, 80), (4000, 3))
    magnitude, distance_km, depth_km = scenarios.T
    design = (
        scenarios
        if form == "linear"
        else np.column_stack([magnitude, np.log(np.hypot(distance_km, depth_km)), np.log(depth_km + 10)])
    )
    # Two uncorrelated scores of variance 4 and 2, on loadings that give every feature the variance 1.
    spreads = design.std(axis=0)
    slopes = np.array([[1.6, -1.0, 0.0], [0.5, 0.8, 0.0]]) / spreads
    scores = (design - design.mean(axis=0)) @ slopes.T + random.normal(size=(4000, 2)) * np.sqrt([0.44, 1.11])
    loadings = np.array([[0, 0.5, 0, 0.5, 0.5, 0.5], [0.5**0.5, 0, 0.5**0.5, 0, 0, 0]])
    values = 20 + scores @ loadings * [1, 2, 3, 1, 2, 0.5]
    features = values if form == "linear" else np.exp(values)
    fit = model.fit(features, scenarios, form)
    assert np.array(fit.loadings) == pytest.approx(loadings, abs=0.05)
    assert np.array(fit.coefficients)[:, :3] * spreads == pytest.approx(slopes * spreads, abs=0.08)
    assert fit.multiple_correlation == pytest.approx(np.sqrt([3.56 / 4, 0.89 / 2]), abs=0.03)
    assert fit.features_of(fit.scores(features)[:, 0])[:, model.PEAK] == pytest.approx(
        features[:, model.PEAK], rel=0.5
    )
    errors = model.left_out(features, scenarios, np.arange(4000) // 200, form)
    assert (errors.z1, errors.z2) == pytest.approx(np.sqrt([0.44, 1.11]), rel=0.08)


def test_an_earthquakes_own_records_dont_help_its_left_out_error():
    random = np.random.default_rng(1)
    earthquake = np.arange(200) // 40
    scenarios = np.column_stack(
        [
            random.uniform(5, 7, 5)[earthquake],
            random.uniform(5, 99, 200),
            random.uniform(5, 60, 5)[earthquake],
        ]
    )
    features = np.exp(random.normal(size=5)[earthquake, None] + 0.05 * random.normal(size=(200, 6)))
    by_record, by_earthquake = (
        model.left_out(features, scenarios, folds, "logarithmic") for folds in (np.arange(200), earthquake)
    )
    assert by_earthquake.ln_pga > 2 * by_record.ln_pga


@given(st.integers(0, 99), st.integers(1, 6), st.sampled_from([1.5, 4, np.inf]))
def test_the_nearest_waves_are_those_of_a_plain_search(seed, count, most_scale):
    random = np.random.default_rng(seed)
    library, sites = (
        np.column_stack([random.normal(size=size), random.lognormal(3, 1, size)]) for size in (5, 7)
    )
    for (shape, peak), found in zip(sites, model.nearest(*sites.T, library, count, most_scale), strict=True):
        allowed = [n for n, (_, own) in enumerate(library) if 1 / most_scale <= peak / own <= most_scale]
        assert (
            found.tolist()
            == ([*sorted(allowed, key=lambda n: abs(library[n, 0] - shape)), *[-1] * 6])[:count]
        )
