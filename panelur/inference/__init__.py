"""Null samplers, batching, seeds, workers, p-values and multiple testing."""
