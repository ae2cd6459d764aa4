import itertools
import math
import multiprocessing
import platform
import re

import numba
import numpy as np
import pytest
from reference import built_in, model_of
from scipy import stats
from scipy.linalg import expm

import stochosc
from stochosc import Model, cache
from stochosc.analyses.simulated.measurement import seed_for
from stochosc.dynamics.fields import Fields
from stochosc.errors import Status
from stochosc.models.pair import Pair
from stochosc.models.parser import parse
from stochosc.simulation import vector_math
from stochosc.simulation.ensemble import Block, edges_of, kernel_of, kernel_text, make_blocks
from stochosc.simulation.layout import LANES, SIGNATURE

TWISTED = {
    "drift": {"x": "-x - y", "y": "x - y"},
    "noise": {"x": ["0.6*y", 0.4], "y": [0.3, "0.5*x"]},
}
BROWNIAN = Model.from_dict({"drift": {"x": 0, "y": 0}, "noise": {"x": 1, "y": 1}})


@pytest.mark.parametrize(
    ("name", "low", "high"),
    [
        ("exp", -700, 700),
        ("log", 1e-9, 50),
        ("sin", -1e4, 1e4),
        ("cos", -1e4, 1e4),
        ("tan", -1.5, 1.5),
        ("tanh", -30, 30),
        ("tanh", -1e-9, 1e-9),
        ("sinh", -30, 30),
        ("cosh", -30, 30),
    ],
)
def test_vector_math(name, low, high):
    x, function = np.random.default_rng(1).uniform(low, high, 2000), getattr(vector_math, name)
    np.testing.assert_allclose([function(v) for v in x], getattr(np, name)(x), rtol=1e-13)
    assert math.isnan(function(math.nan))


def test_vector_power_and_limits():
    with np.errstate(all="ignore"):
        for x, y in itertools.product([-2.5, 0.0, 0.3, 7.0], [-2.0, 0.0, 0.5, 3.0, 4.0]):
            assert vector_math.power(x, y) == pytest.approx(np.power(x, y), rel=1e-13, nan_ok=True)
    assert (vector_math.exp(1e3), vector_math.exp(-1e3), vector_math.tanh(1e9)) == (math.inf, 0, 1)


def platen_step(fields, x, dt, w, area):
    """The scheme as it is printed, for two sources."""
    f, g, root = fields.drift(x), fields.noise(x), math.sqrt(dt)
    y = x + (f + fields.drift(x + f * dt + g @ w * root)) * dt / 2 + g @ w * root
    for j, r in itertools.product(range(2), repeat=2):
        start = x + f * dt * (j == r)
        up, down = (fields.noise(start + sign * g[:, r] * root)[:, j] for sign in (1, -1))
        levy = -1 if j == r else area * (r - j)
        y += ((up + down - 2 * g[:, j]) * w[j] + (up - down) * (w[j] * w[r] + levy)) * root / 4
    return y


def test_kernel_agrees_with_its_readable_twin():
    entry = {
        "drift": {"x": "sin(y) - x^3", "y": "exp(-x) - y"},
        "noise": {"x": ["tanh(y)", "x*y"], "y": ["cos(x)", "y^2"]},
    }
    model, start = Model.from_dict(entry), np.array([0.4, -0.7])
    increments = itertools.product(np.array([-1, 0, 1]) * math.sqrt(3), repeat=2)
    possible = np.array(
        [
            platen_step(Fields(model), start, 0.1, np.array(w), a)
            for w in increments
            for a in (-1, 1)
        ]
    )
    blocks = make_blocks(model, start[:, None], 1024, np.random.SeedSequence(1))
    reached = np.hstack([block.advance(0.1, 1)[0] for block in blocks]).T
    distances = np.abs(reached[:, None] - possible).max(axis=2)
    assert distances.min(axis=1).max() < 1e-13 and distances.min(axis=0).max() < 1e-13


@pytest.mark.filterwarnings("ignore::stochosc.UntrustedResultWarning")
def test_additive_noise_has_weak_order_two():
    model, errors = Model.from_dict(TWISTED | {"noise": {"x": 1, "y": 1}}), []
    for dt in (0.4, 0.2):
        paths = stochosc.simulate(model, 2e4, dt, 0.8, paths=512, seed=1, burn_in=20)
        squares = (paths.x**2 + paths.y**2).mean("time").values
        errors.append(abs(squares.mean() - 1))
        assert errors[-1] > 5 * stats.sem(squares)
    assert math.log2(errors[0] / errors[1]) > 1.6 and errors[1] < 0.03


def test_state_dependent_noise_has_weak_order_two():
    # TWISTED is affine, so the moments of (x, y, 1) close, and one step can be summed exactly.
    fields, start = Fields(Model.from_dict(TWISTED)), np.array([0.4, -0.7])
    drift = np.array([[-1, -1, 0], [1, -1, 0], [0, 0, 0]])
    sources = np.array(
        [[[0, 0.6, 0], [0, 0, 0.3], [0, 0, 0]], [[0, 0, 0.4], [0.5, 0, 0], [0, 0, 0]]]
    )
    generator = (
        np.kron(drift, np.eye(3)) + np.kron(np.eye(3), drift) + sum(np.kron(g, g) for g in sources)
    )
    values = np.array([-1, 0, 0, 0, 0, 1]) * math.sqrt(3)
    errors = []
    for dt in (0.02, 0.01):
        outcomes = itertools.product(values, values, (-1, 1))
        ends = [np.append(platen_step(fields, start, dt, np.array(w), a), 1) for *w, a in outcomes]
        exact = expm(generator * dt) @ np.kron([*start, 1], [*start, 1])
        errors.append(np.abs(np.mean([np.kron(end, end) for end in ends], axis=0) - exact).max())
    assert math.log2(errors[0] / errors[1]) == pytest.approx(3, abs=0.1) and errors[1] < 1e-5


def increments(seed, steps=4000):
    block = Block(BROWNIAN, np.zeros((2, LANES)), seed)
    return np.diff(block.advance(1.0, 1, steps + 1), axis=0).reshape(steps, -1)


def test_increments_have_gaussian_moments():
    values = increments(np.random.SeedSequence(1)).ravel()
    for order, moment in enumerate([0, 1, 0, 3, 0], 1):
        assert abs((values**order).mean() - moment) < 4 * stats.sem(values**order)


@pytest.mark.parametrize("power", [1, 2])
def test_lanes_sources_steps_and_points_are_independent(power):
    models = [Model.from_dict(built_in("snic", D=noise)) for noise in (0.01, 0.010000001)]
    values = np.hstack([increments(seed_for(1, "spectrum", model)) for model in models]) ** power
    values = np.hstack([values[1:], values[:-1]])
    scores = np.corrcoef(values.T)[np.triu_indices(values.shape[1], 1)] * math.sqrt(len(values))
    assert np.abs(scores).max() < stats.norm.isf(1e-4 / len(scores))
    assert abs(scores.var() - 1) < 4 * math.sqrt(4 / len(scores))  # each pair occurs twice


def test_a_path_depends_on_seed_and_number_alone():
    def run(**options):
        return stochosc.simulate(
            model_of("snic_coherent"), duration=20, dt=0.01, sample_dt=0.5, **options
        )

    many = run(paths=130, seed=4, threads=2)
    assert dict(many.sizes) == {"path": 130, "time": 41}
    np.testing.assert_array_equal(many.x[:70], run(paths=70, seed=4).x)
    assert not np.array_equal(many.x[:70], run(paths=70, seed=5).x)


def test_walls_and_periods_hold_the_paths():
    entry = {
        "drift": {"x": -1, "y": 1},
        "noise": {"x": 1, "y": 1},
        "bounds": {"x": [0, ".inf"]},
        "periodic": {"y": [2, 3]},
    }
    paths = stochosc.simulate(Model.from_dict(entry), 200, 0.001, 1, paths=128, seed=1)
    assert paths.x.min() >= 0 and paths.y.min() >= 2 and paths.y.max() <= 3
    for name, mean in (("x", 0.5), ("y", 2.5)):
        means = paths[name].mean("time").values
        assert abs(means.mean() - mean) < 4 * stats.sem(means)


@pytest.mark.parametrize(
    ("dt", "status"), [(2.0, Status.SIMULATION_DIVERGED), (0.3, Status.STEP_BIAS)]
)
def test_a_bad_step_is_reported(dt, status):
    model = Model.from_dict({"drift": {"x": "-4*x"}, "noise": {"x": 1}})
    with pytest.warns(stochosc.UntrustedResultWarning, match="dt"):
        assert stochosc.simulate(model, 2000, dt).status == status


@pytest.mark.parametrize(
    "bad", [{"duration": -1}, {"dt": 0}, {"paths": 0}, {"initial": [1]}, {"sample_dt": 1e-9}]
)
def test_bad_arguments(bad):
    with pytest.raises(stochosc.InputError, match=next(iter(bad))):
        stochosc.simulate(BROWNIAN, **{"duration": 10} | bad)


def snic_pair():
    force = (parse("other.x - x"), parse("0"))
    return Pair((model_of("snic_coherent"),) * 2, (force, force)).model(0.01)


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="it reads x86 assembly")
@pytest.mark.parametrize(
    "model",
    [
        model_of("snic_coherent"),
        snic_pair(),
        model_of("mixed_noise"),
        model_of("heteroclinic"),
        Model.from_dict(
            {
                "drift": {"x": "tanh(y) - exp(x)", "y": "1/(1 + abs(x)^n)"},
                "noise": {"y": 1},
                "parameters": {"n": 2.2},
                "periodic": {"y": [0, 1]},
            }
        ),
        Model.from_dict(
            {"drift": {"x": "where(x > 0, erfc(x), asinh(x))/exprel(mod(x, 3))"}, "noise": {"x": 1}}
        ),
    ],
    ids=["snic", "pair", "state-dependent noise", "sin and walls", "exp, tanh and powers", "where"],
)
def test_inner_loop_is_vectorised(model):
    source = kernel_text(model.structure, edges_of(model))
    kernel = numba.njit(SIGNATURE, **cache.JIT_OPTIONS)(cache.define(source).kernel)
    assembly = kernel.inspect_asm(kernel.signatures[0])
    assert len(re.findall(r"v?(mul|fn?m(add|sub)\d+)pd\b", assembly)) > 8
    assert re.search(r"v?psrlq|vprolq", assembly)  # the random generator is in the vector loop too


def test_one_kernel_serves_all_parameter_values():
    assert kernel_of(model_of("snic_coherent")) is kernel_of(model_of("snic_excitable"))


def final_state(drift):
    model = Model.from_dict({"drift": {"x": drift}, "noise": {"x": 1}})
    return float(
        Block(model, np.zeros((1, LANES)), np.random.SeedSequence(1)).advance(0.1, 50).sum()
    )


def test_cache_survives_races_and_damage(tmp_path, monkeypatch):
    monkeypatch.setenv("STOCHOSC_CACHE", str(tmp_path))

    def in_fresh_processes(*drifts):
        with multiprocessing.get_context("spawn").Pool(len(drifts), maxtasksperchild=1) as pool:
            return pool.map(final_state, drifts, chunksize=1)

    first, *others = in_fresh_processes("-x", "-x", "-x")
    (entry,) = tmp_path.glob("*.kernel")
    written = entry.stat().st_mtime_ns
    again, different = in_fresh_processes("-x", "-2*x")
    assert others == [first, first] and again == first != different
    assert entry.stat().st_mtime_ns == written
    entry.write_bytes(entry.read_bytes()[:-100])
    assert in_fresh_processes("-x") == [first]
