"""Batched array algebra on panels of shape (..., T, N). No pandas and no labels."""
