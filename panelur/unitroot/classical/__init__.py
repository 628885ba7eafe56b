"""The classical tests: statistics as in R's plm or Stata, with p-values that hold their level."""
