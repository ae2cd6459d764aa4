"""A whole network's paths, in blocks of LANES independent copies."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate

import numpy as np

from stochosc.cache import cached_source, compiled
from stochosc.code_hash import code_digest
from stochosc.dynamics.fields import evaluate_direction
from stochosc.errors import NumericalFailure, Status
from stochosc.files import digest
from stochosc.models import expression as ex
from stochosc.models.model import Model
from stochosc.models.network.groups import Coupled
from stochosc.models.network.wiring import Wiring
from stochosc.simulation.ensemble import (
    divergence_message,
    edges_of,
    equations_of,
    make_blocks,
    source_of,
)
from stochosc.simulation.layout import LANES, Slot
from stochosc.simulation.network_kernel import SIGNATURE, Kind, network_source
from stochosc.simulation.pilot import advised_step

EDGES_IN_A_STEP = 8  # that cost as much as a unit's step, for each signal
TYPICAL_SHARES = (0.02, 0.5, 0.98)  # of a group's units by a parameter: those that advise the step


class Members:
    """The units of one group. Their inputs from signals are the first variables of `model`."""

    def __init__(self, network: Coupled, index: int, steady: np.ndarray) -> None:
        """`steady` (unit, input) holds the inputs that follow those from signals."""
        self.group, count = network.groups[index], len(network.signals)
        self.felt = tuple(k for k in range(count) if network.pushes[index][k] != ex.ZERO)
        self.model = _with_variables(network.driven(index), [network.inputs[k] for k in self.felt])
        self.sent = {k: s.function for k, s in enumerate(network.signals) if s.group == index}
        self._names = [*self.group.varied, *network.inputs[count:]]
        values = np.column_stack([*self.group.varied.values(), steady[self.group.rows]])
        self._values, self._which = np.unique(values, axis=0, return_inverse=True)
        # Rows that are stored before a unit's own. Only a kernel with jumps needs its inputs there.
        self.first = len(self.felt) if self.model.jumps else 0
        self.rows = self.first + len(self.group.model.state_names)
        constants = [equations_of(self._unit(row)).constants for row in self._values]
        self.constants = np.array(constants)[self._which]

    def _unit(self, values: np.ndarray) -> Model:
        return self.model.with_parameters(dict(zip(self._names, values, strict=True)))

    def with_inputs(self, states: np.ndarray) -> np.ndarray:
        """From stored (row, sample) to states of `model`."""
        return np.pad(states, ((len(self.felt) - self.first, 0), (0, 0)))

    def advised_step(self, states: np.ndarray) -> float:
        """`states` is (unit, row, lane). The rarest units are left to the check of the step."""
        ranks = (np.array(TYPICAL_SHARES) * len(states)).astype(int)
        units = np.unique(np.argsort(self._values[self._which], axis=0, kind="stable")[ranks])
        samples = self.with_inputs(np.hstack(list(states[:: 1 + len(states) // LANES])))
        return min(
            advised_step(self._unit(self._values[k]), samples)
            for k in np.unique(self._which[units])
        )

    def kind(self, work_rows: int, constants: int) -> Kind:
        rows = {v: ex.name(f"y{row}") for row, v in enumerate(self.model.variables)}
        sent = tuple((k, ex.substitute(node, rows)) for k, node in self.sent.items())
        flow = self.model.structure, edges_of(self.model)
        source = source_of(self.model) if self.model.jumps else ""
        return Kind(
            *flow, source, len(self.model.state_names), work_rows, constants, self.felt, sent
        )


class Circuit:
    """What all blocks of a network share. All to all, every unit sends to one slot."""

    def __init__(self, network: Coupled, wiring: Wiring, epsilon: float) -> None:
        size, self.signals = network.size, len(network.signals)
        members = np.array(network.memberships(), float)
        if wiring.uniform:  # a unit then hears itself too, which a negative loop takes back
            self.slots = senders = np.zeros(size, int)
            starts, weights = np.arange(size + 1), np.full(size, wiring.uniform)
            steady = wiring.uniform * np.c_[np.tile(members.sum(axis=0), (size, 1)), -np.ones(size)]
        else:
            matrix, self.slots = wiring.matrix, np.arange(size)
            starts, senders, weights = matrix.indptr, matrix.indices, matrix.data
            steady = np.c_[wiring @ members, wiring.loops]
        self.edges = starts.astype(np.int64), senders.astype(np.int64), epsilon * weights
        self.members = [Members(network, k, epsilon * steady) for k in range(len(network.groups))]
        self.steps = size + len(weights) * self.signals / EDGES_IN_A_STEP * (not wiring.uniform)

    def pool(self, draws: Sequence[np.ndarray]) -> np.ndarray:
        """States of the network (row, LANES), from draws (row, many) of each group's own."""
        random, parts = np.random.default_rng(0), []
        for members, own in zip(self.members, draws, strict=True):
            picks = random.integers(own.shape[1], size=(len(members.group.units), LANES))
            states = np.pad(own, ((members.first, 0), (0, 0)))[:, picks]
            parts.append(states.swapaxes(0, 1).reshape(-1, LANES))
        return np.vstack(parts)

    def by_group(self, states: np.ndarray) -> list[np.ndarray]:
        """From (row, lane) to each group's (unit, row, lane)."""
        ends = accumulate(len(m.group.units) * m.rows for m in self.members[:-1])
        parts = zip(np.split(states, list(ends)), self.members, strict=True)
        return [part.reshape(-1, members.rows, states.shape[1]) for part, members in parts]

    def blocks(
        self, pool: np.ndarray, paths: int, seed: np.random.SeedSequence
    ) -> list["NetworkBlock"]:
        seeds = seed.spawn(-(-paths // LANES))
        picks = np.arange(len(seeds) * LANES).reshape(-1, LANES) % pool.shape[1]
        return [
            NetworkBlock(self, pool[:, own], child) for own, child in zip(picks, seeds, strict=True)
        ]


class NetworkBlock:
    def __init__(self, circuit: Circuit, starts: np.ndarray, seed: np.random.SeedSequence) -> None:
        self._circuit, by_group = circuit, circuit.by_group(starts)
        self._templates = [
            make_blocks(members.model, members.with_inputs(own[0]), LANES, child)[0]
            for members, own, child in zip(
                circuit.members, by_group, seed.spawn(len(by_group)), strict=True
            )
        ]
        works = [
            np.tile(
                template.work[len(members.felt) - members.first :], (len(members.group.units), 1, 1)
            )
            for template, members in zip(self._templates, circuit.members, strict=True)
        ]
        self._x = np.concatenate([work.ravel() for work in works])
        parts = np.split(self._x, list(accumulate(work.size for work in works[:-1])))
        # Each (unit, row, lane). Rows of scratch may follow those of the state.
        self.groups = [part.reshape(work.shape) for part, work in zip(parts, works, strict=True)]
        self._sent = np.zeros((3, circuit.slots.max() + 1, circuit.signals, LANES))
        for members, work, own in zip(circuit.members, self.groups, by_group, strict=True):
            work[:, : members.rows] = own
            for signal, node in members.sent.items():
                states = own[:, members.first :].swapaxes(0, 1)
                values = evaluate_direction(members.group.model, [node], states)[0]
                np.add.at(self._sent[1, :, signal], circuit.slots[members.group.rows], values)
        self._sent[2] = self._sent[1]
        self._streams = max((template.streams for template in self._templates), key=len)
        self._dt: float | None = None
        self._out = np.empty((0, self._x.size))  # kept, since fresh memory is slow

    @property
    def states(self) -> np.ndarray:
        parts = zip(self.groups, self._circuit.members, strict=True)
        return np.vstack([work[:, : members.rows].reshape(-1, LANES) for work, members in parts])

    def advance(self, dt: float, steps: int, samples: int = 1) -> list[np.ndarray]:
        """For each group its rows after every `steps` steps, (sample, unit, row, lane).

        The next call overwrites them.
        """
        if self._dt != dt:
            self._prepare(dt)
        circuit, sizes = self._circuit, np.array([len(work) for work in self.groups])
        if len(self._out) < samples:
            self._out = np.empty((samples, self._x.size))
        out = self._out[:samples]
        self._kernel(
            *(self._x, self._streams, self._constants, dt, steps, sizes),
            *(*circuit.edges, self._sent.reshape(3, -1), out),
        )
        parts = np.split(out, list(accumulate(work.size for work in self.groups[:-1])), axis=1)
        return [part.reshape(samples, *w.shape) for part, w in zip(parts, self.groups, strict=True)]

    def _prepare(self, dt: float) -> None:
        constants, kinds = [], []
        for members, template, work in zip(
            self._circuit.members, self._templates, self.groups, strict=True
        ):
            limits = np.tile(template.limits(dt), (len(members.constants), 1))
            constants.append(np.c_[members.constants, limits])
            kinds.append(members.kind(len(work[0]), constants[-1].shape[1]))
        self._dt, self._constants = dt, np.concatenate([own.ravel() for own in constants])
        layout = kinds, self._circuit.signals, not self._circuit.slots.any()
        key = digest("network", layout, code_digest("stochosc.simulation.network_kernel"))
        source = cached_source(key, lambda: network_source(*layout))
        self._kernel = compiled(source, SIGNATURE)

    def require_finite(self, dt: float) -> None:
        for members, work in zip(self._circuit.members, self.groups, strict=True):
            faults = work[:, members.rows + Slot.FAULT :][:, :1]
            if faults.any() or not (np.abs(work[:, : members.rows]) < 1e100).all():
                raise NumericalFailure(Status.SIMULATION_DIVERGED, divergence_message(dt))


def _with_variables(model: Model, parameters: list[str]) -> Model:
    """These parameters become its first variables, which nothing moves."""
    still = (ex.ZERO,) * len(parameters)
    return replace(
        model,
        variables=(*parameters, *model.variables),
        drift=(*still, *model.drift),
        noise=(*[(ex.ZERO,) * len(model.stratonovich)] * len(parameters), *model.noise),
        formulas={key: node for key, node in model.formulas.items() if key not in parameters},
        initial={},
    )
