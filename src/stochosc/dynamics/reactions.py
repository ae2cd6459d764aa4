"""What the structure of the jumps says about counts: which die out, and which jumps run out.

A set of counts is a siphon if no jump raises any of them while all of them are zero. Once empty,
it stays so.
"""

from functools import cached_property

import numpy as np

from stochosc.dynamics.motion import Motion
from stochosc.models import expression as ex

PROBES = 48  # generic states, on which a smooth rate vanishes only if it always does
LARGEST_PROBE = 1000


class Reactions:
    """`empty` marks the variables that are zero for good, and whose loss is no longer news."""

    def __init__(self, motion: Motion, typical: np.ndarray) -> None:
        """`typical` are some full states, from which the probes take the continuous variables."""
        self.motion, self.typical, self._dead = motion, typical, dict[bytes, bool]()
        random, counts = np.random.default_rng(0), motion.counts
        self.probes = typical[:, random.integers(typical.shape[1], size=PROBES)]
        shape = (motion.continuous, PROBES)
        self.probes[: shape[0]] += random.normal(size=shape) * LARGEST_PROBE ** random.uniform(
            -1, 1, shape
        )
        sizes = LARGEST_PROBE ** (random.random((len(counts), PROBES)) ** 2)
        self.probes[counts] = np.floor(sizes) - (random.random(sizes.shape) < 1 / 4)
        self._mortal = np.isin(np.arange(motion.dimension), counts) & ~motion.periodic
        model = motion.model
        self._reads = np.array(
            [np.isin(model.variables, list(ex.names(*j.nodes()))) for j in model.jumps]
        )
        self._effects = dict[tuple[int, bytes], np.ndarray | None]()
        self.empty = self.siphon_within(np.count_nonzero(typical[: motion.dimension], axis=1) == 0)

    def _raised(self, jump: int, zero: np.ndarray) -> np.ndarray | None:
        """What a jump may raise while these variables are zero; None if it cannot happen."""
        zero = zero & self._reads[jump]
        if (key := (jump, zero.tobytes())) not in self._effects:
            motion, rate, probes = (
                self.motion,
                self.motion.model.jumps[jump].rate,
                self.probes.copy(),
            )
            probes[np.flatnonzero(zero)] = 0
            # A condition may hold at a few states only, but not if it reads nothing but zeros.
            unknown = rate is None or ex.has_kinks(rate) and (self._reads[jump] & ~zero).any()
            happens = unknown or np.nan_to_num(motion.jumps.rate(jump, probes)).any()
            self._effects[key] = (
                np.nanmax(motion.mean_step(jump, probes), axis=1) > 0 if happens else None
            )
        return self._effects[key]

    def siphon_within(self, zero: np.ndarray) -> np.ndarray:
        """The largest among the marked variables."""
        zero, before = zero & self._mortal, -1
        while (count := zero.sum()) not in (0, before):
            before = count
            for jump in range(len(self._reads)):
                if (raised := self._raised(jump, zero)) is not None:
                    zero = zero & ~raised
        return zero

    @cached_property
    def active(self) -> np.ndarray:
        """The jumps that are not switched off by a parameter or by an empty siphon."""
        return np.array(
            [self._raised(jump, self.empty) is not None for jump in range(len(self._reads))]
        )

    @cached_property
    def transient(self) -> np.ndarray:
        """The active jumps that no others can undo: they run out, or else a count explodes."""
        motion, jumps = self.motion, np.flatnonzero(self.active)
        transient, bound = np.zeros(len(self.active), bool), self._mortal.copy()
        for jump in jumps[~motion.additive[jumps]]:
            for change in motion.model.jumps[jump].changes:
                bound[motion.model.variables.index(change.variable)] = False
        steps = motion.fixed_steps[jumps][:, bound].T
        rows = {tuple(step) for step in steps.T}
        if all(tuple(-step) in rows for step in steps.T):
            return transient
        from scipy.optimize import linprog  # slow to load, and most models need none

        # A cycle of jumps, with each of them used as nearly once as it can be, and more if need be.
        count = len(jumps)
        cycle = linprog(
            np.r_[-np.ones(count), np.zeros(count)],
            A_eq=np.c_[steps, steps],
            b_eq=np.zeros(len(steps)),
            bounds=[(0, 1)] * count + [(0, None)] * count,
        )
        transient[jumps] = cycle.x[:count] < 1 / 2
        return transient

    def usable_rates(self, x: np.ndarray) -> np.ndarray:
        """(jump, point), and 0 where one is wrong: a box has corners to which no path goes."""
        inside = x.copy()
        inside[np.flatnonzero(self._mortal)] = inside[np.flatnonzero(self._mortal)].clip(0)
        rates, lasting = self.motion.rates(inside), self.active & ~self.transient
        return np.where(np.isfinite(rates) & lasting[:, None], rates, 0).clip(0)

    @cached_property
    def is_mortal(self) -> bool:
        """False if no state can be dead."""
        return bool((self.siphon_within(self._mortal) & ~self.empty).any()) or not any(
            jump.rate and not set(ex.names(jump.rate)) & set(self.motion.model.variables) and active
            for jump, active in zip(self.motion.model.jumps, self.active, strict=True)
        )

    def extinct(self, state: np.ndarray) -> np.ndarray:
        """The variables that have died out in one state."""
        zero = np.abs(state[: self.motion.dimension]) < 1e-9
        return self.siphon_within(zero) & ~self.empty

    def is_dead(self, x: np.ndarray, rates: np.ndarray | None = None) -> np.ndarray:
        """Whether a siphon has run empty in each state (row, point), or nothing can happen."""
        motion, dead = self.motion, np.zeros(x.shape[1], bool)
        if not (len(motion.counts) and self.is_mortal):
            return dead
        zero = (np.abs(x[: motion.dimension]) < 1e-9) & (self._mortal & ~self.empty)[:, None]
        some = np.flatnonzero(zero.any(axis=0))
        packed = np.ascontiguousarray(np.packbits(zero[:, some], axis=0).T)
        patterns, first, which = np.unique(
            packed.view(f"V{packed.shape[1]}").ravel(), return_index=True, return_inverse=True
        )
        for pattern, point in zip(map(bytes, patterns), some[first], strict=True):
            if pattern not in self._dead:
                self._dead[pattern] = bool(self.extinct(x[:, point]).any())
        dead[some] = np.array([self._dead[bytes(pattern)] for pattern in patterns], bool)[which]
        if not motion.continuous:
            dead |= ~(motion.rates(x) if rates is None else rates).any(axis=0)
        return dead & motion.is_valid(x)
