"""What keeps a flow that the cells do not resolve from making false modes."""

import numpy as np
from scipy.sparse import csr_array, eye_array

from stochosc.eigen.grid.generator import RESOLVED_PECLET, RIPPLE_DAMPING
from stochosc.eigen.jumps.ends import wall
from stochosc.eigen.jumps.form import Term, matrix_of
from stochosc.eigen.jumps.mesh import Mesh, along


def node_widths(mesh: Mesh, i: int) -> np.ndarray:
    """Of the cells along line i, shaped to multiply an integrand."""
    line = mesh.lines[i]
    widths = line.widths.copy()
    if line.whole:  # the end cells have as many more states as functions
        widths[[0, -1]] = (widths[[0, -1]] - line.degree // 2).clip(1)
    return widths[line.node_cells].reshape(-1, *[1] * (len(mesh.lines) - 1 - i))


def ripple_penalty(mesh: Mesh, velocity: np.ndarray, diffusion: np.ndarray) -> csr_array:
    """As for diffusions. Both arguments are (line, site, node, ...), small jumps included."""
    penalty = csr_array((mesh.size, mesh.size))
    for i, line in enumerate(mesh.lines):
        widths, p = node_widths(mesh, i), line.degree
        unresolved = (np.abs(velocity[i]) - RESOLVED_PECLET * diffusion[i] / widths).clip(0)
        if not unresolved.any():
            continue
        # The mean over each knot's two cells, and the integral under the other lines' functions.
        knots = np.arange(line.roughness.shape[0])
        sums = [table.T for table in mesh.tables()]
        sums[i] = (line.cell_sums[knots] + line.cell_sums[(knots + 1) % line.cells]) / 2
        flux = along(unresolved * mesh.weights / widths, sums)
        tables = [eye_array(other.size, format="csr") for other in mesh.lines]
        tables[i] = line.roughness
        strength = RIPPLE_DAMPING * 2 * (2 / np.pi) ** (2 * p + 2) / 4 ** (p + 1)
        penalty += matrix_of(mesh, [Term(strength * flux, tables, tables)])
    return penalty


def cut_terms(
    mesh: Mesh, cuts: list[tuple[int, int]], velocity: np.ndarray, diffusion: np.ndarray
) -> list[Term]:
    """A flow through a cut is absorbed, unless the cells resolve the layer that would pile up."""
    terms = []
    for i, side in cuts:
        line, last = mesh.lines[i], -max(side, 0)
        outflow = (side * velocity[i] - RESOLVED_PECLET * diffusion[i] / line.widths[last]).clip(0)
        weights = (outflow * mesh.weights).take([last], i + 1) / line.rule[1][last]
        tables = mesh.tables()
        tables[i] = line.table(line.ends[[last]])
        terms.append(Term(-weights, tables, tables))
    return terms


def wall_terms(mesh: Mesh, velocity: np.ndarray, diffusion: np.ndarray) -> list[Term]:
    """A flow that runs into one of the model's walls gets diffusion in the last cells there."""
    terms, gates = [], {(gate.axis, gate.side) for gate in mesh.frame.gates}
    for i, line in enumerate(mesh.lines):
        for side, last in () if line.periodic or line.whole else ((-1, 0), (1, -1)):
            if (i, side) not in gates and line.ends[last] == wall(mesh, i, side):
                widths = node_widths(mesh, i)
                inside = (line.node_cells == line.node_cells[last]).reshape(widths.shape)
                added = (side * velocity[i] * widths / RESOLVED_PECLET - diffusion[i]).clip(0)
                terms.append(Term(-added * inside * mesh.weights, mesh.tables(i), mesh.tables(i)))
    return terms
