"""Notes on assumptions that the data seem to violate."""

from collections.abc import Iterator

from panelur.numerics.arrays import Array, difference
from panelur.numerics.deterministic import Deterministic
from panelur.numerics.serial import pooled_autocorrelation, share_drifting

SERIAL = "serially correlated"


def serial_correlation(u: Array, centred: bool, what: str, consequence: str) -> Iterator[str]:
    """Warn of first-order autocorrelation that is both significant and large enough to matter."""
    correlation, t = pooled_autocorrelation(u, centred)
    if abs(t) > 1.96 and abs(correlation) > 0.1:
        yield (
            f"The {what} are {SERIAL} (mean first autocorrelation {correlation:.2f}). {consequence}"
        )


def omitted_terms(y: Array, terms: Deterministic) -> Iterator[str]:
    """Warn when most units drift and the model has no trend."""
    if not terms.has_trend and (share := share_drifting(difference(y))) > 0.5:
        yield (
            f"The series drift (the mean change is far from zero in {share:.0%} of the units), "
            'but the model has no trend. Consider "~ 1 + trend", or trend="ct".'
        )
