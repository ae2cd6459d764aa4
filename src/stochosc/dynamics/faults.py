"""What can be wrong with a jump at a state that paths reach, in words that name the remedy."""

import numpy as np

from stochosc.dynamics.jumps import JumpFields
from stochosc.errors import NumericalFailure, Status
from stochosc.models import expression as ex
from stochosc.models.jumps import LAWS, ROUNDING, is_whole, label
from stochosc.models.model import Model


def require_sound(model: Model, states: np.ndarray) -> None:
    """Raises NumericalFailure for the first fault of a rated jump at states (row, point)."""
    fields, states = JumpFields(model), states[: model.dimension]
    rates = fields.rates(states)
    with np.errstate(all="ignore"):
        wrong = ~np.isfinite(rates) | (rates < -ROUNDING * np.abs(rates).sum(axis=0))
    for jump, point in np.argwhere(wrong)[:1]:
        raise bad_rate(model, jump, states[:, point], rates[jump, point])
    for jump in fields.rated:
        require_sound_targets(model, jump, states[:, rates[jump] > 0])


def require_sound_targets(model: Model, jump: int, states: np.ndarray) -> None:
    """For states at which the jump does happen."""
    fields = JumpFields(model)
    targets = fields.target(jump, states)
    lowest, whole = targets.copy(), is_whole(targets)

    def refuse(wrong: np.ndarray, problem: str, remedy: str) -> None:
        if wrong.any():
            where = model.describe(states[:, np.argmax(wrong)])
            message = f"{problem}: {label(jump, model.jumps[jump])}, at {where}. {remedy}"
            raise NumericalFailure(Status.INVALID_JUMP, message)

    for size in fields.random_sizes(jump, states):
        problem = f"The {LAWS[size.law].arguments[-1]} of a random size is negative or undefined"
        refuse(~(size.arguments[-1] >= 0), problem, "Correct it, or take its abs(...).")
        lowest[size.variable, size.factor * size.arguments[0] < 0] = -1  # it has no bound
        whole[size.variable] &= is_whole(size.factor)
    refuse(~np.isfinite(targets).all(axis=0), "A jump's size is not finite", "Correct it.")
    for i, count in enumerate(model.counts, len(model.continuous)):
        refuse(
            (lowest[i] < -0.5) & (count not in model.periodic),
            f"A jump takes the count {count} below zero",
            f"Let its rate vanish where too few are left, as with a factor {count} for one, and "
            f"{count}*({count} - 1) for two.",
        )
        refuse(
            ~whole[i],
            f"A jump takes the count {count} off the whole numbers",
            f"Round its size, as in ({count} - mod({count}, 2))/2, or move {count} to 'drift'.",
        )


def bad_rate(model: Model, jump: int, state: np.ndarray, rate: float) -> NumericalFailure:
    where = f"{label(jump, model.jumps[jump])} has the rate {rate:.4g} at {model.describe(state)}"
    if rate < 0:
        return NumericalFailure(
            Status.INVALID_JUMP,
            f"Negative rate: {where}. Correct it, or write max(..., 0); a net rate needs a jump "
            "each way.",
        )
    return NumericalFailure(
        Status.NOT_FINITE, f"A rate is not finite: {where}. Correct it, as with where(...)."
    )


def reset_beyond(model: Model, jump: int, state: np.ndarray) -> NumericalFailure:
    """`state` is the one before the jump."""
    condition = ex.to_text(model.jumps[jump].when or ex.ZERO)
    return NumericalFailure(
        Status.INVALID_JUMP,
        f"A reset lies at or beyond a threshold: from {model.describe(state[: model.dimension])}, "
        f"{label(jump, model.jumps[jump])} would repeat without end. Let it lead to where "
        f"{condition} does not hold, nor any other threshold.",
    )


def exploding(model: Model, variable: int, state: np.ndarray) -> NumericalFailure:
    name = model.variables[variable]
    kind = "counts" if name in model.counts else "rates"
    return NumericalFailure(
        Status.NO_STATIONARY_DENSITY,
        f"Exploding {kind}: {name} grows without limit, and has reached {state[variable]:.3g}. "
        "Add a loss or a saturation that outweighs the growth.",
    )
