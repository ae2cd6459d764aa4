import numpy as np
import pytest
from reference import REFERENCE, model_of, modes_of
from scipy.sparse import csr_array
from scipy.sparse.linalg import spsolve

from stochosc import Model
from stochosc.dynamics.fields import Fields
from stochosc.eigen.dataset import from_dataset
from stochosc.eigen.grid.generator import assemble
from stochosc.eigen.grid.level import Level
from stochosc.eigen.grid.lookup import Lookup
from stochosc.eigen.grid.problem import Needs
from stochosc.eigen.grid.space import Frame, Space
from stochosc.eigen.grid.splines import Axis
from stochosc.spectral.factor import Pencil
from stochosc.spectral.work import Meter


def box(edges, degree, periodic):
    axes = [Axis(edges, degree, wraps) for wraps in periodic]
    frame = Frame(np.zeros(len(axes)), np.eye(len(axes)))
    return Space(frame, axes, np.ones([axis.cells for axis in axes], bool))


@pytest.mark.parametrize("degree", [2, 3, 5])
def test_uneven_splines_hold_polynomials(degree):
    space = box(np.cumsum(np.random.default_rng(1).uniform(0.5, 1.5, 15)), degree, [False])
    (axis,) = space.axes
    np.testing.assert_allclose(space.values(np.ones(space.size)), 1)
    np.testing.assert_allclose(space.values(axis.greville), space.nodes[0])
    np.testing.assert_allclose(space.values(axis.greville, 0), 1)
    windows = np.lib.stride_tricks.sliding_window_view(axis.greville, degree + 2)
    np.testing.assert_allclose((axis.jumps * windows).sum(axis=1), 0, atol=1e-10)


def test_eigenvalue_converges_at_sixth_order():
    fields, exact = Fields(model_of("heteroclinic")), REFERENCE["heteroclinic"]["eigenvalues"][0]
    spaces = [box(np.linspace(-np.pi / 2, np.pi / 2, n + 1), 3, [False] * 2) for n in (16, 48)]
    levels = [Level(space, fields, Needs(0, np.empty((2, 0))), Meter()) for space in spaces]
    coarse, fine = (abs(level.search.rightmost(1, 1e-10)[0].values[0] - exact) for level in levels)
    assert np.log(coarse / fine) / np.log(3) > 5.5
    assert fine < 1e-7


@pytest.mark.parametrize("shift", [0.7, 0.1 + 2j])
@pytest.mark.parametrize("periodic", [(True, False), (False, True, False)])
def test_nested_dissection_agrees_with_superlu(shift, periodic):
    names = "xyz"[: len(periodic)]
    model = Model.from_dict(
        {
            "drift": {v: f"sin({names[i - 1]}) - {v}" for i, v in enumerate(names)},
            "noise": {"x": 0.5},
        }
    )
    space = box(np.linspace(-2, 2, 26 if len(names) == 2 else 10), 5 - len(names), periodic)
    generator = assemble(space, Fields(model))
    solver = Pencil(generator.operator, generator.mass, np.array(np.nonzero(space.used))).factor(
        shift
    )
    matrix, sides = (
        generator.operator - shift * generator.mass,
        np.random.default_rng(1).normal(size=(space.size, 2)),
    )
    for transposed in (False, True):
        expected = spsolve((matrix.T if transposed else matrix).tocsc(), sides)
        np.testing.assert_allclose(
            solver(sides, transposed), expected, atol=1e-8 * np.abs(expected).max()
        )


def test_a_long_separator_and_one_factorisation_give_the_same_density():
    drift = {"x": "y - x", "y": "z - y - x", "z": "-z - x^3"}
    model = Model.from_dict({"drift": drift, "noise": dict.fromkeys("xyz", 0.7)})
    generator = assemble(box(np.linspace(-2.5, 2.5, 14), 2, [False] * 3), Fields(model))
    exact, iterated = generator.factorised(), generator.factorised(shift=1.0)
    assert [len(front.children) for front in exact.pencil._fronts].count(1) > 0  # a chain
    assert list(iterated._kept) == [1.0]
    assert np.abs(exact.density @ generator.operator).max() < 1e-12 * exact.density.max()
    np.testing.assert_allclose(iterated.density, exact.density, atol=1e-8 * exact.density.max())


def test_growth_under_pivoting_does_not_spoil_a_solve():
    # Wilkinson's matrix is well conditioned, yet its last column doubles with each pivot.
    size = 70
    wilkinson = np.eye(size) - 0.999 * np.tri(size, k=-1)
    wilkinson[:, -1] = 1
    wanted = np.cos(np.arange(size))[:, None]
    for matrix in (wilkinson, wilkinson.T):
        pencil = Pencil(csr_array(matrix), csr_array(np.eye(size)), np.arange(size)[None], Meter())
        np.testing.assert_allclose(pencil.factor(0.0)(matrix @ wanted, False), wanted, atol=1e-10)


def test_compiled_lookup_agrees_with_its_twin():
    modes = from_dataset(modes_of("snic_coherent"))
    states = np.random.default_rng(1).uniform(-2, 2, (50, 2, 64))
    states[0, 0, 0] = np.nan
    out = np.empty((64, 50), np.complex64)
    outside = Lookup(modes.space, modes.backward[0])(states, out)
    expected = modes.space.evaluate(modes.backward[:1], states.transpose(1, 2, 0).reshape(2, -1))
    assert 0 < outside == np.isnan(expected).sum() < out.size
    np.testing.assert_allclose(out.ravel(), np.nan_to_num(expected[0]), atol=2e-5)
