"""A jump model's backward operator as a pair of sparse matrices: A c = lambda M c.

A jump is exact: rate x (u(target) - u). One that passes the end of a line stops there. One to
extinction takes its probability away, and so does one to a site that the mesh lacks: holding that
back would make false traps.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import csr_array

from stochosc.dynamics.reactions import Reactions
from stochosc.eigen.jumps.damping import cut_terms, node_widths, ripple_penalty, wall_terms
from stochosc.eigen.jumps.ends import cuts_of
from stochosc.eigen.jumps.form import Term, matrix_of, pruned
from stochosc.eigen.jumps.landings import FEWEST_PANELS, Landings, landings, released, sizes_of
from stochosc.eigen.jumps.line import as_rows
from stochosc.eigen.jumps.mesh import Mesh
from stochosc.eigen.jumps.transport import face_of, transport_at, transport_terms

ENTRIES_AT_ONCE = 2_000_000  # bounds the memory of a jump that does not factor
CELLS_PER_PANEL, MOST_PANELS = 4, 60
NODE_WORK, LANDING_WORK = 1e-6, 1e-7  # nominal seconds for a node, and an entry of a landing


def panels_of(mesh: Mesh) -> dict[int, int]:
    """Random sizes are resolved along with the lines, so that refining shows their error too."""
    return {
        int(pivot): int(min(FEWEST_PANELS + line.cells // CELLS_PER_PANEL, MOST_PANELS))
        for pivot, line in zip(mesh.frame.pivots, mesh.lines, strict=False)
    }


@dataclass
class Generator:
    """Vectors are by basis function, so that their product with P0 is a rate."""

    mesh: Mesh
    reactions: Reactions
    operator: csr_array = field(init=False)
    mass: csr_array = field(init=False)
    firing: np.ndarray = field(init=False)  # of all thresholds together
    dying: np.ndarray = field(init=False)
    left_out: np.ndarray = field(init=False)  # of the jumps to sites that the mesh lacks
    crossing: np.ndarray = field(init=False)  # (line, site, node, ...): the rate of leaving a cell
    cuts: list[tuple[int, int]] = field(init=False)
    leaks: bool = field(init=False)  # whether any probability is lost
    work: float = 0.0  # nominal seconds

    def __post_init__(self) -> None:
        mesh, shape = self.mesh, self.mesh.weights.shape
        self.mass = matrix_of(mesh, [Term(mesh.weights, mesh.tables(), mesh.tables())])
        self.operator, self.work = csr_array(self.mass.shape), NODE_WORK * mesh.weights.size
        self.firing, self.dying, self.left_out = np.zeros((3, mesh.size))
        y, x = mesh.nodes.reshape(-1, mesh.weights.size), mesh.states
        transport, rates = transport_at(mesh, y, x), self.reactions.usable_rates(x)
        terms = transport_terms(mesh, transport) + self._jump_terms(rates)
        self._add_gates()
        velocity = transport.velocity.reshape(-1, *shape)
        diffusion = np.einsum("iin->in", transport.diffusion).reshape(-1, *shape)
        velocity, diffusion = self._with_small_jumps(rates, velocity, diffusion)
        self.cuts = cuts_of(self.reactions, mesh)
        absorbing = cut_terms(mesh, self.cuts, velocity, diffusion)
        self.leaks = any(
            part.any() for part in (self.dying, self.left_out, *(t.weights for t in absorbing))
        )
        self.operator += matrix_of(mesh, terms + absorbing + wall_terms(mesh, velocity, diffusion))
        self.operator -= ripple_penalty(mesh, velocity, diffusion)
        if len(mesh.lines) == 3:
            self.operator, self.mass = pruned(self.operator), pruned(self.mass)
        widths = [node_widths(mesh, i) for i in range(len(mesh.lines))]
        self.crossing = np.array(
            [np.abs(f) / h + d / h**2 for f, d, h in zip(velocity, diffusion, widths, strict=True)]
        )

    def _with_small_jumps(
        self, rates: np.ndarray, velocity: np.ndarray, diffusion: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """To the splines, jumps within a cell are drift and diffusion."""
        mesh, motion, shape = self.mesh, self.reactions.motion, self.mesh.weights.shape
        velocity, diffusion = velocity.copy(), diffusion.copy()
        for jump in np.flatnonzero(rates.any(axis=1)).tolist() if mesh.lines else ():
            steps = mesh.frame.inverse @ np.nan_to_num(motion.mean_step(jump, mesh.states))
            for i in np.flatnonzero(steps[: len(mesh.lines)].any(axis=1)):
                step = np.broadcast_to(steps[i], rates[jump].shape).reshape(shape)
                rate = rates[jump].reshape(shape) * (np.abs(step) <= node_widths(mesh, int(i)))
                velocity[i] += rate * step
                diffusion[i] += rate * step**2 / 2
        return velocity, diffusion

    def _jump_terms(self, rates: np.ndarray) -> list[Term]:
        """Those that stay at their site. The others are added at once."""
        mesh, terms = self.mesh, []
        # States of extinction lie in a box of large counts too. Q* must vanish there.
        dead = self.reactions.is_dead(mesh.states, rates)
        dying = dead * np.median(rates.sum(axis=0))
        leaving = dying.copy()
        for jump in np.flatnonzero(rates.any(axis=1)).tolist():
            if (tables := self._shifted_tables(jump)) is None:
                self._add_scattered(jump, rates[jump])
                continue
            target = self.reactions.motion.after(jump, mesh.states)
            dies = self.reactions.is_dead(target) if self.reactions.is_mortal else dead
            first = target[:, :: mesh.weights[0].size]
            sites = mesh.site_of(mesh.frame.to_grid(first))
            known = np.repeat(sites >= 0, mesh.weights[0].size)
            weights = (rates[jump] * (known & ~dies)).reshape(mesh.weights.shape) * mesh.weights
            term = Term(weights, mesh.tables(), tables)
            if (sites == np.arange(len(sites))).all():
                terms.append(term)
            else:
                self.operator += matrix_of(mesh, [term], sites)
                self.left_out += mesh.moments(rates[jump] * ~(known | dies))
            leaving += rates[jump]
            dying += rates[jump] * dies
        self.dying += mesh.moments(dying)
        weights = -leaving.reshape(mesh.weights.shape) * mesh.weights
        return [*terms, Term(weights, mesh.tables(), mesh.tables())]

    def _shifted_tables(self, jump: int) -> list[csr_array] | None:
        """For each line, the mean of its functions after the jump; None if that does not factor."""
        mesh, frame, motion = self.mesh, self.mesh.frame, self.reactions.motion
        changed = {change.variable for change in motion.model.jumps[jump].changes}
        watched = {*motion.model.bounds, *motion.watched}
        if not motion.additive[jump] or changed & watched:
            return None
        origin = frame.origin[:, None]
        shifts = frame.inverse @ (motion.jumps.target(jump, origin) - origin)
        laws = {}
        for size in motion.jumps.random_sizes(jump, origin):
            axes = np.flatnonzero(frame.inverse[:, size.variable])
            # On a lone line, factors save nothing.
            if (
                len(axes) != 1
                or len(mesh.lines) == 1
                or axes[0] >= len(mesh.lines)
                or axes[0] in laws
            ):
                return None
            draws, weights = sizes_of(size, panels_of(mesh)[frame.pivots[axes[0]]])
            laws[axes[0]] = (
                frame.inverse[axes[0], size.variable] * size.factor * draws[0],
                weights[0],
            )
        tables = []
        for i, line in enumerate(mesh.lines):
            steps, shares = laws.get(i, (np.zeros(1), np.ones(1)))
            table = line.table(line.clamped(line.nodes[:, None] + shifts[i] + steps).ravel())
            places = np.arange(table.shape[0]).reshape(len(line.nodes), -1)
            tables.append(as_rows(places, np.tile(shares, (len(places), 1)), places.size) @ table)
        return tables

    def _add_scattered(self, jump: int, rates: np.ndarray) -> None:
        mesh, motion, panels = self.mesh, self.reactions.motion, panels_of(self.mesh)
        nodes, y = np.flatnonzero(rates), mesh.nodes.reshape(-1, len(rates))
        breadth = len(landings(motion, jump, mesh.states[:, nodes[-1:]], panels).source)
        breadth *= int(np.prod([line.degree + 1 for line in mesh.lines]))
        for part in np.array_split(nodes, len(nodes) * breadth // ENTRIES_AT_ONCE + 1):
            values = mesh.sampling(y[:, part])
            flux = csr_array(values * (rates * mesh.weights.ravel())[part, None])
            self._add_flux(flux, values, landings(motion, jump, mesh.states[:, part], panels))

    def _add_flux(self, flux: csr_array, values: csr_array, found: Landings) -> None:
        """Takes `flux` (node, function) from nodes with these `values` to its landings."""
        mesh, count = self.mesh, flux.shape[0]
        y, dies = mesh.frame.to_grid(found.states), self.reactions.is_dead(found.states)
        lands = (mesh.site_of(y) >= 0) & np.isfinite(y).all(axis=0) & ~dies

        def share(of: np.ndarray) -> np.ndarray:
            return np.bincount(found.source, found.weights * of, count)

        landed = found.where(lands)
        places = (landed.source, np.arange(len(landed.source)))
        targets = mesh.sampling(y[:, lands])
        arriving = csr_array((landed.weights, places), (count, len(landed.source))) @ targets
        self.operator += flux.T @ (arriving - values)
        self.firing += share(found.firings) @ flux
        self.dying += share(dies) @ flux
        self.left_out += share(~lands & ~dies) @ flux
        self.work += LANDING_WORK * targets.nnz

    def _add_gates(self) -> None:
        mesh, motion = self.mesh, self.reactions.motion
        for gate in mesh.frame.gates:
            face = face_of(mesh, gate)
            self.operator += face.values.T @ face.conormal
            found = landings(motion, gate.jump, face.states, panels_of(mesh))
            self._add_flux(face.flux, face.values, found._replace(firings=found.firings + 1))
            if gate.refractory:
                face = face_of(mesh, gate, at_end=True)
                face.states[motion.clock[gate.jump]] = 0
                self._add_flux(
                    face.flux, face.values, released(motion, face.states, panels_of(mesh))
                )
