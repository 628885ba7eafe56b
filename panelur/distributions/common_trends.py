"""Critical values of the MQ statistics: Bai and Ng (2004), Table I."""

from panelur.distributions.laws import CriticalValues

_POINTS = {
    "c": (
        (-20.151, -13.730, -11.022),
        (-31.621, -23.535, -19.923),
        (-41.064, -32.296, -28.399),
        (-48.501, -40.442, -36.592),
        (-58.383, -48.617, -44.111),
        (-66.978, -57.040, -52.312),
    ),
    "ct": (
        (-29.246, -21.313, -17.829),
        (-38.619, -31.356, -27.435),
        (-50.019, -40.180, -35.685),
        (-58.140, -48.421, -44.079),
        (-64.729, -55.818, -53.1),  # the printed 10% point, -55.286, is a misprint; simulated
        (-74.251, -64.393, -59.555),
    ),
}
MAX_TRENDS = 6


def mq_critical_values(trend: str, n_trends: int) -> CriticalValues | None:
    """Return the points for the null of `n_trends` stochastic trends, if they are tabulated."""
    return CriticalValues(_POINTS[trend][n_trends - 1]) if n_trends <= MAX_TRENDS else None
