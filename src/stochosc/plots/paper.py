"""The six figures of Pérez-Cervera et al. (2023), from the sweeps of config/paper.yaml."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from stochosc.plots import point as draw
from stochosc.plots.point import OMEGA
from stochosc.plots.style import COLOURS, new_figure, save, symbol, themed
from stochosc.results import open_cell

MODELS = {"harmonic": "harmonic", "stuart_landau": "Stuart-Landau", "snic": "SNIC"}
MODEL_COLOURS = dict(zip(MODELS, (COLOURS[2], COLOURS[4], COLOURS[0]), strict=True))
REGIMES = ("coherent", "noisy")
TAU = r"$\tau$"


def draw_figures(results: Path, files: list[Path]) -> None:
    with themed():
        figures = [_models(results, regime) for regime in REGIMES]
        figures += [make(results) for make in (_collapse, _susceptibilities, _pairs, _overlaps)]
        for figure, file in zip(figures, files, strict=True):
            save(figure, file, dpi=100)


def _models(results: Path, regime: str) -> Figure:
    figure, grid = new_figure(4, 3, 3.8, 2.7)
    for row, letter, (name, title) in zip(grid, "abc", MODELS.items(), strict=False):
        point = open_cell(results / "single", model=f"{name}_{regime}")
        spectrum, colour = point["spectrum"], MODEL_COLOURS[name]
        draw.phase_portrait(row[0], point["modes"], spectrum, samples=90)
        row[0].set_title(f"{letter}: {title}", loc="left")
        row[1].plot(spectrum["time"], spectrum["trajectory"][:, 0, 0], color=colour)
        row[1].set(xlabel="$t$", ylabel=symbol(spectrum["variable"].values[0]))
        draw.eigenvalues(row[2], point["modes"])
        first = spectrum.isel(direction=0)
        positive = first.sel(wide_omega=slice(0, 2.4 if regime == "coherent" else 1.5))
        for axes in grid[3, :2]:
            draw.measured(
                axes,
                positive,
                "raw_spectrum",
                every=1,
                color=colour,
                marker="",
                linestyle="-",
                label=title,
            )
        early = first.sel(fine_lag=slice(0, 3 / -float(point["modes"]["mu1"]) + 10))
        draw.measured(
            grid[3, 2], early, "raw_correlation", every=1, color=colour, marker="", linestyle="-"
        )
    grid[3, 0].set_title("d: the first variable", loc="left")
    grid[3, 0].set(xlabel=OMEGA, ylabel=r"$S_x(\omega)$")
    grid[3, 0].legend()
    grid[3, 1].set(xlabel=OMEGA, ylabel=r"$S_x(\omega)$", yscale="log", ylim=(1e-3, None))
    grid[3, 2].set(xlabel=TAU, ylabel=r"$C_x(\tau)$")
    return figure


def _collapse(results: Path) -> Figure:
    figure, grid = new_figure(2, 2, 4.6, 3)
    for row, letter, regime in zip(grid, "ab", REGIMES, strict=True):
        for k, (name, title) in enumerate(MODELS.items()):
            spectrum = open_cell(results / "single", model=f"{name}_{regime}")["spectrum"]
            style = {"color": MODEL_COLOURS[name], "marker": "os^"[k], "markersize": 4}
            draw.measured(row[0], spectrum, "spectrum", offset=k, label=title, **style)
            first = spectrum.isel(mode=0).sel(fine_lag=slice(0, 4.5 * float(spectrum["lag"][4])))
            draw.measured(row[1], first, "mode_correlation", offset=k, **style)
        row[0].plot(
            spectrum["omega"],
            spectrum["spectrum_theory"],
            color="black",
            zorder=0,
            label="Lorentzian",
        )
        row[1].plot(
            first["fine_lag"], first["mode_correlation_theory"].real, color="black", zorder=0
        )
        row[0].set(xlabel=OMEGA, ylabel=r"$S_1(\omega)$")
        row[1].set(xlabel=TAU, ylabel=r"Re $C_1(\tau)$")
        row[0].set_title(f"{letter}: {regime}", loc="left")
    grid[0, 0].legend()
    return figure


def _susceptibilities(results: Path) -> Figure:
    figure, grid = new_figure(3, 2, 4.6, 2.7)
    for row, letter, (name, title) in zip(grid, "abc", MODELS.items(), strict=True):
        response = open_cell(results / "forced", model=f"{name}_noisy")["response"]
        for k, forcing in enumerate(["v"] if name == "harmonic" else response["forcing"].values):
            one = response.sel(forcing=forcing)
            size, error = abs(one["susceptibility"]), one["susceptibility_se"]
            one = one.assign(
                power=size**2,
                power_se=2 * size * error,
                angle=one["susceptibility"],
                angle_se=error / size,
            )
            theory, omega = one["susceptibility_theory"].values, one["omega"]
            reference = np.angle(theory[len(theory) // 2])

            def angle(values: np.ndarray, reference: float = reference) -> np.ndarray:
                return reference + np.angle(values * np.exp(-1j * reference))

            row[0].plot(
                omega, np.abs(theory) ** 2, color=COLOURS[k], label=f"force on {symbol(forcing)}"
            )
            row[1].plot(omega, angle(theory), color=COLOURS[k])
            draw.measured(row[0], one, "power", offset=k, color=COLOURS[k])
            draw.measured(row[1], one, "angle", angle, offset=k, color=COLOURS[k])
        row[0].set(xlabel=OMEGA, ylabel=r"$|\chi(\omega)|^2$")
        row[1].set(xlabel=OMEGA, ylabel=r"arg $\chi(\omega)$")
        row[0].set_title(f"{letter}: {title}", loc="left")
        row[0].legend()
    return figure


def _pairs(results: Path) -> Figure:
    figure, grid = new_figure(3, 2, 4.8, 3)
    cells: list[tuple[str, str, dict[str, object]]] = [
        ("a: harmonic, positions (line: all orders)", "harmonic_pair", {}),
        ("harmonic", "harmonic_pair", {}),
        ("b: Stuart-Landau, partner's $b$ = −0.25", "detuned_pair", {"partner_b": -0.25}),
        ("partner's $b$ = −0.1", "detuned_pair", {"partner_b": -0.1}),
        ("c: SNIC, coherent", "snic_pair", {"model": "snic_coherent"}),
        ("SNIC, excitable", "snic_pair", {"model": "snic_noisy"}),
    ]
    for axes, (title, sweep, cell) in zip(grid.flat, cells, strict=True):
        pair = open_cell(results / sweep, **cell)["coupling"]
        axes.set_title(title, loc="left")
        axes.set(xlabel=OMEGA, ylabel=r"$S_{1,yx}(\omega)$")
        if axes is grid[0, 0]:
            draw.complex_curve(axes, pair, "raw_cross_spectrum_all_orders", "raw_cross_spectrum", 2)
            axes.set_ylabel(r"$S_{yx}(\omega)$")
            continue
        draw.complex_curve(
            axes,
            pair,
            "cross_spectrum_modes",
            "cross_spectrum",
            2 if sweep != "detuned_pair" else 3,
        )
        if axes is grid[0, 1]:
            axes.plot(
                pair["omega"],
                pair["cross_spectrum_all_orders"].real,
                ":",
                color="black",
                label="all orders",
            )
        if sweep == "snic_pair":
            one = pair["cross_spectrum_by_modes"].sel(terms=1).real
            axes.plot(
                pair["omega"],
                one,
                "--",
                color="black",
                linewidth=0.9,
                label="one mode (solid: five)",
            )
        axes.legend(fontsize="small")
    return figure


def _overlaps(results: Path) -> Figure:
    figure, grid = new_figure(2, 3, 3.9, 3)
    for row, letter, regime in zip(grid, "ab", REGIMES, strict=True):
        point = open_cell(results / "single", model=f"snic_{regime}")
        draw.eigenvalues(row[0], point["modes"])
        row[0].set_title("")
        row[0].set_title(f"{letter}: SNIC, {regime}", loc="left")
        for k, number in enumerate(point["spectrum"]["mode"].values):
            one = point["spectrum"].sel(mode=number, wide_omega=slice(-1, 3))
            value, every = (
                point["modes"]["eigenvalue"].sel(mode=number).item(),
                one.sizes["wide_omega"] // 60,
            )
            row[0].plot(value.real, value.imag, "o", color=COLOURS[k], markersize=7)
            row[1].plot(
                one["wide_omega"],
                one["mode_spectrum_theory"],
                color=COLOURS[k],
                label=f"$S_{number}$",
            )
            draw.measured(row[1], one, "mode_spectrum", every=every, color=COLOURS[k])
            if k:
                row[2].plot(
                    one["wide_omega"],
                    abs(one["mode_cross_spectrum_theory"]),
                    color=COLOURS[k],
                    label=f"$|S_{{1,{number}}}|$",
                )
                draw.measured(row[2], one, "mode_cross_spectrum", np.abs, every, color=COLOURS[k])
        row[1].set(xlabel=OMEGA, ylabel="power spectrum")
        row[2].set(xlabel=OMEGA, ylabel="cross-spectrum")
        for axes in row[1:]:
            axes.legend()
    return figure
