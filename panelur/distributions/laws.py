"""Textbook laws with the interface of frozen scipy.stats laws, without its import time."""

from dataclasses import dataclass
from typing import Any, Protocol

import scipy


class Law(Protocol):
    """What an asymptotic p-value needs. Any frozen scipy.stats distribution will do."""

    def cdf(self, x: Any, /) -> Any: ...
    def sf(self, x: Any, /) -> Any: ...
    def ppf(self, q: Any, /) -> Any: ...
    def isf(self, q: Any, /) -> Any: ...


@dataclass(frozen=True)
class Normal:
    """The normal law."""

    loc: float = 0.0
    scale: float = 1.0

    def cdf(self, x: Any) -> Any:
        return scipy.special.ndtr((x - self.loc) / self.scale)

    def sf(self, x: Any) -> Any:
        return scipy.special.ndtr((self.loc - x) / self.scale)

    def ppf(self, q: Any) -> Any:
        return self.loc + self.scale * scipy.special.ndtri(q)

    def isf(self, q: Any) -> Any:
        return self.loc - self.scale * scipy.special.ndtri(q)

    def stats(self) -> tuple[float, float]:
        return self.loc, self.scale**2


@dataclass(frozen=True)
class ChiSquare:
    """The chi-square law."""

    df: float

    def cdf(self, x: Any) -> Any:
        return scipy.special.chdtr(self.df, x * (x > 0))

    def sf(self, x: Any) -> Any:
        return scipy.special.chdtrc(self.df, x * (x > 0))

    def ppf(self, q: Any) -> Any:
        return scipy.special.chdtri(self.df, 1 - q)

    def isf(self, q: Any) -> Any:
        return scipy.special.chdtri(self.df, q)

    def stats(self) -> tuple[float, float]:
        return self.df, 2 * self.df


@dataclass(frozen=True)
class StudentT:
    """Student's t law."""

    df: float

    def cdf(self, x: Any) -> Any:
        return scipy.special.stdtr(self.df, x)

    def sf(self, x: Any) -> Any:
        return scipy.special.stdtr(self.df, -x)

    def ppf(self, q: Any) -> Any:
        return scipy.special.stdtrit(self.df, q)

    def isf(self, q: Any) -> Any:
        return -scipy.special.stdtrit(self.df, q)

    def stats(self) -> tuple[float, float]:
        return 0.0, self.df / (self.df - 2)


@dataclass(frozen=True)
class CriticalValues:
    """A law known only by its published 1%, 5% and 10% points, which give no p-value."""

    points: tuple[float, ...]


NORMAL = Normal()
