"""
Does purchasing power parity hold in the OECD, and how fast do deviations from it die out?

Parity holds in the long run if real exchange rates are stationary. All 20 rates are measured
against the dollar, so they share its swings, and tests for independent units do not apply.
"""

import panelur

data = panelur.datasets.load_oecd().set_index(["country", "year"])
formula = "log(rer) ~ 1"

print("1. Is there a unit root, and is it common or country-specific?")
print(panelur.PanicTest.from_formula(formula, data).fit().conclusion)

print("\n2. May one root stand for all countries?")
print(panelur.HomogeneityTest.from_formula(formula, data).fit().conclusion)

print("\n3. How persistent are deviations from parity?")
persistence = panelur.MedianUnbiasedAR.from_formula(formula, data).fit()
print(persistence.summary())

lower, upper = persistence.half_life_conf_int(alpha=0.10).loc["rho"]
limit = "with no upper limit" if upper == float("inf") else f"and at most {upper:.1f}"
print(
    f"\nThe half-life is {persistence.half_life['rho']:.1f} years. With 90% confidence it is at "
    f"least {lower:.1f} years, {limit}."
)
