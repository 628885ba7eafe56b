"""Null laws and published tables."""
