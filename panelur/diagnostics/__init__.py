"""Diagnostics of dependence between units."""
