"""A network's graph, units and functions, as users give them."""

import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import plan_of, run_study
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import stochosc
from stochosc.analyses.network.settings import Graph
from stochosc.analyses.network.sources import read_sources
from stochosc.errors import InputError, Status
from stochosc.models import expression as ex
from stochosc.models.network.products import Splitter
from stochosc.models.network.wiring import built_in, from_edges
from stochosc.models.pair import involves_other
from stochosc.models.parser import parse

KURAMOTO = "sin(other.theta - theta)"
PHASES = stochosc.Model.from_dict({"base": "phase_oscillator", "parameters": {"D": 0.2}})
WEIGHTS = np.array([[0, 0.5, 0], [0, 0.25, 2], [1.5, 0, 0]])


def planned(grid=None, model="stuart_landau", **settings):
    grid = {"epsilon": 0.1, **(grid or {})}
    return plan_of({"models": model, "grid": grid, "analyses": "network", "network": settings})


def dense(wiring):
    return wiring @ np.eye(len(wiring.loops)) + np.diag(wiring.loops)


@pytest.mark.parametrize("size", [2, 12, 60])
@pytest.mark.parametrize("kind", ["all_to_all", "ring", "lattice", "random", "small_world"])
def test_built_in_graphs_have_no_loops_and_rows_that_sum_to_one(kind, size):
    matrix = dense(built_in(kind, size, 2, 0.3, [size // 2, 2], seed=1))
    assert not matrix.diagonal().any() and matrix.sum(axis=1) == pytest.approx(1)


def test_a_random_graph_follows_from_the_seed_alone():
    one, again, other = (dense(built_in("random", 40, 5, 0, [], seed)) for seed in (1, 1, 2))
    assert (one == again).all() and (one != other).any() and (one != one.T).any()
    tasks = planned({"D": [0.02, 0.04]}, size=40, graph={"random": 5}).cells["s"]["onset"]
    assert tasks[0].request.layout == tasks[1].request.layout


FILES = {
    "plain matrix": ("0,0.5,0\n0,0.25,2\n1.5,0,0\n", "matrix"),
    "named matrix": (",a,b,c\na,0,0.5,0\nb,0,0.25,2\nc,1.5,0,0\n", None),
    "pandas": (",0,1,2\n0,0,0.5,0\n1,0,0.25,2\n2,1.5,0,0\n", None),
    "header alone": ("V1;V2;V3\n0;0,5;0\n0;0,25;2\n1,5;0;0\n", "matrix"),
    "edges": ("Source,Target,Weight\n1,0,0.5\n1,1,0.25\n2,1,2\n0,2,1.5\n", None),
    "other order": ("to;from;w\n0;1;0,5\n1;1;0,25\n1;2;2\n2;0;1,5\n", None),
    "no header": ("1 0 0.5\n1 1 0.25\n2 1 2\n0 2 1.5\n", "edges"),
    "names": ("source,target,weight\na,c,1.5\nb,a,0.5\nb,b,0.25\nc,b,2\n", None),
}


@pytest.mark.parametrize("name", FILES)
def test_weights_from_a_file(name, tmp_path):
    text, key = FILES[name]
    (path := tmp_path / "weights.csv").write_text(text)
    table = {"unit": ["a", "b", "c"]} if name == "names" else None
    graph = Graph(**{key or "file": str(path)}).model_dump()
    np.testing.assert_array_equal(
        dense(from_edges(read_sources(graph, table, (), None).edges)), WEIGHTS
    )


def test_a_table_is_matched_to_the_graph_by_name(tmp_path):
    (tmp_path / "w.csv").write_text(FILES["named matrix"][0])
    (tmp_path / "units.csv").write_text("region;omega\nc;3\na;1\nb;2,5\n")
    graph = Graph(file=str(tmp_path / "w.csv")).model_dump()
    table = read_sources(graph, {"file": str(tmp_path / "units.csv")}, ["omega"], None).table
    assert table.columns == {"omega": [1, 2.5, 3]}
    (tmp_path / "units.csv").write_text("id,omega,note\n2,3,fast\n0,1,\n1,2.5,\n")
    table = read_sources(graph, {"file": str(tmp_path / "units.csv")}, ["omega"], None).table
    assert table.columns == {"omega": [1, 2.5, 3]}


def test_python_objects_give_the_same_network():
    named = nx.relabel_nodes(
        nx.from_numpy_array(WEIGHTS.T, create_using=nx.DiGraph), dict(enumerate("abc"))
    )
    graphs = [
        *(WEIGHTS, WEIGHTS.tolist(), sparse.csr_matrix(WEIGHTS), named),
        pd.DataFrame(WEIGHTS, list("abc"), list("abc")),
        {"edges": [[2, 1, 0.5], [2, 2, 0.25], [3, 2, 2], [1, 3, 1.5]], "first": 1},
    ]
    modes = stochosc.eigenmodes(PHASES)
    first, *others = (
        stochosc.network(modes, 0.1, graph=g, function=KURAMOTO, simulate=False) for g in graphs
    )
    # The cycle's gain is the geometric mean of its weights, and a loop is no coupling.
    assert first.epsilon_critical == pytest.approx(0.4 / 1.5 ** (1 / 3), rel=1e-4)
    for other in others:
        xr.testing.assert_allclose(first, other)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (
            {"size": 3, "graph": {"edges": [[0, 1], [1, 3]]}},
            r"edges\[1\].* there is no unit 3.*0 to 2",
        ),
        ({"graph": {"edges": [[0, 1], [-1, 0]]}}, "there is no unit -1"),
        ({"graph": {"edges": [[1, 2], [2, 1]]}}, "first: 1"),
        ({"graph": {"edges": [[0, 1], [0, 1]]}}, "repeated"),
        ({"graph": {"edges": [[0, 1, ".inf"]]}}, "must be finite"),
        ({"graph": {"edges": [[0, 1, 1], [1, 0, 2]], "directed": False}}, "two weights"),
        ({"graph": [[0, 1, 2], [1, 0, 2]]}, "not square"),
        ({"graph": [[0, float("nan")], [1, 0]]}, "must be finite"),
        ({"size": 5, "graph": [[0, 1], [1, 0]]}, "5 units are asked for"),
        ({"size": 10**6}, "past the limit of 50,000"),
        ({"size": 50_000, "graph": {"random": 100}}, "edges are past the limit"),
        ({"size": 1}, "at least 2"),
        ({}, "give the number of units"),
        ({"size": 9, "graph": "rnig"}, "Did you mean 'ring'"),
        ({"size": 9, "graph": {"ring": 3}}, "even number"),
        ({"size": 9, "graph": {"kind": "ring", "rewiring": 0.5}}, "no effect with ring"),
        ({"size": 7, "graph": "lattice"}, "no lattice"),
        ({"size": 9, "spread": 0.1}, "vary: omega"),
        ({"size": 9, "vary": "b"}, "give the spread"),
        ({"size": 99, "vary": "D", "spread": 0.04}, "a unit would have D = -.*lognormal"),
        (
            {"size": 9, "vary": "b", "spread": 0.1, "function": "tanh(b*other.x)"},
            "b differs between",
        ),
        ({"table": {"bb": [1, 2]}}, "no parameter 'bb'"),
        ({"table": {"a": [1, 2], "b": [1]}}, "differ in length"),
        ({"table": {"unit": ["p", "q", "Total"], "a": [1, 2, 3]}}, "row of totals"),
        ({"size": 9, "units": [9]}, "no unit 9"),
        ({"groups": {"E": {"size": 4}}, "function": {"I": "other.x"}}, "no such group"),
        ({"groups": {"E": {"size": 4, "model": "brusselator"}}}, "only counts"),
    ],
)
def test_mistakes_are_named(settings, words):
    with pytest.raises(InputError, match=words):
        planned(**settings)


@pytest.mark.parametrize(
    ("graph", "words"),
    [
        (sparse.eye_array(2, 3), "not square"),
        (np.array([[0, np.inf], [1, 0]]), "row 0, column 1"),
        (nx.Graph([(0, 1, {"weight": np.nan})]), "must be finite"),
    ],
)
def test_mistakes_in_python_objects_are_named(graph, words):
    with pytest.raises(InputError, match=words):
        stochosc.network(PHASES, 0.1, graph=graph)


TERMS = st.recursive(
    st.sampled_from(["x", "y", "other.x", "other.y", "k", "1.5"]),
    lambda inner: st.one_of(
        st.tuples(inner, st.sampled_from("+-*"), inner).map(lambda t: f"({t[0]} {t[1]} {t[2]})"),
        st.tuples(st.sampled_from(["sin", "cos", "exp", "tanh", "-"]), inner).map(
            lambda t: f"{t[0]}({t[1]}/2)"
        ),
        inner.map(lambda text: f"({text})^2"),
    ),
    max_leaves=6,
)


@given(TERMS)
def test_products_add_up_to_their_function(text):
    values = {"x": 0.3, "y": -0.7, "other.x": 0.9, "other.y": 0.2, "k": 1.1}
    left = []
    products = Splitter({"x", "y"}, lambda part: left.append(part) or [(part, part)])(parse(text))
    if not left:
        assert not any(involves_other(a) or {"x", "y"} & set(ex.names(b)) for a, b in products)
        total = sum(ex.value_of(a, values) * ex.value_of(b, values) for a, b in products)
        assert total == pytest.approx(ex.value_of(parse(text), values), abs=1e-9)


def test_a_pair_and_a_network_share_the_axis_epsilon():
    grid = {"epsilon": [0.1, 0.2], "network.size": [4, 8, 16]}
    plan = plan_of({"models": "snic", "grid": grid, "analyses": ["coupling", "network"]})
    counts = {role: len({task.key for task in tasks}) for role, tasks in plan.cells["s"].items()}
    assert (counts["modes"], counts["budget"], counts["onset"], counts["network"]) == (1, 2, 3, 6)


@pytest.mark.slow
def test_a_sweep_stores_what_python_returns(tmp_path):
    (tmp_path / "ring.csv").write_text("source,target\n0,1\n1,2\n2,3\n3,0\n")
    settings = {"function": KURAMOTO, "vary": "omega", "noise": 0.2}
    settings["groups"] = {"one": {"size": 2}, "two": {"size": 2, "parameters": {"D": 0.25}}}
    sweep = {"models": "phase_oscillator", "analyses": "network"}
    sweep["grid"] = {"D": [0.2], "spread": [0, 0.1], "epsilon": [0.1, 3]}
    sweep["network"] = settings | {"graph": "ring.csv"}
    run_study(tmp_path, {"sweeps": {"s": sweep}})
    summary = stochosc.open_result(tmp_path / "results/s/summary.nc").squeeze()
    assert (summary.status.transpose("spread", "epsilon") == [0, Status.PAST_ONSET]).all()
    assert json.loads(summary.attrs["settings"])["network"]["graph"]["file"] == "ring.csv"
    for name in ("onset", "order_parameter", "network_error"):
        assert (tmp_path / f"results/s/figures/{name}.png").exists()
    stored = stochosc.open_point(tmp_path / "results/s", spread=0.1, epsilon=0.1)["network"]
    direct = stochosc.network(PHASES, 0.1, graph=tmp_path / "ring.csv", spread=0.1, **settings)
    assert stored.equals(direct)
    assert sum(axes.has_data() for axes in stochosc.plot_point(direct).axes) >= 3
