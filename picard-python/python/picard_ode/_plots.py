"""Pictures of results: paths, curves, bands and maps."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ._arrays import Array, Integers
from ._grid import Grid, optional
from ._names import Names
from ._native import Error

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# More paths than this only hide one another.
MAX_PATHS = 200
# So many names are drawn if the user gives none, and get a legend.
MAX_NAMES = 10
# Positive values over this ratio get a logarithmic axis, if they are spread more evenly there.
_DECADES = 100


def chosen_names(names: Names, given: Sequence[str]) -> Sequence[str]:
    """The results to draw: those `given`, with arrays as their elements, or else the first states."""
    return names.expand(given) or names.states[:MAX_NAMES]


def are_timed(each: Iterable[bool]) -> bool:
    """Whether the results of a picture have times, on which `each` of them must agree."""
    kinds = set(each)
    if len(kinds) > 1:
        raise Error("only some of the names have times; plot the others by themselves")
    return True in kinds


def canvas(ax: Axes | None, xlabel: str, names: Sequence[str]) -> Axes:
    """`ax`, or the axes of a new figure, labelled for curves of `names`."""
    if ax is not None and not hasattr(ax, "set_xlabel"):
        raise Error(f"bad `ax`: it is a {type(ax).__name__}; give the axes of one plot, as in `axes[0]`")
    axes: Axes = ax or optional("matplotlib.pyplot").subplots(layout="constrained")[1]
    axes.set_xlabel(xlabel, parse_math=False)
    axes.set_ylabel(names[0] if len(names) == 1 else "")
    return axes


def finish(ax: Axes) -> Axes:
    """Gives `ax` a legend, if several things in it have labels."""
    if 1 < len(ax.get_legend_handles_labels()[0]) <= 2 * MAX_NAMES:
        ax.legend()
    return ax


def scale(values: Array) -> str:
    """The scale that suits an axis with these `values`."""
    low, middle, high = np.nanpercentile(values, [0, 50, 100])
    return "log" if low > 0 and high > _DECADES * low and middle < high / 4 else "linear"


def some(count: int, most: int) -> Integers:
    """At `most` so many places, spread evenly among `count`."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)


def paths(grid: Grid, times: Array, results: dict[str, Array], ax: Axes | None) -> Axes:
    """Each result against the `times`, for some of the runs. Those of a single result are coloured by what varies."""
    ax = canvas(ax, grid.time, list(results))
    count = int(np.prod(grid.shape))
    chosen = some(count, MAX_PATHS)
    for k, (name, values) in enumerate(results.items()):
        points = np.stack([np.broadcast_to(it, values.shape).reshape(count, -1)[chosen] for it in (times, values)], -1)
        lines = optional("matplotlib.collections").LineCollection(points, label=name, linewidths=1.5 - (count > 9) / 2)
        ax.add_collection(lines)
        if len(results) == 1 and len(grid.inputs) == 1 and count > 1:
            ((varied, by),) = grid.inputs.items()
            lines.set_array(np.broadcast_to(by, grid.shape).ravel()[chosen])
            lines.set_norm(scale(by))
            ax.figure.colorbar(lines, ax=ax, label=varied)
        else:
            lines.set(color=f"C{k}", alpha=max(0.2, len(chosen) ** -0.25))
    ax.autoscale_view()
    return finish(ax)


def over_inputs(grid: Grid, results: dict[str, Array], ax: Axes | None) -> Axes:
    """Results without times: against the one axis that varies, or the first of them as a map over two."""
    axes = [k for k, length in enumerate(grid.shape) if length > 1]
    if len(axes) not in (1, 2):
        raise Error(
            f"the shape {grid.shape} makes no curve and no map; give `t_eval` for paths, or plot a part of `to_xarray()`"
        )
    x_name, x = grid.along(axes[-1])
    if len(axes) == 1:
        ax = canvas(ax, x_name, list(results))
        is_curve = bool(np.all(np.diff(x) > 0) or np.all(np.diff(x) < 0))
        for name, values in results.items():
            ax.plot(x, values.ravel(), "-" if is_curve else ".", label=name)
    else:
        (y_name, y), (name, values) = grid.along(axes[0]), next(iter(results.items()))
        ax = canvas(ax, x_name, [y_name])
        rows, columns = (order[np.isfinite(it[order])] for it in (y, x) for order in [np.argsort(it)])
        x, y = x[columns], y[rows]
        mesh = ax.pcolormesh(x, y, values.squeeze()[np.ix_(rows, columns)], rasterized=True)
        ax.figure.colorbar(mesh, ax=ax, label=name)
        ax.set_yscale(scale(y))
        ax.set_ylim(y.min(), y.max())
    ax.set_xscale(scale(x))
    if len(axes) == 2:
        ax.set_xlim(x.min(), x.max())
    return finish(ax)


def band(ax: Axes, x: Array, bounds: Sequence[Array], label: str) -> None:
    """The middle one of `bounds` as a line, with a shade between the other two."""
    order = np.argsort(x)
    low, middle, high = (values.ravel()[order] for values in bounds)
    (line,) = ax.plot(x[order], middle, label=label)
    ax.fill_between(x[order], low, high, color=line.get_color(), alpha=0.25, linewidth=0)


def measurements(ax: Axes, rows: Mapping[str, Array], color: Any) -> None:
    """Draws some of a fit's predictions as their measurements, each with a bar of one sigma. A censored one is hollow."""
    t, y, sigma, residual = (rows[key] for key in ("t", "measured", "sigma", "residual"))
    is_known = ~np.isnan(residual)
    # Only errors that are not logarithmic have a residual that is the plain difference.
    is_linear = np.isclose(residual * sigma, y - rows["predicted"], rtol=1e-9, atol=0)
    bars = np.where(is_linear, sigma, np.abs(y * np.expm1(np.minimum(sigma, 10) * np.array([[-1], [1]]))))
    ax.errorbar(t[is_known], y[is_known], bars[:, is_known], fmt="o", markersize=4, color=color)
    ax.plot(t[~is_known], y[~is_known], "o", markersize=4, color=color, fillstyle="none")
