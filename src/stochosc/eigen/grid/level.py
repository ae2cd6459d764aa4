"""One solve on one grid, and what it says about the next grid."""

from functools import cached_property

import numpy as np

from stochosc.dynamics.fields import Fields
from stochosc.eigen.grid import domain
from stochosc.eigen.grid.generator import Coefficients, assemble, coefficients_on, jump_operator
from stochosc.eigen.grid.seeding import mode_search
from stochosc.eigen.grid.space import Space, shifted
from stochosc.errors import NumericalFailure, Status
from stochosc.spectral.krylov import Ritz

SMALLEST_REFINEMENT = 1.15  # wherever there is probability, so that two levels differ there
LARGEST_REFINEMENT = 2.5


class Level:
    """With a `guess`, lambda_1 is followed from a coarser grid and not searched for anew."""

    def __init__(
        self,
        space: Space,
        fields: Fields,
        rtol: float,
        guess: complex | None = None,
        absorbing: bool = False,
        block: int = 2,
    ) -> None:
        self.fields, self.rtol = fields, rtol
        coefficients = coefficients_on(space, fields)
        self.space, self.undefined = _where_finite(space, coefficients)
        self.generator = assemble(
            self.space, fields, absorbing, coefficients if self.space is space else None
        )
        self.operator = self.generator.factorised()
        self.search = mode_search(self.generator, self.operator, rtol, block)
        self.probability = self.space.values(self.operator.density) * self.space.weights
        self.mass = np.abs(self.probability).sum(axis=1)
        self.negative = float(-self.probability[self.probability < 0].sum())
        # Tracking takes a complex factorisation, which pays on large grids in two variables only.
        worthwhile = space.dimension == 2 and space.size > 3500
        tracked = self.search.track(guess) if guess is not None and worthwhile else None
        self.adopt(tracked or self.search.rightmost(1, rough=self.negative > 1e-3)[0])

    def adopt(self, leading: Ritz) -> None:
        """Take the first of these modes as the slowest."""
        if not len(leading):
            raise NumericalFailure(Status.NOT_CONVERGED, "The search found no eigenvalue at all.")
        self.leading = leading[:1]
        self.eigenvalue = complex(leading.values[0])
        self.decay = max(abs(self.eigenvalue.real), 1e-300)
        self.condition = float(leading.conditions[0])
        self.residual = float(leading.residuals[0]) * self.condition
        power = np.abs(self.space.values(leading.vectors[0])) ** 2
        norm = (power * np.abs(self.probability)).sum()
        self.mode, self.power = leading.vectors[0] / np.sqrt(norm), power / norm

    @property
    def rounding(self) -> float:
        """What floating-point error does to lambda_1."""
        rate = self.mass @ self.generator.rates.sum(axis=0) / self.mass.sum()
        return 2e-15 * self.condition * float(rate)

    def _smoothed(self, per_cell: np.ndarray) -> np.ndarray:
        grid = self.space.on_grid(per_cell)
        for i, axis in 2 * list(enumerate(self.space.axes)):
            grid = (2 * grid + sum(shifted(grid, i, s, axis.periodic, 0) for s in (-1, 1))) / 4
        return grid[self.space.cells]

    @cached_property
    def positive(self) -> np.ndarray:
        """Where the density is real, and not the ripple that a coarse grid leaves in the tails."""
        signed = self.probability.sum(axis=1)
        return (signed > 0.7 * self.mass) & (
            self._smoothed(signed) > 0.9 * self._smoothed(self.mass)
        )

    @property
    def sensitivity(self) -> np.ndarray:
        """For each cell, how far a wall through it may move lambda_1, for a unit of its mass."""
        power = np.minimum(self.power.mean(axis=1), 1e3 + 1 / (self.mass + 1e-300))
        if self.generator.absorbing:  # Q* is pulled to zero at such a cut, so look further in
            grid = self.space.on_grid(power)
            for i, axis in 3 * list(enumerate(self.space.axes)):
                grid = np.max([grid, *(shifted(grid, i, s, axis.periodic, 0) for s in (-1, 1))], 0)
            power = grid[self.space.cells]
        return 0.03 * self.condition * (1 + power) * self.generator.rates.sum(axis=0)

    @property
    def cut_error(self) -> float:
        return float((self.mass * self.sensitivity)[self.generator.cut & self.positive].sum())

    @property
    def cut_mass(self) -> float:
        return float(self.mass[self.generator.cut & self.positive].sum())

    @property
    def piled_up(self) -> bool:
        """Whether much of the probability presses against the cut, resolved or not."""
        cut, volumes = self.generator.cut, self.space.weights.sum(axis=1)
        share = self.mass[cut].sum() / self.mass.sum()
        flat = self.probability[cut].sum() > 0.3 * volumes[cut].sum() / volumes.sum()
        return self.cut_mass > 0.01 or bool(share > 0.15 or flat)

    def wanted_widths(self, gain: float, everywhere: bool) -> list[np.ndarray]:
        """Cell widths that even out the roughness of Q* and P0, and cut it by about `gain`.

        Cells without probability stay as they are, unless `everywhere`.
        """
        space, order = self.space, self.space.degree + 1
        mass, volume = space.on_grid(self.mass), space.on_grid(space.widths.prod(axis=0))
        amplitude = space.on_grid(np.sqrt(1 + self.power.mean(axis=1)))
        roughness, presence = [], []
        for i, axis in enumerate(space.axes):
            jumps, cells = jump_operator(space, i)
            in_mode = np.abs(jumps @ self.mode) / 2**order
            in_density = np.abs(jumps @ self.operator.density) / 2**order * volume[cells]
            # The eigenvalue's error is a product of the two; each alone matters as well.
            rate = space.on_grid(self.generator.rates[i])[cells] / max(self.decay, self.rounding)
            product = in_mode * in_density * amplitude[cells] * rate
            local = (
                in_density + in_mode * mass[cells] * amplitude[cells] + product * 1e-3 / self.rtol
            )
            per_knot = np.bincount(cells[i], local, axis.cells)
            roughness.append((per_knot + np.roll(per_knot, 1)) / 2 + 1e-300)
            relevant = np.maximum(
                self.mass, self.mass * self.sensitivity / max(self.decay, self.rounding)
            )
            presence.append(np.bincount(space.cells[i], relevant, axis.cells) > 0.1 * self.rtol)
        total = sum(part.sum() for part in roughness)
        for threshold in max(part.max() for part in roughness) * 0.7 ** np.arange(200):
            factors = [
                np.clip(
                    (part / threshold) ** (1 / (order + 1)),
                    np.where(present | everywhere, SMALLEST_REFINEMENT, 1),
                    LARGEST_REFINEMENT,
                )
                for part, present in zip(roughness, presence, strict=True)
            ]
            if (
                sum((r / f**order).sum() for r, f in zip(roughness, factors, strict=True))
                < total / gain
            ):
                break
        return [
            np.maximum(axis.widths / f, 1e-8 * np.ptp(axis.edges))
            for axis, f in zip(space.axes, factors, strict=True)
        ]

    def next_space(
        self,
        widths: list[np.ndarray],
        cost: np.ndarray,
        probe: bool,
        routes: np.ndarray,
        outskirts: np.ndarray,
    ) -> Space:
        """Drop the cells that do not matter, and add layers where the cut leaks.

        `cost` is, for each cell, the share of the allowed loss that a unit of its mass uses up.
        With `probe`, a layer is added also where ripple could hide a leak, so that the next
        change of lambda_1 shows it. `routes` are states that the new domain must hold.
        """
        space, cut = self.space, self.generator.cut
        keep = space.active
        leak = self.mass * cost
        if not self.fields.model.box:
            smooth = np.abs(self._smoothed(self.probability.sum(axis=1))) * cost
            importance = np.where(self.positive, leak, np.minimum(smooth, leak))
            if space.dimension == 3:  # too costly to keep all that ripples: go by the survey
                seen = domain.visited(space.axes, space.frame.to_grid(outskirts))[space.cells]
                importance, probe = np.where(seen, 1, leak * self.positive), False
            order = np.argsort(importance)
            needed = np.empty(len(leak), bool)
            needed[order] = np.cumsum(importance[order]) > 0.3
            keep = self._joined(domain.dilate(space.on_grid(needed), space.axes) & space.active)
        excess = leak * cut * keep[space.cells] * cut.sum()
        depths = np.where(
            self.positive, np.ceil(np.log(np.maximum(excess, 1)) / 3), probe & (excess > 1)
        )
        if self.piled_up:
            depths = (excess > 1) * max(space.active.shape) // 3
        axes, mask, widths = domain.grow(
            space, self.fields, keep, space.on_grid(depths), widths, routes
        )
        return domain.remesh(space.frame, axes, mask, widths)

    def _joined(self, mask: np.ndarray) -> np.ndarray:
        """The piece of the mask with the probability; if that is split, nothing is dropped."""
        labels = domain.components(mask, self.space.axes)
        masses = np.bincount(labels.ravel(), (self.space.on_grid(self.mass) * mask).ravel())
        if masses.sum() - masses.max() > 1e-7 + 2 * self.negative:
            return self.space.active
        return labels == np.argmax(masses)


def _where_finite(space: Space, coefficients: Coefficients) -> tuple[Space, np.ndarray]:
    """The space without the cells where the equations are undefined, and a mask of those."""
    undefined = space.on_grid(
        ~(
            np.abs(sum(part.reshape(-1, *space.weights.shape).sum(0) for part in coefficients))
            < 1e100
        ).all(axis=1)
    )
    if not undefined.any():
        return space, undefined
    labels = domain.components(space.active & ~undefined, space.axes)
    centre = tuple(axis.locate(np.zeros(1))[0][0] for axis in space.axes)
    sizes = np.bincount(labels.ravel())
    piece = labels == (labels[centre] if sizes[labels[centre]] > 1 else np.argmax(sizes))
    return Space(space.frame, space.axes, piece & space.active & ~undefined), undefined
