"""The base classes of models, tests and results."""
