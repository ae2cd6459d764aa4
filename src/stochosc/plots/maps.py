"""A summary variable over two axes: its colours, its contours, and the marks on top."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import seaborn as sns
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection, QuadMesh
from matplotlib.colors import Normalize
from matplotlib.patheffects import withStroke

from stochosc.plots.contours import (
    LINEAR,
    LOG,
    Scale,
    crosses,
    level_lines,
    placed,
    refined,
    region_edge,
    round_levels,
)
from stochosc.plots.panels import Panel, is_logarithmic, label_axis
from stochosc.plots.rows import row_axes
from stochosc.plots.style import EDGE_COLOUR, FLAG_COLOUR

EMPTY_COLOUR = "0.85"
# As shares of the panel: a digit's width, and the room for a label beyond which more is no better.
DIGIT, AMPLE_ROOM = 0.028, 0.14
LUMINANCE = (0.299, 0.587, 0.114)  # of red, green and blue


class Map:
    """Each point has a cell. Between trusted points the values are interpolated, in the axes' own
    scales, unless an axis has rows: nothing lies between two of those."""

    def __init__(self, axes: Axes, panel: Panel, x: str, y: str) -> None:
        data = panel.data.sortby([x, y])
        self.axes, self.panel, self.x, self.y = axes, Panel(panel.title, data), x, y
        self.is_continuous = not {x, y} & set(row_axes(data))
        scales = [LOG if is_logarithmic(data, dim) else LINEAR for dim in (x, y)]
        self.points = [data[dim].values for dim in (x, y)]
        self.xs, self.ys = map(_cell_edges, self.points, scales)
        self._fine = [
            scale.inverse(refined(scale.forward(points)))
            for points, scale in zip(self.points, scales, strict=True)
        ]
        self._labelled = np.empty((0, 2))
        label_axis(axes, "x", data, x)
        label_axis(axes, "y", data, y)
        xs, ys = self.points if self.is_continuous else (self.xs, self.ys)
        axes.set(facecolor=EMPTY_COLOUR, xlim=xs[[0, -1]], ylim=ys[[0, -1]])

    def _grid(self, values: xr.DataArray) -> np.ndarray:
        data = self.panel.data
        full = values.broadcast_like(data[self.x]).broadcast_like(data[self.y])
        return full.sortby([self.x, self.y]).transpose(self.y, self.x).values

    def _between(self, values: xr.DataArray, scale: Scale = LINEAR) -> np.ndarray:
        """On the fine grid and in that scale; NaN near flagged points."""
        trusted = self._grid(values).astype(float)
        trusted[self._grid(self.panel.flagged(values)) | (not self.is_continuous)] = np.nan
        with np.errstate(divide="ignore", invalid="ignore"):
            scaled = scale.forward(trusted)
        return refined(np.where(np.isfinite(scaled), scaled, np.nan))

    def colour(
        self,
        values: xr.DataArray,
        norm: Normalize,
        colormap: str,
        scale: Scale = LINEAR,
        *,
        levels: Sequence[float] | None = None,
        special: float | None = None,
        doubtful: xr.DataArray | None = None,
        left_out: xr.DataArray | None = None,
    ) -> QuadMesh:
        """With contours, of which the `special` one stands out. `doubtful` cells are hatched, and
        not interpolated. Those `left_out` have no value on purpose, and so get no cross."""
        palette = sns.color_palette(colormap, as_cmap=True)
        style: dict[str, Any] = {"norm": norm, "cmap": palette, "rasterized": True}
        cells = self._grid(values.clip(norm.vmin, norm.vmax))
        mesh = self.axes.pcolormesh(self.xs, self.ys, cells, **style)
        missing = values.isnull() if left_out is None else values.isnull() & ~left_out
        crossed = self._grid(self.panel.flagged(values)) | self._grid(missing)
        self._mark(crossed, marker="x", color=FLAG_COLOUR, s=min(30, 6000 / cells.size), zorder=6)
        if doubtful is not None:
            self._hatch(doubtful & values.notnull())
            values = values.where(~doubtful)
        field = self._between(values, scale)
        middles = (field[1:, 1:] + field[:-1, :-1]) / 2
        self.axes.pcolormesh(
            *self._fine, np.clip(scale.inverse(middles), norm.vmin, norm.vmax), **style
        )
        levels = round_levels(scale.inverse(field), scale) if levels is None else levels
        self._contours(field, scale, mesh, levels, special)
        return mesh

    def _contours(
        self,
        field: np.ndarray,
        scale: Scale,
        mesh: QuadMesh,
        levels: Sequence[float],
        special: float | None,
    ) -> None:
        values = scale.inverse(field)
        if special is not None:
            levels = [special, *(level for level in levels if not np.isclose(level, special))]
        for level in (level for level in levels if crosses(values, level)):
            lines = level_lines(field, float(scale.forward(np.array(level))))
            lines = [placed(line, self._fine) for line in lines]
            ground = mesh.to_rgba(np.clip([level], mesh.norm.vmin, mesh.norm.vmax))[0]
            ink = "black" if ground[:3] @ LUMINANCE > 0.5 else "white"
            if level == special:
                self._edge(lines)
            else:
                drawn = LineCollection(lines, colors=ink, linewidths=0.6, label=f"_{level:g}")
                self.axes.add_collection(drawn, autolim=False)
            self._label(lines, f"{level:g}", ink, ground)

    def _label(self, lines: list[np.ndarray], text: str, ink: str, ground: np.ndarray) -> None:
        """Once, where it is clear of the frame and of the other labels, and else mid-line."""
        to_panel = self.axes.transScale + self.axes.transLimits
        spots = []
        for line in map(to_panel.transform, lines):
            along = np.cumsum([0, *np.linalg.norm(np.diff(line, axis=0), axis=1)])
            to_end = np.minimum(along, along[-1] - along)
            to_label = np.linalg.norm(line[:, None] - self._labelled, axis=2).min(1, initial=1)
            room = np.min([to_end, *line.T, *(1 - line.T), to_label / 2], axis=0)
            k = np.lexsort((to_end, room.clip(max=AMPLE_ROOM)))[-1]
            if room[k] > DIGIT and to_end[k] > (half := DIGIT * (len(text) / 2 + 1)):
                before, after = np.searchsorted(along, along[k] + np.array([-half, half]))
                spots.append((room[k], line[k], line[after] - line[before]))
        if spots:
            _, spot, (dx, dy) = max(spots, key=lambda found: found[0])
            self._labelled = np.vstack([self._labelled, spot])
            self.axes.text(
                *(spot[0], spot[1], text),
                transform=self.axes.transAxes,
                rotation=(np.degrees(np.arctan2(dy, dx)) + 90) % 180 - 90,
                rotation_mode="anchor",
                transform_rotates_text=True,
                ha="center",
                va="center_baseline",
                fontsize="x-small",
                color=ink,
                bbox={"boxstyle": "round,pad=0.12", "facecolor": ground, "linewidth": 0},
                zorder=5,
            )

    def region(self, inside: xr.DataArray, margins: Sequence[xr.DataArray]) -> None:
        """Dots on the points inside, and the edge: where the first of the margins reaches zero."""
        marked = self._grid(inside).astype(bool)
        size = min(14, 1000 / marked.size)
        self._mark(marked, s=size, color=EDGE_COLOUR, edgecolors="black", linewidths=0.25, zorder=3)
        lines = region_edge([self._between(margin) for margin in margins])
        self._edge([placed(line, self._fine) for line in lines])

    def _mark(self, marked: np.ndarray, **style: Any) -> None:
        rows, columns = np.nonzero(marked)
        if len(rows):  # an empty one that is not clipped would upset the layout
            self.axes.scatter(self.points[0][columns], self.points[1][rows], clip_on=False, **style)

    def _edge(self, lines: list[np.ndarray]) -> None:
        halo = [withStroke(linewidth=2.6, foreground="black")]
        drawn = LineCollection(
            lines, colors=EDGE_COLOUR, linewidths=1.8, path_effects=halo, zorder=4, label="_edge"
        )
        self.axes.add_collection(drawn, autolim=False)

    def _hatch(self, marked: xr.DataArray) -> None:
        xs, ys = self.xs, self.ys
        cells = [
            [(xs[i], ys[j]), (xs[i + 1], ys[j]), (xs[i + 1], ys[j + 1]), (xs[i], ys[j + 1])]
            for j, i in np.argwhere(self._grid(marked))
        ]
        for pattern, colour in (("///", "white"), ("\\\\\\", "black")):
            self.axes.add_collection(
                PolyCollection(
                    cells, facecolors="none", edgecolors=colour, linewidths=0, hatch=pattern
                ),
                autolim=False,
            )


def _cell_edges(points: np.ndarray, scale: Scale) -> np.ndarray:
    padded = np.pad(scale.forward(points), 1, "reflect", reflect_type="odd")
    return scale.inverse((padded[1:] + padded[:-1]) / 2)
