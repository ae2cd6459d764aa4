"""The solver's results for the reference models."""

import numpy as np
import pytest
import xarray as xr
from reference import ACCURACY, PAPER, REFERENCE, built_in, model_of, modes_of
from scipy.linalg import eigh_tridiagonal

import stochosc
from stochosc.eigen.dataset import from_dataset
from stochosc.results import write_result


@pytest.mark.parametrize("name", REFERENCE)
def test_eigenvalues(name):
    modes, expected = modes_of(name), np.array(REFERENCE[name]["eigenvalues"])
    errors = np.abs(modes.eigenvalue.values[: len(expected)] - expected)
    assert modes.status == 0
    assert errors[0] < 1e-5 * -expected[0].real
    assert modes.eigenvalue_error <= 1e-5 * -modes.mu1
    assert (errors < 3 * modes.mode_error.values[: len(expected)] + ACCURACY).all()


@pytest.mark.parametrize("name", PAPER)
def test_beta(name):
    beta = modes_of(name).beta.values
    np.testing.assert_allclose(np.abs(beta), REFERENCE[name]["beta_abs"], rtol=1e-3)
    if ratio := REFERENCE[name].get("beta_ratio"):
        assert beta[1] / beta[0] == pytest.approx(ratio, rel=1e-3)


@pytest.mark.parametrize("name", ["harmonic_coherent", "snic_excitable", "mixed_noise"])
def test_modes_are_biorthogonal_and_normalised(name):
    dataset = modes_of(name)
    modes = from_dataset(dataset)
    forward = np.array([modes.space.values(p) * modes.space.weights for p in modes.forward])
    overlaps = (modes.values @ forward.reshape(len(forward), -1).T)[:5, :5]
    np.testing.assert_allclose(overlaps, np.eye(5), atol=1e-3)
    np.testing.assert_allclose(modes.mean(modes.values), 0, atol=1e-8)
    np.testing.assert_allclose(np.diag(dataset.covariance), 1, atol=1e-8)
    # The same from the gridded copies, as a user would integrate them.
    axes = list(dataset.stationary_density.dims)
    assert dataset.stationary_density.integrate(axes) == pytest.approx(1, abs=0.01)
    assert (dataset.Q.fillna(0) * dataset.P).sel(mode=1).integrate(axes) == pytest.approx(
        1, abs=0.01
    )


def test_harmonic_closed_form_on_a_stored_result(tmp_path):
    gamma, omega0, noise = 0.096, 0.699, 0.01125
    write_result(modes_of("harmonic_coherent"), tmp_path / "modes.nc")
    paths = stochosc.simulate(model_of("harmonic_coherent"), 3000, sample_dt=1, paths=64, seed=1)
    value = REFERENCE["harmonic_coherent"]["eigenvalues"][0]
    exact = (paths.x - paths.v / value.conjugate()) * omega0 * np.sqrt(gamma / (2 * noise))
    for stored in (
        stochosc.open_result(tmp_path / "modes.nc"),
        xr.load_dataset(tmp_path / "modes.nc"),
    ):
        errors = np.abs(stochosc.evaluate(stored, paths) - exact) / (1 + np.abs(exact))
        assert errors.max(skipna=False) < 1e-3
    phase = stochosc.asymptotic_phase(stored, np.stack([paths.x, paths.v], axis=-1))
    assert np.median(np.abs(phase - np.angle(exact))) < 1e-4
    assert np.isnan(stochosc.evaluate(stored, {"x": 100, "v": 0}))
    assert stored.isostable_eigenvalue == pytest.approx(-gamma, rel=1e-4)


def test_isostable_against_the_radial_problem():
    noise, edges = 0.04, np.linspace(0, 2.2, 4001)
    radii, step = (edges[1:] + edges[:-1]) / 2, edges[1]
    centre, face = (r * np.exp((r**2 / 2 - r**4 / 4) / noise) for r in (radii, edges))
    face[-1] = 0
    diagonal, coupling = (
        (face[1:] + face[:-1]) / centre,
        face[1:-1] / np.sqrt(centre[1:] * centre[:-1]),
    )
    rate = (
        eigh_tridiagonal(diagonal, -coupling, select="i", select_range=(1, 1))[0][0]
        * noise
        / step**2
    )
    assert modes_of("stuart_landau_coherent").isostable_eigenvalue == pytest.approx(-rate, rel=1e-4)


@pytest.mark.parametrize("name", ["snic_coherent", "snic_excitable"])
def test_isostable_beside_its_twin(name):
    # The radius obeys r' = n r - r^3, which relaxes at 2 n, less a correction of order D.
    assert -2.03 < modes_of(name).isostable_eigenvalue < -1.85


def test_phase_is_continuous_along_a_sweep():
    models = [stochosc.Model.from_dict(built_in("snic", m=m, D=0.05)) for m in (0.98, 1.0, 1.02)]
    betas = np.array([stochosc.eigenmodes(model).beta.values[0] for model in models])
    assert np.abs(np.angle(betas[1:] / betas[:-1])).max() < 0.1


@pytest.mark.parametrize(
    ("entry", "threshold", "criteria"),
    [
        (built_in("harmonic"), 1, (True, True, True)),  # its gap ratio is exactly 2
        (built_in("harmonic"), 20, (True, False, True)),
        (built_in("harmonic", gamma=3), 1, (False, False, True)),
        (
            {
                "drift": {"a": 1, "b": 1},
                "noise": {"a": 0.3, "b": 0.3},
                "periodic": dict.fromkeys("ab", (0, "2*pi")),
            },
            1,
            (False, True, False),
        ),
    ],
)
def test_criteria(entry, threshold, criteria):
    modes = stochosc.eigenmodes(stochosc.Model.from_dict(entry), quality_threshold=threshold)
    assert (modes.complex_and_unique, modes.high_quality, modes.wide_gap) == criteria
    assert modes.robust == all(criteria)


def test_matching_recovers_the_papers_parameters():
    match = {"eigenvalue": [-0.16888224, 0.24077513], "vary": ["b", "D"]}
    modes = stochosc.eigenmodes(
        stochosc.Model.from_dict(built_in("stuart_landau", b=-0.4, D=0.2) | {"match": match})
    )
    np.testing.assert_allclose(modes.matched_value, [-0.713, 0.0995], rtol=1e-4)


def test_matching_says_when_there_is_no_solution():
    entry = built_in("harmonic", gamma=0.5) | {
        "match": {"eigenvalue": [-0.3, 2], "vary": ["gamma", "D"]}
    }
    with pytest.warns(stochosc.UntrustedResultWarning, match="No gamma and D were found"):
        assert np.isnan(stochosc.eigenmodes(stochosc.Model.from_dict(entry), rtol=1e-3).mu1)
