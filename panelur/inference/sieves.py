"""
Fitting the sign-flip bootstrap of each null hypothesis to a panel.

Common and own shocks can have different dynamics, and a filter for each unit cannot reproduce
the lagged dependence between units that this creates. So the principal components and the units'
remainders each get their own filter.
"""

import numpy as np

from panelur.distributions.median import invert_quantile
from panelur.inference.filters import fit_filters
from panelur.inference.samplers import Filtered, SignFlip
from panelur.numerics.adf import LagRule
from panelur.numerics.arrays import (
    Array,
    carried_forward,
    difference,
    first_observed,
    is_ragged,
    root_mean_square,
)
from panelur.numerics.autoregression import fit_ar, whiten
from panelur.numerics.components import (
    cautious_max_factors,
    count_factors,
    decompose,
)
from panelur.numerics.deterministic import Deterministic
from panelur.numerics.factors import less_common
from panelur.numerics.pooled import lag_and_lead
from panelur.numerics.serial import changing_volatility


def unit_root_sieve(y: Array, orders: Array, terms: Deterministic, rule: LagRule) -> SignFlip:
    """Fit the component sieve of the null that every unit has a unit root."""
    split_cancels = not orders.any() and not is_ragged(y)
    k = 0 if split_cancels else _components_to_filter(terms.changes(y))
    return _sieve(y, orders, terms, rule, k, shared_signs=True)


def independence_sieve(y: Array, orders: Array, terms: Deterministic, rule: LagRule) -> SignFlip:
    """Fit the sieve of the null that the units are independent: each has its own signs."""
    return _sieve(y, orders, terms, rule, 0, shared_signs=False)


def _components_to_filter(x: Array) -> int:
    """Add a spare to BIC3's count: that costs little, and a missed component ruins the level."""
    k = min(count_factors(x, cautious_max_factors(x)) + 1, min(x.shape) - 1)
    if k < 2:
        return k
    z = np.nan_to_num(x / root_mean_square(x))
    return min(k, int(np.linalg.matrix_rank(z, 1e-6)))  # units may be copies of each other


def _sieve(
    y: Array, orders: Array, terms: Deterministic, rule: LagRule, k: int, shared_signs: bool
) -> SignFlip:
    parts = decompose(y, terms, k, standardize=True)
    # Unweighted, a volatile stretch makes the filters noisy, and the tests over-reject.
    volatility = changing_volatility(parts.x) if orders.any() else None
    common_orders = np.full(k, orders.max())
    if k and rule.criterion:
        most = np.full(k, rule.orders.max())
        common_orders = LagRule(most, rule.criterion).choose(parts.factors, terms)
    own, common = fit_filters(
        parts.z * parts.scale, orders, difference(parts.factors), common_orders, terms, volatility
    )
    loadings = parts.loadings * parts.scale.T

    # A unit that enters late starts from wherever the draw's factors have got to by then.
    level = terms.without_drift(y)
    offset = (y - level) + first_observed(less_common(level, parts.factors, loadings))
    moves = difference(carried_forward(parts.idiosyncratic)) * parts.scale
    jumps = np.where(np.isnan(parts.z), np.nan_to_num(moves), 0.0)
    return SignFlip(own, common, loadings, offset, jumps if jumps.any() else None, shared_signs)


def stationary_sieve(y: Array, terms: Deterministic) -> SignFlip:
    """Fit the bootstrap of the null that the components and remainders are stationary AR(1)."""
    # Components of the levels would pick out the most persistent noise, so take the differences'.
    parts = decompose(y, terms, _components_to_filter(terms.changes(y)), standardize=True)
    own = _stationary_ar1(terms.remove(parts.idiosyncratic * parts.scale), terms.size)
    common = _stationary_ar1(terms.remove(parts.factors), terms.size)
    return SignFlip(own, common, parts.loadings * parts.scale.T, _hidden(y))


def _stationary_ar1(e: Array, n_terms: int) -> Filtered:
    """Correct each column's root for its bias, and keep it clear of one."""
    if e.shape[1] == 0:
        return Filtered(np.zeros((0, 0)), e)
    lengths = (~np.isnan(e)).sum(axis=0)
    root = np.nan_to_num(fit_ar(e, np.ones(len(lengths), dtype=int)))
    corrected = root + (n_terms + (n_terms + 2) * root) / lengths
    cap = 1 - lengths**-0.5
    return Filtered(np.clip(corrected, -cap, cap), _ar1_residuals(e, root))


def common_root(y: Array, terms: Deterministic) -> float:
    """Return the median-unbiased root of the pooled regression, at the units' mean length."""
    past, current = lag_and_lead(y, terms)
    slope = np.nansum(past * current) / np.nansum(np.where(np.isnan(current), np.nan, past**2))
    length = round((~np.isnan(y)).sum(axis=0).mean())
    return float(invert_quantile(slope, length, y.shape[1], terms.code))


def common_root_sieve(y: Array, root: float, terms: Deterministic) -> SignFlip:
    """Fit the bootstrap of the null that every unit is an AR(1) with this root."""
    n_periods, n_units = y.shape
    roots = np.full((1, n_units), root)
    own = Filtered(roots, _ar1_residuals(terms.remove(y), roots))
    no_components = Filtered(np.zeros((0, 0)), np.zeros((n_periods, 0)))
    return SignFlip(own, no_components, np.zeros((n_units, 0)), _hidden(y))


def _ar1_residuals(e: Array, roots: Array) -> Array:
    return np.where(np.isnan(e), 0.0, whiten(np.nan_to_num(e), roots))


def _hidden(y: Array) -> Array:
    return np.where(np.isnan(y), np.nan, 0.0)
