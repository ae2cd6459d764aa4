"""python -m benchmarks [part ...]: prints a Markdown table of ratios, with accuracies."""

import argparse
import os
import platform
from importlib import import_module

PARTS = (
    "eigen",
    "solvers",
    "release",
    "sampling",
    "stepping",
    "reactions",
    "stages",
    "growth",
    "large",
    "study",
    "recordings",
    "networks",
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)}; default: all")
    parts = parser.parse_args().parts or PARTS
    if unknown := set(parts) - set(PARTS):
        parser.error(f"no part {unknown.pop()}")
    # One thread for every library, so that CPU time compares like with like.
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", JAX_PLATFORMS="cpu")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| what | beside | measured | target (aim) | details |\n|" + " --- |" * 5)
    for part in parts:
        for row in import_module(f"benchmarks.{part}").rows():
            print(f"| {' | '.join(row)} |", flush=True)


main()
