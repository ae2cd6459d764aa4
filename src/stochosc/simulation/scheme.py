"""Writes a model's stepping kernel: Platen's explicit scheme of weak order 2.

Kloeden and Platen (1992), equation 15.1.3, for Itô equations, with three-point increments.
Terms that vanish for the model at hand are left out, so additive noise gives Heun's method.
The inner loop runs over LANES paths with no branch and no call, and so is vectorised.
"""

from collections.abc import Sequence
from itertools import chain, combinations, permutations

import sympy as sp

from stochosc.dynamics.symbolic import assignments, diffusion_matrix, ito_equations
from stochosc.models.expression import fold_as_typed
from stochosc.models.model import Structure
from stochosc.simulation.layout import LANES, Edge

_ENTIRE = (sp.sin, sp.cos, sp.exp, sp.tanh, sp.sinh, sp.cosh)


def kernel_source(structure: Structure, edges: Sequence[Edge]) -> str:
    return StepWriter(structure, edges).source()


def wrapping(name: str, i: int) -> str:
    """A line that brings a value of variable i into its period."""
    return f"{name} -= (high{i} - low{i})*np.floor(({name} - low{i})/(high{i} - low{i}))"


class StepWriter:
    """Gathers the lines of a step from x0, x1, ... to y0, y1, ..., given dt and its root.

    Only the first variables move: those for which there are `edges`.
    """

    def __init__(self, structure: Structure, edges: Sequence[Edge]) -> None:
        self.equations = ito_equations(structure)
        self.x, self.f, self.g = self.equations
        # As typed, since cancelling a 0/0 must not change how a field is treated at a wall.
        typed = ito_equations(structure, fold_as_typed)
        fields = zip(chain(self.f, *self.g), chain(typed.drift, *typed.noise), strict=True)
        self.entire = {field for field, as_typed in fields if _is_entire(as_typed, self.x)}
        self.edges, self.parameters = edges, structure.parameter_count
        self.variables, self.sources = range(len(edges)), range(len(self.g[0]))
        self.lines: list[str] = []

    def whole_step(self) -> list[str]:
        """With its random numbers, from the stream a, b."""
        self.increments()
        self.step()
        self.reflect()
        self.lines += [wrapping(f"y{i}", i) for i, e in enumerate(self.edges) if e == Edge.PERIODIC]
        return self.lines

    @property
    def constants(self) -> list[str]:
        ends = (f"{end}{i}" for i in self.variables for end in ("low", "high"))
        return [*(f"p{i}" for i in range(self.parameters)), *ends]

    def source(self) -> str:
        slots = [f"x[{i * LANES} + lane]" for i in self.variables]
        streams = f"streams[lane], streams[{LANES} + lane]"
        body = [
            *(f"x{i} = {slot}" for i, slot in enumerate(slots)),
            f"a, b = {streams}",
            *self.whole_step(),
            f"{streams} = a, b",
            *(f"{slot} = y{i}" for i, slot in enumerate(slots)),
        ]
        return "\n".join(
            [
                "import numpy as np",
                "from stochosc.simulation.streams import draw, three_point, two_point",
                "from stochosc.simulation.vector_math import *",
                "def kernel(x, streams, constants, dt, steps, out):",
                *(f"    {name} = constants[{k}]" for k, name in enumerate(self.constants)),
                "    root = sqrt(dt)",
                "    for sample in range(out.shape[0]):",
                "        for _ in range(steps):",
                f"            for lane in range({LANES}):",
                *(f"                {line}" for line in body),
                f"        for k in range({len(slots) * LANES}):",
                "            out[sample, k] = x[k]\n",
            ]
        )

    def _depends(self, source: int, on: int) -> bool:
        """Whether one source's column of g changes when another source kicks."""
        moved = {self.x[i] for i in self.variables if self.g[i][on] != 0}
        return any(row[source].free_symbols & moved for row in self.g)

    def increments(self, gaussian: bool = False) -> None:
        """w is an increment over sqrt(dt); v stands in for a Lévy area."""
        for k in self.sources:
            if k % 2 == 0:
                self.lines.append("a, b, word0, word1 = draw(a, b)")
            law = f"normal(word0, word1, {k % 2})" if gaussian else f"three_point(word{k % 2})"
            self.lines.append(f"w{k} = {law}")
        pairs = combinations(self.sources, 2)
        for n, (j, r) in enumerate(
            p for p in pairs if self._depends(*p) or self._depends(*p[::-1])
        ):
            if n % 32 == 0:
                self.lines.append("a, b, word0, word1 = draw(a, b)")
            self.lines += [f"v{r}_{j} = two_point(word0, {n % 32})", f"v{j}_{r} = -v{r}_{j}"]

    def _evaluate(self, name: str, fields: Sequence[sp.Expr], point: Sequence[str] | None) -> None:
        """Set name0, name1, ... to the fields at a point, or at x."""
        if point is not None:
            # Past a wall a root or a logarithm may be undefined. Smooth fields are left alone,
            # since mirroring would cost an order.
            clip = not self.entire.issuperset(fields)
            for i, coordinate in enumerate(point):
                self.lines.append(f"{name}_at{i} = {coordinate}")
                if clip and self.edges[i] == Edge.WALL:
                    at = f"{name}_at{i}"
                    self.lines.append(f"{at} = 2.0*low{i} - {at} if {at} < low{i} else {at}")
                    self.lines.append(f"{at} = 2.0*high{i} - {at} if {at} > high{i} else {at}")
                    self._clip(at, i)
            moved = {x: sp.Symbol(f"{name}_at{i}") for i, x in enumerate(self.x[: len(point)])}
            fields = [field.xreplace(moved) for field in fields]
        self.lines += assignments([f"{name}{i}" for i in range(len(fields))], fields, f"{name}_t")

    def _clip(self, name: str, i: int) -> None:
        self.lines.append(f"{name} = low{i} if {name} < low{i} else {name}")
        self.lines.append(f"{name} = high{i} if {name} > high{i} else {name}")

    def step(self) -> None:
        columns = [[row[k] for row in self.g] for k in self.sources]
        acts = [[k for k in self.sources if self.g[i][k] != 0] for i in self.variables]
        self._evaluate("f", self.f, None)
        for k, column in enumerate(columns):
            self._evaluate(f"g{k}_", column, None)
        for i in self.variables:
            kicks = " + ".join(f"(g{k}_{i}*root)*w{k}" for k in acts[i]) or "0.0"
            self.lines.append(f"kicked{i} = x{i} + ({kicks})")
        self._evaluate("ahead", self.f, [f"kicked{i} + f{i}*dt" for i in self.variables])
        for i in self.variables:
            self.lines.append(f"y{i} = kicked{i} + (f{i} + ahead{i})*(0.5*dt)")
        varying = [j for j in self.sources if any(g.free_symbols & set(self.x) for g in columns[j])]
        probes = [(j, j) for j in varying]
        for j, r in probes + [p for p in permutations(self.sources, 2) if self._depends(*p)]:
            up, down = f"up{j}_{r}_", f"down{j}_{r}_"
            for name, sign in ((up, "+"), (down, "-")):
                start = [f"x{i} + f{i}*dt" if j == r else f"x{i}" for i in self.variables]
                point = [f"{x} {sign} g{r}_{i}*root" for i, x in enumerate(start)]
                self._evaluate(name, columns[j], point)
            area = "- 1.0" if j == r else f"+ v{r}_{j}"
            for i in (i for i in self.variables if j in acts[i]):
                self.lines.append(
                    f"y{i} += 0.25*root*(({up}{i} + {down}{i} - 2.0*g{j}_{i})*w{j}"
                    f" + ({up}{i} - {down}{i})*(w{j}*w{r} {area}))"
                )

    def reflect(self) -> None:
        """A wall reflects along D n, as the solver's zero-flux condition implies."""
        diffusion = diffusion_matrix(self.equations)
        walls = [i for i in self.variables if self.edges[i] == Edge.WALL]
        for i in walls:
            self.lines += [f"back{i} = y{i}"]
            self._clip(f"back{i}", i)
            self.lines += [f"back{i} = 2.0*(back{i} - y{i})", f"y{i} += back{i}"]
            if others := [k for k in self.variables if k != i and diffusion[k][i] != 0]:
                self._evaluate(f"along{i}_", [diffusion[k][i] for k in (i, *others)], None)
                self.lines.append(f"push = back{i}/along{i}_0 if along{i}_0 > 0.0 else 0.0")
                self.lines += [f"y{k} += push*along{i}_{n}" for n, k in enumerate(others, 1)]
        for i in walls:
            self._clip(f"y{i}", i)


def _is_entire(field: sp.Expr, state: Sequence[sp.Symbol]) -> bool:
    parts = (part for part in sp.preorder_traversal(field) if part.free_symbols & set(state))
    return not any(
        (part.is_Pow and not (part.exp.is_Integer and part.exp > 0))
        or (part.is_Function and not isinstance(part, _ENTIRE))
        for part in parts
    )
