"""The unit root tests, one module per method."""
