"""`estimate_modes` on simulated records, beside deeptime and a Lorentzian fit to the raw spectrum.

Errors are in units of sqrt(|mu_1|/T). The peers are told the true lambda_1; stochosc is not.
"""

import importlib.util
import os
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import optimize, signal

import stochosc
from benchmarks.timing import Row, timed

RECORDS = int(os.environ.get("RECORDS", 40))
PERIODS, IN_A_PERIOD, NOISE, LEVEL = 1000, 20, 0.2, 0.05
STEP = 0.01  # of the simulation; its shift of lambda_1 is far below the statistical error
DRIFT, DRIFT_PERIODS = 0.05, 20  # of the frequency: its spread, and how long it is remembered
MODELS = {
    "Stuart-Landau": {"base": "stuart_landau"},
    "harmonic": {"base": "harmonic"},
    "SNIC": {"base": "snic"},
    "noisy Stuart-Landau": {"base": "stuart_landau", "parameters": {"b": -0.713, "D": 0.0995}},
    "excitable SNIC": {"base": "snic", "parameters": {"m": 0.99, "n": 1, "D": 0.01125}},
    "FitzHugh-Nagumo": {"base": "fitzhugh_nagumo"},
    "stiff van der Pol": {"base": "van_der_pol", "parameters": {"mu": 3, "D": 0.1}},
    "Brusselator's reactions": {"base": "brusselator"},
}


class Case(NamedTuple):
    records: np.ndarray  # (record, time, variable)
    dt: float
    truth: complex

    def rms(self, estimates: np.ndarray) -> float:
        unit = np.sqrt(-self.truth.real / (self.records.shape[1] * self.dt))
        return float(np.sqrt(np.mean(np.abs(np.asarray(estimates) - self.truth) ** 2)) / unit)

    def one_noisy_variable(self) -> "Case":
        first = self.records[..., :1]
        noise = NOISE * first.std() * np.random.default_rng(1).standard_normal(first.shape)
        return self._replace(records=first + noise)


def simulated(entry: dict) -> Case:
    model = stochosc.Model.from_dict(entry)
    truth = complex(stochosc.eigenmodes(model, 1e-4)["eigenvalue"][0])
    period = 2 * np.pi / truth.imag
    dt, burn_in = period / IN_A_PERIOD, -6 / truth.real
    paths = stochosc.simulate(model, PERIODS * period, STEP, dt, RECORDS, 1, burn_in=burn_in)
    return Case(np.stack([paths[name].values for name in model.variables], axis=-1), dt, truth)


def by_deeptime(record: np.ndarray, dt: float, truth: complex) -> complex:
    """EDMD with 50 Gaussians at k-means centres; one variable is delayed, and reduced by VAMP.

    Of its eigenvalues, the one nearest to the truth counts.
    """
    from deeptime.clustering import KMeans
    from deeptime.decomposition import EDMD, VAMP

    lag = max(1, round(min(0.25 / -truth.real, 1.2 / truth.imag) / dt))
    states = plane = (record - record.mean(axis=0)) / record.std(axis=0)
    if record.shape[1] == 1:
        delays = max(2, round(min(0.7 / -truth.real, 2 * np.pi / truth.imag) / dt))
        states = np.ascontiguousarray(sliding_window_view(states[:, 0], delays))
        plane = VAMP(delays, dim=2).fit_fetch(states).transform(states)
    centres = KMeans(50, max_iter=10, fixed_seed=1, n_jobs=1).fit_fetch(plane[::5]).cluster_centers
    squares = ((plane[:, None] - centres) ** 2).sum(axis=-1)
    table = np.c_[np.ones(len(states)), states, np.exp(-squares / (2 * 0.7**2))]
    variances, axes = np.linalg.eigh(table.T @ table)  # its fit fails on functions that are alike
    kept = variances > 1e-8 * variances[-1]
    table = table @ (axes[:, kept] / np.sqrt(variances[kept]))
    fit = EDMD(lambda rows: rows).fit_fetch((table[:-lag], table[lag:]))
    values = np.log(fit.eigenvalues.astype(complex)) / (lag * dt)
    return values[np.abs(values - truth).argmin()]


def by_lorentzian(record: np.ndarray, dt: float, truth: complex) -> complex:
    """Least squares on Welch's spectrum of the first variable, within 5 |mu_1| of omega_1."""
    length = min(len(record) // 4, round(60 / -truth.real / dt))
    cycles, power = signal.welch(record[:, 0], 1 / dt, nperseg=length)
    omega = 2 * np.pi * cycles
    near = (np.abs(omega - truth.imag) < -5 * truth.real) & (omega > 0)

    def line(w: np.ndarray, height: float, mu: float, peak: float, floor: float) -> np.ndarray:
        return floor + height * sum(mu**2 / (mu**2 + (w - p) ** 2) for p in (peak, -peak))

    start = 1, truth.real, truth.imag, 0
    (_, mu, peak, _), _ = optimize.curve_fit(line, omega[near], power[near] / power.max(), start)
    return complex(-abs(mu), abs(peak))


def _all(method: Callable, case: Case) -> tuple[float, list]:
    """CPU seconds for a record, and the results."""
    start = time.process_time()
    results = [method(record, case.dt, case.truth) for record in case.records]
    return (time.process_time() - start) / len(results), results


def _own(record: np.ndarray, dt: float, _: complex):
    return stochosc.estimate_modes(record, dt)


def _rejected(results: list, test: str) -> str:
    return f"{np.mean([result[test] < LEVEL for result in results]):.0%}"


def _accuracy(name: str, case: Case, is_state: bool) -> Row:
    seconds, results = _all(_own, case)
    values = np.array([complex(result["mu1"], result["omega1"]) for result in results])
    covered = np.abs(values - case.truth) <= [result["eigenvalue_error"] for result in results]
    quality = abs(case.truth.imag / case.truth.real)
    inside = [r["quality_factor_low"] <= quality <= r["quality_factor_high"] for r in results]
    peers = {"a Lorentzian fit": by_lorentzian}
    if importlib.util.find_spec("deeptime"):
        peers = {"deeptime": by_deeptime} | peers
    beside = []
    for peer, method in peers.items():
        their_seconds, theirs = _all(method, case)
        beside.append(f"{peer}: {case.rms(theirs):.1f} in {their_seconds:.2g} s")
    alarms = " and ".join(_rejected(results, test) for test in ("lorentzian_p", "markov_p"))
    return (
        f"{name}, {'the state' if is_state else 'one noisy variable'}",
        "; ".join(beside),
        f"{case.rms(values):.1f} in {seconds:.2g} s",
        "≤ 2.3" if is_state else "≤ 9",
        f"covered {covered.mean():.0%}, quality factor {np.mean(inside):.0%}; rejected {alarms}; "
        f"flagged {sum(bool(result['status']) for result in results)}",
    )


def _power(case: Case) -> Row:
    """Stuart-Landau is symmetric under rotation, so turning a path changes only its frequency."""
    fading = np.exp(-1 / (DRIFT_PERIODS * IN_A_PERIOD))
    kicks = np.random.default_rng(2).standard_normal(case.records.shape[:2])
    drift = DRIFT * signal.lfilter([np.sqrt(1 - fading**2)], [1, -fading], kicks)
    z = (case.records @ [1, 1j]) * np.exp(1j * case.truth.imag * case.dt * drift.cumsum(axis=1))
    _, results = _all(_own, case._replace(records=np.stack([z.real, z.imag], axis=-1)))
    details = f"`lorentzian_p` alone: {_rejected(results, 'lorentzian_p')}"
    return "`markov_p` against a hidden drift", "", _rejected(results, "markov_p"), "≥ 80%", details


def _growth(name: str, case: Case) -> Iterator[Row]:
    trials = 200_000 // (PERIODS * IN_A_PERIOD)
    costs = []
    for count in (trials, 5 * trials):
        records = np.resize(case.records, (count, *case.records.shape[1:]))
        seconds, _ = timed(lambda records=records: stochosc.estimate_modes(records, case.dt), 2)
        tracemalloc.start()
        stochosc.estimate_modes(records, case.dt)
        costs.append((seconds, tracemalloc.get_traced_memory()[1] / 1e6))
        tracemalloc.stop()
    (seconds, mb), (longer, more) = costs
    growth = f"{longer / seconds:.1f}× the time, {more / mb:.1f}× the memory"
    details = f"{mb:.0f} MB; 5× the samples: {growth}"
    yield f"200,000 samples, {name}", "", f"{seconds:.2f} s", "about 1 s", details


def rows() -> Iterator[Row]:
    warnings.simplefilter("ignore")  # flags are counted
    for name, entry in MODELS.items():
        case = simulated(entry)
        yield _accuracy(name, case, is_state=True)
        yield _accuracy(name, case.one_noisy_variable(), is_state=False)
        if name == "Stuart-Landau":
            yield _power(case)
            yield from _growth("its state", case)
        if name == "excitable SNIC":
            yield from _growth("its noisy variable", case.one_noisy_variable())
