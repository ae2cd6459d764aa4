"""Pieces of a kernel with thresholds: whether a move met one, when, and what follows.

Between the ends of a move, the gap to a threshold is taken for a Brownian bridge. So a path
that crosses and comes back fires too, at a time drawn from the bridge's law of first passage.
"""

import sympy as sp

from stochosc.dynamics.symbolic import derivative, to_sympy
from stochosc.simulation.jump_lines import JumpLines, cell, indented, stream
from stochosc.simulation.layout import Edge, Slot
from stochosc.simulation.scheme import StepWriter, wrapping

MAX_GROWTH = 0.05  # e-foldings in a move, on the way up a spike that outruns any fixed step
MAX_REPEATS = 10_000  # firings at one instant; more come from resets that undo each other


class ThresholdLines:
    def __init__(self, code: JumpLines, flow: StepWriter) -> None:
        self.code, self.flow = code, flow
        self.gap = {k: -to_sympy(code.jumps[k].excess) for k in code.thresholds}
        self.slope = {
            k: [derivative(gap, flow.x[i]) for i in code.moving] for k, gap in self.gap.items()
        }
        self.noise = {  # of each gap, by source
            k: [sp.Add(*(s * flow.g[i][n] for i, s in enumerate(slope))) for n in flow.sources]
            for k, slope in self.slope.items()
        }
        self.noisy = [k for k in code.thresholds if any(g != 0 for g in self.noise[k])]

    def _beyond(self, k: int, gap: str) -> str:
        when = self.code.jumps[k].when
        return f"({gap} {'<' if when and when.op in ('lt', 'gt') else '<='} 0.0)"

    def _armed(self, k: int) -> str:
        return f" & (clock{k} <= 0.0)" * (k in self.code.clocks)

    def before_move(self) -> list[str]:
        """Shortens dt: to 0 where a jump has led beyond a threshold."""
        code, flow, lines = self.code, self.flow, []
        for k, gap in self.gap.items():
            lines += code.evaluate([f"gap{k}"], [gap], "x")
            lines.append(f"ready{k} = {self._beyond(k, f'gap{k}')}{self._armed(k)}")
            lines.append(f"dt = select(ready{k}, 0.0, dt)")
        for i in (i for i in code.moving if any(slope[i] != 0 for slope in self.slope.values())):
            if (growth := derivative(flow.f[i], flow.x[i])).has(flow.x[i]):
                lines += code.evaluate(["growth"], [growth], "x")
                fast = f"(growth*dt > {MAX_GROWTH}) & (growth < np.inf)"
                lines.append(f"dt = select({fast}, {MAX_GROWTH}/growth, dt)")
        return lines

    def _variance(self, k: int) -> list[str]:
        """Sets `variance`, of the gap over the move from x to y."""
        code, square = self.code, sp.Add(*(g * g for g in self.noise[k]))
        if not square.free_symbols & {self.flow.x[i] for i in code.moving}:
            return [*code.evaluate(["variance"], [square], "x"), "variance *= dt"]
        # In units of the noise, a gap is divided by the mean of the noise across it.
        normal = sp.Add(*(s * s for s in self.slope[k]))
        on = [self.flow.x[i] - self.gap[k] * s / normal for i, s in enumerate(self.slope[k])]
        on += self.flow.x[len(on) :]
        return [
            *code.evaluate([f"on{i}" for i in code.variables], on, "x"),
            *(line for at in ("x", "y", "on") for line in code.evaluate([f"v_{at}"], [square], at)),
            "v_on = select(v_on >= 0.0, v_on, v_x)",
            "variance = dt*sqrt(v_on*sqrt(v_x*v_y))",
        ]

    def after_move(self) -> list[str]:
        """Sets `hit`, and keeps what `firing` needs. It draws from the noise's stream."""
        code, lines = self.code, ["hit = False"]
        for k, gap in self.gap.items():
            lines += code.evaluate(["end"], [gap], "y")
            lines.append(f"met = {self._beyond(k, 'end')}")
            if k in self.noisy:
                lines += [*self._variance(k), "a, b, word0, word1 = draw(a, b)"]
                lines.append(f"met |= 2.0*gap{k}*end < variance*exponential(word0)")
            lines += [
                f"met = (met | ready{k}) & active{self._armed(k)}",
                f"{code.met(k)} = select(met, 1.0, 0.0)",
                "hit |= met",
            ]
        lines += [f"{code.end(i)} = y{i}" for i in code.moving]
        repeats = code.slot(Slot.REPEATS)
        lines.append(f"{repeats} = select(dt > 0.0, 0.0, {repeats})")
        return [*lines, f"{code.slot(Slot.SPAN)} = dt"]

    def firing(self, gates: list[str]) -> list[str]:
        """For one path whose move met a threshold: go there, and jump."""
        code = self.code
        lines = [*code.load(), *gates, f"a, b = {stream(2)}", f"dt = {code.slot(Slot.SPAN)}"]
        lines += [f"y{i} = {code.end(i) if i in code.moving else f'x{i}'}" for i in code.variables]
        lines += ["first, share = -1, 2.0"]
        for k in code.thresholds:
            lines += [f"if {code.met(k)} > 0.0:", *indented(self._timed(k))]
        lines += [f"z{i} = x{i}" for i in code.variables]
        lines += ["if share > 0.0:", *indented(self._state_then())]
        lines += [
            f"{code.slot(Slot.LEFT)} -= share*dt",
            f"{code.slot(Slot.BUDGET)} -= share*dt*{code.slot(Slot.BOUND)}",
            *(f"clock{k} = maximum(clock{k} - share*dt, 0.0)" for k in code.clocks),
            *(f"chosen{k} = first == {k}" for k in code.thresholds),
            *code.happen(code.thresholds, "z"),
            f"{stream(2)} = a, b",
            f"{code.slot(Slot.REPEATS)} += 1.0",
            f"unsound |= {code.slot(Slot.REPEATS)} > {MAX_REPEATS}",
        ]
        for k in code.thresholds:
            lines += [f"if chosen{k}:", *indented(self._aftermath(k))]
        lines.append(f"{code.slot(Slot.FAULT)} = first + 1.0 if unsound else 0.0")
        lines += [f"{cell(i)} = z{i} if unsound else new{i}" for i in code.variables]
        return lines + [f"{code.clock(k)} = clock{k}" for k in code.clocks]

    def _timed(self, k: int) -> list[str]:
        return [
            *self.code.evaluate(["gap"], [self.gap[k]], "x"),
            *self.code.evaluate(["end"], [self.gap[k]], "y"),
            *self._variance(k),
            "a, b, word0, word1 = draw(a, b)",
            "square = normal(word0, word1, 0)**2",
            "a, b, word0, word1 = draw(a, b)",
            "own = hitting_share(gap, fabs(end), variance, square, uniform(word0))",
            "if own < share:",
            f"    first, share = {k}, own",
        ]

    def _state_then(self) -> list[str]:
        """A draw from the bridge of all variables, given that it lies on the threshold."""
        code, flow = self.code, self.flow
        lines = ["root = sqrt(share*(1.0 - share)*dt)"]
        for n in flow.sources:
            lines += ["a, b, word0, word1 = draw(a, b)", f"w{n} = root*normal(word0, word1, 0)"]

        def along(weights: list[sp.Expr]) -> list[sp.Expr]:
            return [sp.Add(*map(sp.Mul, flow.g[i], weights)) for i in code.moving]

        kicks = along([sp.Symbol(f"w{n}") for n in flow.sources])
        lines += code.evaluate([f"kick{i}" for i in code.moving], kicks, "x")
        lines += [f"z{i} += share*(y{i} - x{i}) + kick{i}" for i in code.moving]
        for k in self.noisy:
            names = ["square", *(f"kick{i}" for i in code.moving)]
            square = sp.Add(*(g * g for g in self.noise[k]))
            back = code.evaluate(names, [square, *along(self.noise[k])], "x")
            back += code.evaluate(["gap"], [self.gap[k]], "z")
            back += [f"z{i} -= gap*kick{i}/square if square > 0.0 else 0.0" for i in code.moving]
            lines += [f"if first == {k}:", *indented(back)]
        for i in code.moving:
            if code.edges[i] == Edge.WALL:
                lines.append(f"z{i} = min(max(z{i}, low{i}), high{i})")
            elif code.edges[i] == Edge.PERIODIC:
                lines.append(wrapping(f"z{i}", i))
        return lines

    def _aftermath(self, k: int) -> list[str]:
        """A reset may leave a path beyond, if it came from further: then it fires again."""
        code = self.code
        lines = code.evaluate(["gap"], [self.gap[k]], "z")
        lines += code.evaluate(["end"], [self.gap[k]], "new")
        lines.append(f"unsound |= {self._beyond(k, 'end')} & ((end <= gap) | (share > 0.0))")
        if k in code.clocks:
            lines += code.evaluate([f"clock{k}"], [to_sympy(code.jumps[k].refractory)], "z")
        return lines
