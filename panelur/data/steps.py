"""Values that are observed only every few periods of the calendar."""

import numpy as np

from panelur.data.calendar import period_name
from panelur.data.panel import Panel
from panelur.errors import PanelError, counted, listing
from panelur.numerics.arrays import row_numbers


def at_own_step(panel: Panel, missing: str) -> Panel:
    """
    Move a panel that is observed every k-th period to a calendar with that step.

    Empty rows between the values give it a finer calendar, and so does one stray period. No test
    could run there, since hardly any two values would follow one another.
    """
    if not panel.has_gaps:
        return panel
    time = row_numbers(panel.n_periods)
    previous = np.maximum.accumulate(np.where(panel.mask, time, -1))[:-1]
    moves = np.bincount((time[1:] - previous)[panel.mask[1:] & (previous >= 0)])
    step = int(moves.argmax())
    if step == 1 or moves[step] < moves.sum() / 2 or moves[1] > moves.sum() / 10:
        return panel
    counts = panel.mask.sum(axis=1)
    first = int(np.bincount(time[:, 0] % step, weights=counts).argmax())
    strays = (time[:, 0] % step != first) & (counts > 0)
    note = f"{panel.name!r} is observed every {step} periods, so that step is one period here."
    if strays.any():
        dates = listing(map(period_name, panel.periods[strays]))
        off = f"{counted(int(counts[strays].sum()), 'value')} in {dates}"
        if missing == "raise":
            raise PanelError(
                f"{panel.name!r} is observed every {step} periods, apart from {off}. Correct such "
                'dates, or leave those values out with missing="keep".'
            )
        note += f" Left out {off}, off that grid."
    values, periods = panel.values[first::step], panel.periods[first::step]
    notes, lost = (*panel.notes, note), int(counts[strays].sum())
    return Panel(values, panel.entities, periods, panel.name, notes, _off_calendar=lost)
