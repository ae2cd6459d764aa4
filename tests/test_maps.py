"""Contours and edges on maps, from made-up summaries whose level lines are known."""

import json
from io import BytesIO
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import stochosc
from stochosc.analyses.coupling.figures import ERROR_FIGURES
from stochosc.analyses.modes.figures import sweep_figures
from stochosc.eigen.robustness import robustness
from stochosc.plots.errors import error_figure
from stochosc.plots.rows import with_numbered_rows
from stochosc.sweep.figures import draw_sweep

NOISE, STRENGTH = np.geomspace(0.01, 1, 5), np.geomspace(1e-3, 0.1, 4)
SETTINGS = {"quality_threshold": 1.5, "coupling": {"error_level": 0.07}}


def summary_of(**axes):
    summary = xr.Dataset(coords={"model": ["m"], **axes})
    summary["status"] = (list(summary.dims), np.zeros(list(summary.sizes.values()), int))
    return summary.assign_attrs(noise_axes="D", settings=json.dumps(SETTINGS))


def surface(D=NOISE, epsilon=STRENGTH):
    """A power law, whose level lines are straight on logarithmic axes."""
    summary = summary_of(D=D, epsilon=epsilon)
    return summary.assign(cross_error_total=summary.status + summary.epsilon / summary.D**0.5)


def error_axes(summary):
    errors = [error for error in ERROR_FIGURES["theory_error"] if error.variable in summary]
    return error_figure(with_numbered_rows(summary), errors, "mako").axes[len(errors) - 1]


def quality_axes(gap):
    """The quality is above its threshold for b > 0.3."""
    summary = summary_of(D=NOISE, b=np.linspace(0, 1, 5))
    zero = 0.0 * summary.status
    quality = zero + np.sinh(np.arcsinh(1.5) + 2 * (summary.b - 0.3))
    criteria = {
        "omega1": quality,
        "eigenvalue_error": zero,
        "quality_factor": quality,
        "gap_ratio": zero + gap(summary.D),
        "gap_ratio_error": zero,
    }
    summary = summary.assign(criteria | robustness(*criteria.values(), 1.5))
    return dict(sweep_figures(summary, "mako"))["quality_factor"].axes[0]


def lines_of(axes):
    """The vertices (x, y) at each level, and of the thick line."""
    return {
        drawn.get_label()[1:]: np.vstack(drawn.get_segments()).T
        for drawn in axes.collections
        if hasattr(drawn, "get_segments") and drawn.get_segments()
    }


def crosses_on(axes):
    return [tuple(at) for c in axes.collections if c.get_zorder() == 6 for at in c.get_offsets()]


@pytest.mark.parametrize("order", [[0, 1, 2, 3, 4], [4, 3, 2, 1, 0], [2, 0, 4, 1, 3], [0, 4]])
def test_contours_of_a_power_law(order):
    axes = error_axes(surface(NOISE[order], STRENGTH[::-1]))
    lines = lines_of(axes)
    assert set(lines) == {"edge", "0.003", "0.01", "0.03", "0.1", "0.3"}
    for level, (D, epsilon) in lines.items():
        np.testing.assert_allclose(epsilon / D**0.5, float(level.replace("edge", "0.07")), 1e-3)
    assert {"0.07", "0.01", "0.03"} <= {text.get_text() for text in axes.texts}
    for text in axes.texts:
        D, epsilon = (axes.transAxes - axes.transData).transform(text.get_position())
        assert epsilon / D**0.5 == pytest.approx(float(text.get_text()), rel=1e-3)


@pytest.mark.parametrize("fault", ["flagged", "missing"])
def test_no_line_rests_on_an_untrusted_cell(fault):
    summary, cell = surface(), {"D": NOISE[2], "epsilon": STRENGTH[2]}
    before = lines_of(error_axes(summary))["edge"]
    summary["cross_error_total"].loc[cell] = 1e-3 if fault == "flagged" else np.nan
    summary["status"].loc[cell] = fault == "flagged"
    axes = error_axes(summary)

    def cells_away(line):
        steps = np.log([NOISE[1] / NOISE[0], STRENGTH[1] / STRENGTH[0]])
        return (np.abs(np.log(line.T / list(cell.values()))) / steps).max(axis=1).min()

    assert cells_away(before) < 0.1
    for level, (D, epsilon) in lines_of(axes).items():
        assert cells_away(np.array([D, epsilon])) > 0.999
        np.testing.assert_allclose(epsilon / D**0.5, float(level.replace("edge", "0.07")), 1e-3)
    assert "edge" in lines_of(axes) and crosses_on(axes) == [tuple(cell.values())]


def test_an_error_of_zero_has_no_logarithm_to_interpolate():
    lines = lines_of(error_axes(surface(epsilon=np.linspace(0, 0.1, 5))))
    assert min(epsilon.min() for _, epsilon in lines.values()) == pytest.approx(0.025)


def test_cells_that_were_not_simulated_are_not_failures():
    summary = surface()
    summary["simulated"] = summary.cross_error_total > 0.02
    summary["noise_dominated"] = ~summary.simulated
    summary["cross_error"] = summary.cross_error_total.where(summary.simulated)
    axes = error_axes(summary)
    assert not crosses_on(axes) and "0.1" in lines_of(axes) and "0.01" not in lines_of(axes)
    assert axes.figure.get_supxlabel().endswith("0.07;  grey: not simulated")
    assert len(crosses_on(error_axes(summary.drop_vars("simulated")))) == (~summary.simulated).sum()


def test_the_robust_edge_follows_each_criterion_to_their_corner():
    D, b = lines_of(quality_axes(lambda D: 2 - 0.2 * np.log(D / 0.2)))["edge"]
    on_quality, on_gap = np.isclose(b, 0.3, atol=1e-4), np.isclose(D, 0.2, rtol=1e-3)
    assert (on_quality | on_gap).all()
    np.testing.assert_allclose([D.min(), D.max(), b.min(), b.max()], [0.01, 0.2, 0.3, 1], 0.03)


def test_a_gap_of_exactly_two_does_not_move_the_edge():
    D, b = lines_of(quality_axes(lambda D: 2))["edge"]
    np.testing.assert_allclose(b, 0.3, atol=1e-4)
    np.testing.assert_allclose([D.min(), D.max()], NOISE[[0, -1]])


@pytest.mark.parametrize("case", ["constant", "flagged", "rows"])
def test_maps_without_lines(case):
    summary = surface()
    if case == "constant":
        summary["cross_error_total"] = 0.07 + 1e-12 * np.sin(1e3 * summary.cross_error_total)
    elif case == "flagged":
        summary["status"] += 1
    else:
        summary = summary.rename(D="case").assign_coords(D=("case", NOISE))
        summary.attrs["row_axes"] = json.dumps({"case": ["D"]})
    axes = error_axes(summary)
    axes.figure.savefig(BytesIO(), format="raw", dpi=30)
    assert not lines_of(axes) and not axes.texts
    assert len(crosses_on(axes)) == (case == "flagged") * summary.status.size


def test_released_summaries_are_drawn(tmp_path):
    summary = stochosc.open_result(Path(__file__).parent / "format_1/ring/summary.nc")
    draw_sweep(summary, tmp_path, "png", 30, "mako")
    assert (tmp_path / "theory_error.png").exists()
