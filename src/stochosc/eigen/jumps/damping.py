"""What keeps a flow that the cells do not resolve from making false modes."""

import numpy as np
from scipy.sparse import csr_array, eye_array

from stochosc.eigen.grid.generator import RESOLVED_PECLET, RIPPLE_DAMPING
from stochosc.eigen.jumps.form import Term, matrix_of
from stochosc.eigen.jumps.mesh import Mesh, along

WALL_PECLET = 4  # speed x width / D in the last cell, where the flow runs into a line's end


def node_widths(mesh: Mesh, i: int) -> np.ndarray:
    """Of the cells along line i, shaped to multiply an integrand."""
    line = mesh.lines[i]
    return line.widths[line.node_cells].reshape(-1, *[1] * (len(mesh.lines) - 1 - i))


def ripple_penalty(mesh: Mesh, velocity: np.ndarray, diffusion: np.ndarray) -> csr_array:
    """As for diffusions. Both arguments are (line, site, node, ...), small jumps included."""
    penalty = csr_array((mesh.size, mesh.size))
    for i, line in enumerate(mesh.lines):
        widths, p = node_widths(mesh, i), line.degree
        unresolved = (np.abs(velocity[i]) - RESOLVED_PECLET * diffusion[i] / widths).clip(0)
        if not unresolved.any():
            continue
        # The mean over the two cells at each knot, and the integral under the other lines' functions.
        knots = np.arange(line.roughness.shape[0])
        sums = [table.T for table in mesh.tables()]
        sums[i] = (line.cell_sums[knots] + line.cell_sums[(knots + 1) % line.cells]) / 2
        flux = along(unresolved * mesh.weights / widths, sums)
        tables = [eye_array(other.size, format="csr") for other in mesh.lines]
        tables[i] = line.roughness
        strength = RIPPLE_DAMPING * 2 * (2 / np.pi) ** (2 * p + 2) / 4 ** (p + 1)
        penalty += matrix_of(mesh, [Term(strength * flux, tables, tables)])
    return penalty


def wall_terms(mesh: Mesh, velocity: np.ndarray, diffusion: np.ndarray) -> list[Term]:
    """Enough diffusion in a line's last cells to resolve the layer that an outflow piles up."""
    terms, gates = [], {(gate.axis, gate.side) for gate in mesh.frame.gates}
    for i, line in enumerate(mesh.lines):
        widths = node_widths(mesh, i)
        outward = np.zeros(len(line.nodes))
        for side, cell in () if line.periodic else ((-1, 0), (1, line.cells - 1)):
            outward[line.node_cells == cell] = side * ((i, side) not in gates)
        outflow = velocity[i] * outward.reshape(widths.shape)
        added = (outflow * widths / (WALL_PECLET * line.degree) - diffusion[i]).clip(0)
        terms.append(Term(-added * mesh.weights, mesh.tables(i), mesh.tables(i)))
    return terms
