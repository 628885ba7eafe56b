"""Power curves."""

from typing import TYPE_CHECKING

import pandas as pd

from panelur.errors import PanelError, check_choice, listing
from panelur.output import plots

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FIGURES = ("measure", "value", "se", "replications")


def plot_power(
    results: pd.DataFrame, x: str, *, by: str | None = None, size_adjusted: bool = False
) -> "Figure":
    """
    Draw rejection rates against one label of a study, with bands of two standard errors.

    Parameters
    ----------
    results : DataFrame
        From :func:`run_study`, perhaps filtered. Rows that differ in anything but `x` and `by`
        get lines of their own.
    x : str
        The label on the horizontal axis.
    by : str, optional
        A label with a picture for each of its values.
    size_adjusted : bool
        Draw size-adjusted power instead of size and power.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import panelur
    >>> from panelur.simulation import Process, Roots, grid, plot_power, run_study
    >>> designs = grid(lambda root: Process(10, 50, [Roots(root)]), root=[1, 0.95, 0.9])
    >>> table = run_study(designs, panelur.BreitungTest, inference="asymptotic", replications=200)
    >>> figure = plot_power(table, x="root")
    """
    labels = [name for name in results.columns if name not in _FIGURES]
    for option, label in {"x": x, "by": by or x}.items():
        check_choice(option, label, labels)
    wanted = ["size_adjusted_power"] if size_adjusted else ["size", "power", "rejection_rate"]
    rates = results[results["measure"].isin(wanted)]
    if rates.empty:
        raise PanelError(
            f"The results have no {listing(wanted)}. Check the filter and size_adjusted."
        )
    varying = [name for name in labels if name not in (x, by) and rates[name].nunique() > 1]
    panels = list(rates.groupby(by, sort=False)) if by else [("", rates)]
    figure, axes = plots.new_figure(len(panels))
    lines = {}
    styles: dict[str, int] = {}
    for ax, (value, panel) in zip(axes, panels, strict=True):
        for key, curve in panel.sort_values(x, kind="stable").groupby(varying or ["statistic"]):
            name = plots.plain(listing(key))
            k = styles.setdefault(name, len(styles))
            colour, dash = f"C{k % 10}", ("-", "--", ":")[k // 10 % 3]
            places = curve[x] if curve[x].dtype.kind in "biuf" else curve[x].map(plots.plain)
            (lines[name],) = ax.plot(places, curve["value"], dash, marker="o", ms=3, color=colour)
            low, high = (curve["value"] + sign * 2 * curve["se"] for sign in (-1, 1))
            ax.fill_between(places, low, high, color=colour, alpha=0.15, lw=0)
        ax.axhline(rates["alpha"].iloc[0], color=plots.GREY, linewidth=0.8)
        ax.set(
            xlabel=plots.plain(x),
            ylim=(0, 1.02),
            title=plots.plain(f"{by} = {value!s}") if by else "",
        )
    axes[0].set_ylabel("size-adjusted power" if size_adjusted else "rejection rate")
    plots.add_legend(axes[-1], list(lines.values()), list(lines))
    return figure
