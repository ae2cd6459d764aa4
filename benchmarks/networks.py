"""A network's step beside a single oscillator's, and how its costs grow with its size."""

import tracemalloc
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import stochosc
from benchmarks.timing import Row, plan_of, timed
from stochosc.analyses.computing import compute
from stochosc.analyses.context import Context
from stochosc.analyses.network.assembly import assemble
from stochosc.analyses.simulated.probes import starting_pool
from stochosc.simulation.ensemble import make_blocks
from stochosc.simulation.layout import LANES
from stochosc.simulation.network import Circuit

DT, EPSILON, UNIT_STEPS = 0.02, 0.1, 2e8
SIZES = (1_000, 10_000)


def stepping(model: str, size: int, graph: str) -> tuple[float, float, float]:
    """Nanoseconds for a unit's step in the network and on its own, and MB for a block."""
    sweep = {"models": model, "grid": {"epsilon": EPSILON}, "analyses": "network"}
    (task,) = plan_of(sweep | {"network": {"size": size, "graph": graph}}).cells["s"]["onset"]
    assembly = assemble(task.request.layout, [compute(task.inputs[0], [])], Context())
    draws, seed = starting_pool(assembly.modes[0]), np.random.SeedSequence(1)
    tracemalloc.start()
    circuit = Circuit(assembly.network, assembly.wiring, EPSILON)
    (block,) = circuit.blocks(circuit.pool([draws]), LANES, seed)
    megabytes = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    (single,) = make_blocks(assembly.modes[0].model, draws, LANES, seed)
    steps = int(UNIT_STEPS / LANES / size)
    together = timed(partial(block.advance, DT, steps))[0]
    alone = timed(partial(single.advance, DT, steps * size))[0]
    return 1e9 * together / UNIT_STEPS, 1e9 * alone / UNIT_STEPS, megabytes


def theory(size: int, **settings: Any) -> tuple[float, float]:
    """Seconds for the onset and the spectra, and the most MB of arrays."""
    model = stochosc.Model.from_dict({"base": "stuart_landau"})
    work = partial(stochosc.network, model, EPSILON, size=size, simulate=False, **settings)
    seconds = timed(work, 1)[0]
    tracemalloc.start()
    work()
    megabytes = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    return seconds, megabytes


def rows() -> Iterator[Row]:
    for model in ("stuart_landau", "snic"):
        small, large = (stepping(model, size, "all_to_all") for size in SIZES)
        ratios = " and ".join(f"{own[0] / own[1]:.2f}×" for own in (small, large))
        details = f"{small[0]:.2f} and {large[0]:.2f} ns against {large[1]:.2f} ns"
        what = f"a unit's step among 1,000 and 10,000, all to all, {model}"
        yield what, "a single oscillator's", ratios, "≤ 2×", details
    for graph in ("all_to_all", "random"):
        small, large = (stepping("stuart_landau", size, graph) for size in SIZES)
        growth = f"{10 * large[0] / small[0]:.1f}× time, {large[2] / small[2]:.1f}× memory"
        details = f"{small[0]:.1f} and {large[0]:.1f} ns a unit; {large[2]:.0f} MB for 64 paths"
        yield f"simulating 10,000 units, {graph}", "1,000", growth, "about 10×", details
    (few, few_mb), (many, many_mb) = (theory(size, graph="random") for size in SIZES)
    details = (
        f"1,000 units take {few:.0f} s and {few_mb:.0f} MB; a dense matrix would take 1,600 MB"
    )
    what = "onset and spectra of 10,000 units with 10 random inputs"
    yield what, "", f"{many:.0f} s, {many_mb:.0f} MB", "< 60 s", details
