"""The pictures of the report. Each draws on the axes that it is given."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from panelur.diagnostics.dependence import pairwise_correlations
from panelur.dynamic.results import half_life
from panelur.numerics.deterministic import Deterministic
from panelur.output import plots

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_DRAWN = 600


def sample(wide: pd.DataFrame) -> pd.DataFrame:
    """Keep evenly spaced units of a panel too wide to draw."""
    keep = np.linspace(0, wide.shape[1] - 1, min(wide.shape[1], MAX_DRAWN)).astype(int)
    return wide.iloc[:, keep]


def coverage(ax: "Axes", wide: pd.DataFrame) -> None:
    from matplotlib.colors import ListedColormap

    seen = wide.notna().T
    seen = seen.iloc[np.argsort(-seen.sum(axis=1).to_numpy(), kind="stable")]
    colours = ListedColormap(["#f1f2f4", "#8fb3d6"])
    ax.imshow(seen, aspect="auto", cmap=colours, vmin=0, vmax=1, interpolation="nearest")
    if len(seen) <= plots.MAX_LABELS:
        ax.hlines(np.arange(len(seen) - 1) + 0.5, -0.5, len(wide) - 0.5, color="white", lw=1.5)
    plots.label_periods(ax, wide.index)
    plots.label_units(ax, seen.index)
    ax.set_title(f"Coverage: {seen.to_numpy().sum():,} of {seen.size:,} cells")


def correlations(ax: "Axes", wide: pd.DataFrame, trend: str) -> None:
    """Map the correlations of the differences, the most connected units first."""
    r, overlap = pairwise_correlations(Deterministic(trend).changes(wide.to_numpy()), slice(None))
    order = np.argsort(-r.sum(axis=0), kind="stable")
    shown = np.where(overlap >= 2, r, np.nan)[np.ix_(order, order)]
    image = ax.imshow(shown, cmap="RdBu_r", vmin=-1, vmax=1, interpolation="nearest")
    plots.label_units(ax, wide.columns[order])
    ax.set_xticks([])
    ax.set_xlabel("the same units, in the same order")
    ax.set_title("Correlation of the differences")
    ax.figure.colorbar(image, ax=ax, shrink=0.8)


def power_curve(ax: "Axes", power: "pd.Series[float]", alpha: float) -> None:
    lives = half_life(power.index.to_numpy())
    ax.plot(power.index, power, "o-", color=plots.BLUE)
    ax.axhline(alpha, color=plots.GREY, linewidth=0.8)
    labels = [f"{root:g}\n({life:.0f})" for root, life in zip(power.index, lives, strict=True)]
    ax.set_xticks(power.index, labels)
    ax.set(xlabel="root (half-life in periods)", ylabel="chance of rejecting", ylim=(0, 1.03))
    ax.set_title("What this panel could have shown")
