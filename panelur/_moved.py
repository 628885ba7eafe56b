"""The former names of modules, under which pickles of release 0.1.0 look for their classes."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

_MOVED = {
    "panelur.base.outcome": "panelur.base.results_of_tests",
    "panelur.base.unit_tests": "panelur.base.results_of_tests",
    "panelur.base.factors": "panelur.base.principal_components",
}


class _Former(ModuleType):
    """Stands for a module without importing it until a class is looked up."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):  # tools that scan sys.modules ask for these
            raise AttributeError(name)
        return getattr(import_module(_MOVED[self.__name__]), name)


sys.modules.update({name: _Former(name) for name in _MOVED})
