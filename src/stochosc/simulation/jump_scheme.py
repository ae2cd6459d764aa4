"""Writes the kernel of a model with jumps.

Each path keeps its own time. In a round, every path makes one move: to its next jump, the end
of a refractory time or the end of its step, whichever comes first. Rounds have no branch, and
so are vectorised; the few paths that have a sample or a threshold due are then served singly.

With counts alone this is Gillespie's direct method. Where a rate changes between jumps,
candidates come at a rate above it and are thinned (Lewis and Shedler 1979), which is exact.
"""

from collections.abc import Sequence

from stochosc.dynamics.symbolic import to_sympy
from stochosc.models import expression as ex
from stochosc.models.jumps import ROUNDING, JumpStructure
from stochosc.models.model import Structure
from stochosc.simulation.jump_lines import JumpLines, cell, indented, stream
from stochosc.simulation.layout import LANES, RATED_FAULT, Edge, Slot
from stochosc.simulation.scheme import StepWriter, wrapping
from stochosc.simulation.threshold_lines import ThresholdLines

# Candidates exceed a changing rate by this share, and by this many in a step. A rate that
# outgrows both within a move is not resolved by the step, and the jumps missed are counted.
HEADROOM = 0.25
# With counts alone, samples are taken in batches of so many paths or rounds. Each batch stalls the
# vector unit, which costs more than the few idle rounds.
BATCH = 8


def jump_kernel_source(flow: Structure, jumps: JumpStructure, edges: Sequence[Edge]) -> str:
    return _Writer(flow, jumps, edges).source()


class _Writer:
    def __init__(self, flow: Structure, jumps: JumpStructure, edges: Sequence[Edge]) -> None:
        self.code = code = JumpLines(jumps, edges)
        self.constants = [f"p{i}" for i in range(flow.parameter_count)]
        self.constants += [f"{end}{i}" for i in code.variables for end in ("low", "high")]
        self.constants += [f"q{i}" for i in range(jumps.parameter_count)]
        self.constants += ["most_count", "most_rate"]
        # A held variable's drift and noise are multiplied by a further parameter, 0 or 1.
        gates = {i: f"p{n}" for n, i in enumerate(code.held, flow.parameter_count)}
        factors = [ex.name(gates[i]) if i in gates else ex.ONE for i in code.variables]
        gated = flow._replace(
            drift=tuple(map(ex.multiply, factors, flow.drift)),
            noise=tuple(
                tuple(ex.multiply(factor, entry) for entry in row)
                for factor, row in zip(factors, flow.noise, strict=True)
            ),
            parameter_count=flow.parameter_count + len(gates),
        )
        self.gates = [f"{gate} = select(free{i}, 1.0, 0.0)" for i, gate in gates.items()]
        self.flow = StepWriter(gated, edges[: len(code.moving)])
        self.thresholds = ThresholdLines(code, self.flow)
        self.rates = {k: rate for k, jump in enumerate(code.jumps) if (rate := jump.rate)}
        self.changing = [k for k, rate in self.rates.items() if code.moves(rate)]

    def source(self) -> str:
        slot = self.code.slot
        body = [
            *(f"{name} = constants[{k}]" for k, name in enumerate(self.constants)),
            f"for lane in range({LANES}):",
            f"    {slot(Slot.LEFT)}, {slot(Slot.STEPS)}, {slot(Slot.SAMPLE)} = step, steps, 0.0",
            f"    {slot(Slot.LEFT)} *= {slot(Slot.FAULT)} == 0.0",  # a faulty path stays put
            f"running, waiting, rounds = {LANES}, 0, 0",
            "while running:",
            "    urgent, rounds = 0, rounds + 1",
            f"    for lane in range({LANES}):",
            *indented(self._move(), 2),
            f"    if not urgent and max(waiting, rounds) < {1 if self.code.moving else BATCH}:",
            "        continue",
            "    lane = -1",
            "    for _ in range(waiting):",
            "        lane += 1",
            f"        while {slot(Slot.DUE)} == 0.0:",
            "            lane += 1",
            *indented(self._serve(), 2),
            f"        {slot(Slot.DUE)} = 0.0",
            "    waiting = rounds = 0",
        ]
        return "\n".join(
            [
                "import numpy as np",
                "from stochosc.simulation.streams import *",
                "from stochosc.simulation.vector_math import *",
                "def kernel(x, streams, constants, step, steps, out):",
                *indented(body),
                "",
            ]
        )

    def _move(self) -> list[str]:
        code, slot = self.code, self.code.slot
        lines = [
            *code.load(),
            *self.gates,
            f"left, remaining = {slot(Slot.LEFT)}, {slot(Slot.STEPS)}",
        ]
        lines += [f"faulty = {slot(Slot.FAULT)} != 0.0", "active = remaining > 0.0", "dt = left"]
        lines += [
            f"dt = select((0.0 < clock{k}) & (clock{k} < dt), clock{k}, dt)" for k in code.clocks
        ]
        lines += self.thresholds.before_move()
        lines += self._waiting() if self.rates else ["arrives = False"]
        lines += self._flow()
        lines += ["passed = select(hit, 0.0, dt)", "arrives &= not hit", "left -= passed"]
        lines += [f"{code.clock(k)} = maximum(clock{k} - passed, 0.0)" for k in code.clocks]
        lines += self._jump() if self.rates else []
        return [
            *lines,
            *(f"{cell(i)} = y{i}" for i in code.variables),
            "ended = active & (left <= 0.0) & (not hit) & (not arrives)",
            "remaining = select(ended, remaining - 1.0, remaining)",
            f"{slot(Slot.STEPS)} = remaining",
            f"{slot(Slot.LEFT)} = select(ended & (remaining > 0.0), step, left)",
            "due = active & (hit | faulty | (remaining == 0.0))",
            f"{slot(Slot.DUE)} = select(due, select(hit, 2.0, 1.0), {slot(Slot.DUE)})",
            "waiting += due",
            "urgent += active & (hit | faulty)",
        ]

    def _rates(self, which: Sequence[int], at: str) -> list[str]:
        """Sets rate{k}, their running sums upto{k}, and the total."""
        values = [to_sympy(self.rates[k]) for k in which]
        lines = self.code.evaluate([f"rate{k}" for k in which], values, at)
        return lines + [
            f"upto{k} = total = {'total + ' * bool(n)}rate{k}" for n, k in enumerate(self.rates)
        ]

    def _waiting(self) -> list[str]:
        """Shortens dt to the next candidate's arrival."""
        spare = " + ".join(["1.0/step", *(f"rate{k}" for k in self.changing)])
        return [
            *self._rates(list(self.rates), "x"),
            f"bound = total + {HEADROOM}*({spare})" if self.changing else "bound = total",
            f"budget = {self.code.slot(Slot.BUDGET)}",
            "arrives = budget < bound*dt",
            "dt = select(arrives, budget/bound, dt)",
        ]

    def _flow(self) -> list[str]:
        """From x to y. A path that meets a threshold stays at x, for `firing` to move it."""
        code, flow = self.code, self.flow
        if code.moving:
            flow.increments(gaussian=bool(self.thresholds.noisy))
            flow.step()
            flow.reflect()
        lines = ["root = sqrt(dt)", f"a, b = old_a, old_b = {stream(0)}", *flow.lines]
        lines += [f"y{i} = x{i}" for i in code.variables if i not in code.moving]
        lines += self.thresholds.after_move() if code.thresholds else ["hit = False"]
        if flow.sources:
            lines.append(f"{stream(0)} = select(active, a, old_a), select(active, b, old_b)")
        for i in code.moving:
            lines += [wrapping(f"y{i}", i)] * (code.edges[i] == Edge.PERIODIC)
            lines.append(f"y{i} = select(active & (not hit), y{i}, x{i})")
        return lines

    def _jump(self) -> list[str]:
        """From y to the state after a candidate. A faulty jump is left undone, as evidence."""
        code, slot = self.code, self.code.slot
        lines = self._rates(self.changing, "y") if self.changing else []
        lines += [
            f"least = {-2 * ROUNDING}*(total + 1.0/step)",  # twice, so that the diagnosis sees it
            "sound = "
            + " & ".join(["(total < most_rate)", *(f"(rate{k} >= least)" for k in self.rates)]),
            f"a, b = old_a, old_b = {stream(1)}",
            "a, b, word0, word1 = draw(a, b)",
            "pick = select(arrives, uniform(word1)*maximum(bound, total), np.inf)",
        ]
        for n, k in enumerate(rated := code.rated):
            earlier = f" & (pick >= upto{rated[n - 1]})" if n else ""
            lines.append(f"chosen{k} = (pick < upto{k}){earlier}")
        lines += [
            *code.happen(rated, "y"),
            "unsound = active & ((unsound & arrives) | (not sound))",
            f"{slot(Slot.FAULT)} = select(unsound, {RATED_FAULT}, {slot(Slot.FAULT)})",
            "faulty |= unsound",
            *(f"y{i} = select(unsound, y{i}, new{i})" for i in code.variables),
            f"{stream(1)} = select(arrives, a, old_a), select(arrives, b, old_b)",
            f"{slot(Slot.BUDGET)} = select(arrives, exponential(word0), "
            "maximum(budget - bound*passed, 0.0))",
        ]
        if code.thresholds:
            lines.append(f"{slot(Slot.BOUND)} = bound")
        if self.changing:
            lines += [
                f"{slot(Slot.JUMPS)} += select(pick < total, 1.0, 0.0)",
                f"{slot(Slot.MISSED)} += select(arrives & (total > bound), total/bound - 1.0, 0.0)",
            ]
        return lines

    def _serve(self) -> list[str]:
        code, slot = self.code, self.code.slot
        lines = []
        if code.thresholds:
            lines.append(f"if {slot(Slot.DUE)} == 2.0 and {slot(Slot.FAULT)} == 0.0:")
            lines += indented(self.thresholds.firing(self.gates))
        return [
            *lines,
            f"sample = int({slot(Slot.SAMPLE)})",
            f"if {slot(Slot.FAULT)} != 0.0:",
            f"    for row in range({code.rows}):",
            "        for later in range(sample, out.shape[0]):",
            f"            out[later, row*{LANES} + lane] = nan",
            f"    {slot(Slot.LEFT)} = {slot(Slot.STEPS)} = 0.0",
            "    running -= 1",
            f"elif {slot(Slot.STEPS)} == 0.0:",
            f"    for row in range({code.rows}):",
            f"        out[sample, row*{LANES} + lane] = x[row*{LANES} + lane]",
            f"    {slot(Slot.SAMPLE)} += 1.0",
            "    if sample + 1 < out.shape[0]:",
            f"        {slot(Slot.LEFT)}, {slot(Slot.STEPS)} = step, steps",
            "    else:",
            "        running -= 1",
        ]
