"""Every model of corpus.yaml gets the right answer, or a flag that names the true cause."""

import re
from pathlib import Path

import numpy as np
import pytest
import yaml
from solving import eigenvalue, solve

from stochosc.eigen.limits import DEFAULT_MAX_WORK

CASES = yaml.safe_load(Path(__file__).with_name("corpus.yaml").read_text(encoding="utf-8"))
DIGITS = 1e-4  # to which the references give the gap ratio, beta and the isostable
OVERRUN = 1.2  # of the budget: the factorisation in hand is always finished


@pytest.mark.parametrize(
    "name",
    [pytest.param(n, marks=[pytest.mark.slow] * case.get("slow", 0)) for n, case in CASES.items()],
)
def test_case(name):
    case = CASES[name]
    rtol = case.get("rtol", 1e-5)
    modes = solve(case["model"], rtol=rtol)
    message = modes.message.item()
    budgets = 2 if modes.status or modes.method == "sampled" else 1  # a take-over has its own
    assert modes.attrs["work"] < budgets * OVERRUN * DEFAULT_MAX_WORK[len(case["model"]["drift"])]
    assert not ("never" in case and re.search(case["never"], message)), message
    if case["expect"] == "flagged":
        assert modes.status and re.search(case["names"], message), message
    if modes.status:
        assert case["expect"] != "right" and message, message
    else:
        assert modes.eigenvalue_error <= rtol * -modes.mu1
    if "lambda1" in case and not (modes.status and np.isnan(modes.mu1)):
        distance = abs(eigenvalue(modes) - complex(*case["lambda1"]))
        assert distance <= 3 * modes.eigenvalue_error + case["accuracy"]
    if "gap_ratio" in case:
        assert abs(modes.gap_ratio - case["gap_ratio"]) < 3 * modes.gap_ratio_error + DIGITS
    if "beta_abs" in case:
        assert abs(modes.beta.values[0]) == pytest.approx(case["beta_abs"], rel=DIGITS)
    if "isostable" in case:
        assert float(modes.isostable_eigenvalue) == pytest.approx(
            case["isostable"], rel=DIGITS, nan_ok=True
        )
