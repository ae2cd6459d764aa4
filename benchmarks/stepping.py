"""`simulate` beside a scalar numba Euler loop and diffrax's Heun method, per step."""

import importlib.util
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numba
import numpy as np

import stochosc
from benchmarks.timing import Row, timed

DT, NOISE = 0.02, 0.0119
AMPLITUDE = (2 * NOISE) ** 0.5


def snic(x: Any, y: Any) -> tuple[Any, Any]:
    square = x * x + y * y
    turn = 1.216 - y / square**0.5
    return (1.014 - square) * x - turn * y, (1.014 - square) * y + turn * x


def polynomial(x: Any, y: Any) -> tuple[Any, Any]:
    return x - x * x * x / 3 - y + 0.5, (x + 0.7 - 0.8 * y) / 12.5


def transcendental(x: Any, y: Any) -> tuple[Any, Any]:
    return np.sin(y) - np.tanh(x), 1 - np.exp(y) - x


def typed(x: str, y: str) -> dict[str, Any]:
    return {"drift": {"x": x, "y": y}, "noise": {"x": AMPLITUDE, "y": AMPLITUDE}}


MODELS = {
    "SNIC": ({"base": "snic"}, snic),
    "polynomial": (typed("x - x^3/3 - y + 0.5", "(x + 0.7 - 0.8*y)/12.5"), polynomial),
    "sin, exp and tanh": (typed("sin(y) - tanh(x)", "1 - exp(y) - x"), transcendental),
}


def euler(drift: Callable[..., Any]) -> tuple[float, float]:
    """Nanoseconds a step, and <x^2>."""
    field, steps = numba.njit(drift), 30_000_000

    @numba.njit
    def loop(random: np.random.Generator) -> float:
        x, y, total, kick = 1.0, 0.0, 0.0, AMPLITUDE * DT**0.5
        for _ in range(steps):
            dx, dy = field(x, y)
            x, y = (
                x + dx * DT + kick * random.standard_normal(),
                y + dy * DT + kick * random.standard_normal(),
            )
            total += x * x
        return total / steps

    seconds, square = timed(lambda: loop(np.random.default_rng(1)))
    return 1e9 * seconds / steps, square


def heun(drift: Callable[..., Any]) -> tuple[float, float]:
    import diffrax
    import jax
    import jax.numpy as jnp
    import lineax

    jax.config.update("jax_enable_x64", True)
    paths, steps = 8192, 4_000  # the fastest of the batch sizes and layouts tried

    @jax.jit
    def solve(key: Any) -> Any:
        path = diffrax.UnsafeBrownianPath((2, paths), key)
        noise = lineax.DiagonalLinearOperator(jnp.full((2, paths), AMPLITUDE))
        terms = diffrax.MultiTerm(
            diffrax.ODETerm(lambda t, z, _: jnp.stack(drift(*z))),
            diffrax.ControlTerm(lambda t, z, _: noise, path),
        )
        saved = diffrax.SaveAt(ts=jnp.linspace(0.5, 1, 100) * steps * DT)
        options = {"saveat": saved, "max_steps": steps + 1, "adjoint": diffrax.ForwardMode()}
        start = jnp.ones((2, paths))
        return diffrax.diffeqsolve(terms, diffrax.Heun(), 0, steps * DT, DT, start, **options).ys

    seconds, states = timed(lambda: solve(jax.random.key(1)).block_until_ready())
    return 1e9 * seconds / (paths * steps), float((states[:, 0] ** 2).mean())


def rows() -> Iterator[Row]:
    for name, (entry, drift) in MODELS.items():
        model, paths, steps = stochosc.Model.from_dict(entry), 256, 2_000_000
        run = partial(stochosc.simulate, model, steps * DT, DT, 500 * DT, paths, burn_in=0)
        seconds, result = timed(run)
        own, square = 1e9 * seconds / (paths * steps), float((result["x"] ** 2).mean())
        peers = [("scalar numba Euler", euler, "6× (10×)")]
        if drift is not transcendental:
            peers.append(("diffrax Heun", heun, "10× (20×)"))
        for label, peer, target in peers:
            if peer is heun and not importlib.util.find_spec("diffrax"):
                yield (
                    f"`simulate`, {name}",
                    label,
                    "not run",
                    target,
                    "install the extra `benchmarks`",
                )
                continue
            theirs, their_square = peer(drift)
            details = (
                f"{own:.2f} ns against {theirs:.1f} ns; ⟨x²⟩ = {square:.4g} and {their_square:.4g}"
            )
            yield (
                f"`simulate`, {name}",
                label,
                f"{theirs / own:.1f}×",
                target * (drift is not transcendental),
                details,
            )
