"""The picture of which cells of a panel are observed, and which are used."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from panelur.output import plots

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLOURS = {"missing": "#f1f2f4", "observed, not used": "#e8a76b", "used": "#8fb3d6"}


def coverage_figure(name: str, observed: pd.DataFrame, used: pd.DataFrame) -> "Figure":
    figure, (ax,) = plots.new_figure(height=4.8)
    draw_coverage(ax, observed, used)
    figure.suptitle(plots.plain(name))
    return figure


def draw_coverage(ax: "Axes", observed: pd.DataFrame, used: pd.DataFrame) -> None:
    """Draw a row for each unit, the longest first. `used` is a part of `observed`."""
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch

    seen, kept = observed.notna().to_numpy(), used.reindex_like(observed).notna().to_numpy()
    order = np.argsort(-seen.sum(axis=0), kind="stable")
    states = (seen.astype(int) + kept).T[order]
    colours = ListedColormap(list(_COLOURS.values()))
    ax.imshow(states, aspect="auto", cmap=colours, vmin=0, vmax=2, interpolation="nearest")
    if len(order) <= plots.MAX_LABELS:
        ax.hlines(np.arange(len(order) - 1) + 0.5, -0.5, len(seen) - 0.5, color="white", lw=1.5)
    plots.label_periods(ax, observed.index)
    plots.label_units(ax, observed.columns[order])
    if not kept.all():
        patches = [Patch(facecolor=colour, edgecolor=plots.GREY) for colour in _COLOURS.values()]
        ax.legend(patches, list(_COLOURS), loc="lower left", fontsize=8)
    ax.set_title(f"{kept.sum():,} of {seen.sum():,} observed values are used")
