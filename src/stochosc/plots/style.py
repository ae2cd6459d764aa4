"""The look that all figures share."""

from contextlib import AbstractContextManager
from io import BytesIO
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from stochosc.files import atomic

COLOURS = sns.color_palette("colorblind")
FLAG_COLOUR = "#e4002b"
EDGE_COLOUR = "#ffb000"
_GREEK = (
    "alpha beta gamma delta zeta eta theta kappa lambda mu nu xi rho sigma tau phi chi psi omega "
    "Gamma Delta Theta Lambda Sigma Phi Psi Omega"
).split()


def themed() -> AbstractContextManager[None]:
    settings: Any = {**sns.axes_style("ticks"), **sns.plotting_context("paper", font_scale=1.1)}
    return mpl.rc_context(
        settings
        | {
            "axes.prop_cycle": cycler(color=COLOURS),
            "legend.frameon": False,
            "hatch.linewidth": 0.5,
        }
    )


class _NotebookFigure(Figure):
    """A notebook shows a plain Figure only once pyplot has been used."""

    def _repr_png_(self) -> bytes:
        self.savefig(image := BytesIO(), format="png")
        return image.getvalue()


def new_figure(
    rows: int, columns: int, width: float = 3.9, height: float = 3.1, **shared: Any
) -> tuple[Figure, np.ndarray]:
    figure = _NotebookFigure(figsize=(width * columns, height * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **shared)


def save(figure: Figure, path: Path, dpi: int = 130) -> None:
    with atomic(path) as scratch:
        figure.savefig(scratch, format=path.suffix[1:], dpi=dpi)


def as_text(name: object) -> str:
    """A user's words, safe from being read as mathematics."""
    return str(name).replace("$", r"\$")


def symbol(name: str) -> str:
    """A parameter or variable as mathematics: omega0 becomes omega with a subscript."""
    if name.startswith("partner_"):
        return f"partner's {symbol(name.removeprefix('partner_'))}"
    letters = name.rstrip("0123456789")
    index = f"_{{{name[len(letters) :]}}}" if letters != name else ""
    if letters == "epsilon":
        return rf"$\varepsilon{index}$"
    if letters in _GREEK:
        return rf"$\{letters}{index}$"
    return f"${letters}{index}$" if len(letters) == 1 and letters.isascii() else as_text(name)
