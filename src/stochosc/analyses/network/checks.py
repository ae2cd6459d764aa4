"""What a network's simulated states say about the approximations behind it."""

import numpy as np

from stochosc.analyses.network.assembly import Assembly
from stochosc.dynamics.fields import evaluate_direction
from stochosc.errors import Flag, Status
from stochosc.simulation.network import Circuit, NetworkBlock
from stochosc.theory.separation import between

LARGEST_REMAINDER = 1e-2  # of a coupling function: a third of the usual noise
SAMPLED_UNITS = 16  # of each group, in all lanes
NOTICEABLE = 1e-3  # of the samples


def approximation(assembly: Assembly, circuit: Circuit, block: NetworkBlock) -> Flag:
    """A function that algebra could not split was fitted where the uncoupled units go."""
    network, worst = assembly.network, 0.0
    states = [
        np.hstack(list(work[:: 1 + len(work) // SAMPLED_UNITS, members.first :]))
        for members, work in zip(circuit.members, block.groups, strict=True)
    ]
    for group, pushes, own in zip(network.groups, network.pushes, states, strict=True):
        for index, (sender, function) in enumerate(
            zip(network.groups, group.functions, strict=True)
        ):
            other = states[index].take(np.arange(own.shape[1]) + 1, axis=1, mode="wrap")
            felt = evaluate_direction(group.model, pushes, own)
            fitted = felt[len(network.signals) + index] + sum(
                felt[k] * evaluate_direction(sender.model, [signal.function], other)[0]
                for k, signal in enumerate(network.signals)
                if signal.group == index
            )
            exact = between(function, group.model, sender.model, own, other)
            worst = max(worst, float(np.linalg.norm(fitted - exact) / (np.linalg.norm(exact) or 1)))
    if worst <= LARGEST_REMAINDER:
        return Status.GOOD, ""
    return Status.BASIS_INSUFFICIENT, (
        f"Where the coupled units go, the coupling function is represented to {worst:.0%} only. "
        "Use a smoother one, or a sum of products of each unit's own terms."
    )


def unknown_mode(share: float) -> Flag:
    remark = (
        f"{share:.1%} of the states lay where the typical unit's Q*_1 is unknown. It counts as 0 "
        "there; a wider 'box' for the model avoids that."
    )
    return Status.GOOD, remark * (share > NOTICEABLE)
