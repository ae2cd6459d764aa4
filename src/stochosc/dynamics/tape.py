"""Array code for a few hundred paths, recorded once and replayed by one compiled loop.

At that size NumPy spends its time on calls, not on arithmetic. Compiling each model instead would
take seconds. The operations and their order are NumPy's, and so are the results.
"""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from stochosc.cache import compiled

MOST_VARIABLES = 2  # beyond, a step calls LAPACK for each path, and a solve takes seconds anyway
# What the loop does itself. Truth is 1 or 0. Any other function is left to NumPy.
_FORMULAS: dict[Any, str] = {
    "constant": "constants[first]",
    np.positive: "a[j]",
    np.add: "a[j] + b[j]",
    np.subtract: "a[j] - b[j]",
    np.multiply: "a[j] * b[j]",
    np.divide: "a[j] / b[j]",
    np.sqrt: "np.sqrt(a[j])",
    np.absolute: "abs(a[j])",
    np.maximum: "b[j] if (b[j] > a[j]) | (b[j] != b[j]) else a[j]",
    np.minimum: "b[j] if (b[j] < a[j]) | (b[j] != b[j]) else a[j]",
    np.less: "a[j] < b[j]",
    np.greater: "a[j] > b[j]",
    np.where: "b[j] if a[j] != 0 else c[j]",
}
_CODES = {operation: code for code, operation in enumerate(_FORMULAS)}
_SOURCE = """import numpy as np
def kernel(program, constants, rows):
    for k in range(len(program)):
        code, first = program[k, 0], program[k, 2]
        out, a = rows[program[k, 1]], rows[first if code else 0]
        b, c = rows[program[k, 3]], rows[program[k, 4]]
""" + "".join(
    f"        {'elif' if code else 'if'} code == {code}:\n"
    f"            for j in range(len(out)): out[j] = {formula}\n"
    for code, formula in enumerate(_FORMULAS.values())
)
_SIGNATURE = "(i8[:, ::1], f8[::1], f8[:, ::1])"

Shapes = tuple[tuple[int, ...], ...]  # of the arguments, without the paths


class Traced(NDArrayOperatorsMixin):
    """Stands for an array. `numbers` has its shape, but for one path, and names its rows."""

    def __init__(self, tape: "_Tape", numbers: np.ndarray) -> None:
        self.tape, self.numbers = tape, numbers

    @property
    def shape(self) -> tuple[int, ...]:
        return self.numbers.shape

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, index: Any) -> "Traced":
        return Traced(self.tape, self.numbers[index])

    def reshape(self, *shape: int) -> "Traced":
        return Traced(self.tape, self.numbers.reshape(shape))

    def swapaxes(self, first: int, second: int) -> "Traced":
        return Traced(self.tape, self.numbers.swapaxes(first, second))

    def __neg__(self) -> Any:
        return -1.0 * self

    def astype(self, kind: type[float]) -> "Traced":
        return self

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, axis: int = 0) -> Any:
        if method == "reduce" and not self.shape[axis]:  # a model may have no source of noise
            return self.tape.record(np.positive, [ufunc.reduce(self.numbers, axis)])
        if method == "reduce":
            return reduce(ufunc, (Traced(self.tape, n) for n in np.moveaxis(self.numbers, axis, 0)))
        return self.tape.record(ufunc, inputs)

    def __array_function__(self, function: Any, types: Any, inputs: Any, options: Any) -> Any:
        return self.tape.record(function, inputs) if function is np.where else NotImplemented


class _Tape:
    """Each number stands for one row over the paths: first the inputs', then the operations'."""

    def __init__(self, function: Callable[..., Any], shapes: Shapes, scalars: int) -> None:
        sizes = [math.prod(shape) for shape in shapes]
        self._inputs, self._constants = sum(sizes), [0.0] * scalars
        self._operations: list[tuple[Any, ...]] = []
        parts = np.split(np.arange(self._inputs), np.cumsum(sizes)[:-1])
        numbers = [part.reshape(*shape, 1) for part, shape in zip(parts, shapes, strict=True)]
        numbers += [np.array([self._add("constant", k)]) for k in range(scalars)]
        outputs = function(*(Traced(self, own) for own in numbers))
        results = [self.record(np.positive, [output]).numbers for output in outputs]
        ends = (np.cumsum([0, *(result.size for result in results)]) + self._inputs).tolist()
        self._results = [
            (
                slice(start, stop) if result.ndim > 1 else start,
                result.shape[:-1] * (result.ndim > 2),
            )
            for start, stop, result in zip(ends[:-1], ends[1:], results, strict=True)
        ]
        self._assemble(np.concatenate(results, axis=None).tolist())

    def _add(self, *operation: Any) -> int:
        self._operations.append(operation)
        return self._inputs + len(self._operations) - 1

    def record(self, operation: Any, inputs: Any) -> Traced:
        operands = np.broadcast_arrays(*map(self.numbers_of, inputs))
        each = zip(*(operand.ravel().tolist() for operand in operands), strict=True)
        numbers = [self._add(operation, *operands) for operands in each]
        return Traced(self, np.array(numbers, int).reshape(operands[0].shape))

    def numbers_of(self, operand: Any) -> np.ndarray:
        if isinstance(operand, Traced):
            return operand.numbers
        values, first = np.atleast_1d(operand).astype(float), len(self._constants)
        self._constants += values.ravel().tolist()
        numbers = [self._add("constant", k) for k in range(first, len(self._constants))]
        return np.reshape(numbers, values.shape)

    def _assemble(self, results: list[int]) -> None:
        """Give each number a row. Spent ones are used again, so that all stay in the cache."""
        row = {number: k for k, number in enumerate([*range(self._inputs), *results])}
        self._rows, fixed = len(row), set(row)
        free: list[int] = []
        operations = list(enumerate(self._operations, self._inputs))
        last_use = {n: own for own, (kind, *used) in operations if kind != "constant" for n in used}
        stretches: list[tuple[list[list[int]], Any]] = [([], None)]
        for own, (kind, *used) in operations:
            if own not in row:
                if not free:
                    free, self._rows = [self._rows], self._rows + 1
                row[own] = free.pop()
            operands = used if kind == "constant" else [row[n] for n in used]
            if kind in _CODES:
                stretches[-1][0].append([_CODES[kind], row[own], *operands, 0, 0][:5])
            else:
                stretches[-1:] = [(stretches[-1][0], (kind, row[own], operands)), ([], None)]
            if kind != "constant":
                free += [row[n] for n in set(used) - fixed if last_use[n] == own]
        self._stretches = [(np.array(code, int).reshape(-1, 5), call) for code, call in stretches]
        self._table, self._kernel = np.array(self._constants), compiled(_SOURCE, _SIGNATURE)

    def replay(self, arrays: Sequence[np.ndarray], scalars: Sequence[float]) -> list[np.ndarray]:
        paths, constants = arrays[0].shape[-1], self._table
        if scalars:
            constants = constants.copy()
            constants[: len(scalars)] = scalars
        rows = np.empty((self._rows, paths))
        np.concatenate(arrays, axis=None, out=rows[: self._inputs].ravel())
        for program, call in self._stretches:
            self._kernel(program, constants, rows)
            if call:
                rows[call[1]] = call[0](*[rows[operand] for operand in call[2]])
        return [
            rows[at].reshape(*shape, paths) if shape else rows[at] for at, shape in self._results
        ]


def is_finite(values: Any) -> Any:
    """In operations that the loop has."""
    return np.abs(values) < np.inf


def stacked(rows: list[Any], like: Any) -> Any:
    """One array from rows and plain numbers, over the paths of `like`."""
    if isinstance(like, Traced):
        numbers = [like.tape.numbers_of(row) for row in rows]
        return Traced(like.tape, np.array(numbers, int).reshape(-1, 1))
    result = np.empty((len(rows), *like.shape[1:]))
    for index, row in enumerate(rows):
        result[index] = row
    return result


class Replayed:
    """A function of arrays whose last axis runs over the paths, and then of `scalars`.

    The first array is (variable, path). The function may broadcast, index and reduce along all
    other axes, and apply `where` and ufuncs. It returns several such arrays.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self._tapes: dict[Shapes, _Tape] = {}

    def __call__(self, *arrays: np.ndarray, scalars: Sequence[float] = ()) -> list[np.ndarray]:
        if len(arrays[0]) > MOST_VARIABLES:
            return list(self.function(*arrays, *scalars))
        shapes = tuple([array.shape[:-1] for array in arrays])
        if (tape := self._tapes.get(shapes)) is None:
            tape = self._tapes[shapes] = _Tape(self.function, shapes, len(scalars))
        return tape.replay(arrays, scalars)
