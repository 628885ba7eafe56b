"""The pooled tests of Bai and Ng (2010) on the idiosyncratic parts."""

import numpy as np

from panelur.numerics.arrays import Array, inner
from panelur.numerics.longrun import bartlett_automatic


def pooled_statistics(e: Array, has_trend: bool) -> dict[str, Array]:
    """Return P_a, P_b and PMSB."""
    n, n_units = e.shape[-2] - 1, e.shape[-1]
    past, current = e[..., :-1, :], e[..., 1:, :]
    q = inner(past, past)
    rho = inner(past, current) / q
    u = current - rho[..., None, None] * past
    long_run = bartlett_automatic(u)
    s, w, h = inner(u, u) / (n * n_units), long_run.mean(axis=-1), (long_run**2).mean(axis=-1)
    msb = inner(current, current) / (n_units * n**2)
    root_n = np.sqrt(n_units)
    if has_trend:
        z = root_n * n * (rho - 1 + 3 * s / (n * w))
        return {
            "P_a": z / np.sqrt(36 / 5 * h * s**2 / w**4),
            "P_b": z * np.sqrt(5 / 6 * q * w**3 / (n_units * n**2 * h * s**2)),
            "PMSB": root_n * (msb - w / 6) / np.sqrt(h / 45),
        }
    z = root_n * n * (rho - 1 - n_units * n * (w - s) / (2 * q))
    return {
        "P_a": z / np.sqrt(2 * h / w**2),
        "P_b": z * np.sqrt(q * w / (n_units * n**2 * h)),
        "PMSB": root_n * (msb - w / 2) / np.sqrt(h / 3),
    }
