"""
A digest of a specification that changes when the user's code or parameters do.

It names a study's blocks. No digest can see everything that code depends on, so a stored block is
also checked by running its first replications again.
"""

import hashlib
import re
import sys
import sysconfig
import types
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import is_dataclass
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

_INSTALLED = tuple({sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")})


def fingerprint(specification: object) -> str:
    return hashlib.sha256(repr(_Reducer().plain(specification)).encode()).hexdigest()


def _is_library(module_name: str) -> bool:
    """Tell installed code, which is known by its name, from the user's, which is read."""
    if module_name.partition(".")[0] in ("panelur", *sys.builtin_module_names):
        return True
    path = getattr(sys.modules.get(module_name), "__file__", None)
    return module_name != "__main__" and path is not None and path.startswith(_INSTALLED)


def _names(code: types.CodeType) -> set[str]:
    inner = (_names(const) for const in code.co_consts if isinstance(const, types.CodeType))
    return set(code.co_names).union(*inner)


class _Reducer:
    """Reduces values to builtins whose repr holds no address."""

    def __init__(self) -> None:
        self._open: list[int] = []
        self._code: dict[int, Any] = {}  # each function and class is read once, however often used

    def plain(self, value: Any) -> Any:
        if value is None or isinstance(value, str | bytes | bool):
            return value
        if isinstance(value, Real):  # 1 and 1.0 are one parameter
            return str(value).removesuffix(".0")
        if id(value) in self._open:
            return "cycle"
        if id(value) in self._code:
            return self._code[id(value)][1]
        self._open.append(id(value))
        reduced = self._reduce(value)
        self._open.pop()
        if isinstance(value, type | types.FunctionType):
            reduced = hashlib.sha256(repr(reduced).encode()).hexdigest()
            self._code[id(value)] = value, reduced
        return reduced

    def _reduce(self, value: Any) -> Any:
        if isinstance(value, Mapping):
            return sorted(((str(key), self.plain(item)) for key, item in value.items()), key=repr)
        if isinstance(value, set | frozenset):
            return sorted(repr(self.plain(item)) for item in value)
        if isinstance(value, list | tuple):
            return [self.plain(item) for item in value]
        if isinstance(value, types.ModuleType):
            return value.__name__
        if isinstance(value, type | types.FunctionType) and _is_library(str(value.__module__)):
            return value.__qualname__
        if isinstance(value, type):
            own = {n: v for n, v in vars(value).items() if not n.startswith("__") or callable(v)}
            return value.__qualname__, self.plain(value.__bases__), self.plain(own)
        if isinstance(value, types.FunctionType):
            return self._function(value)
        if isinstance(value, types.CodeType):
            return value.co_code, value.co_names, self.plain(value.co_consts)
        if isinstance(value, partial):
            return self.plain([value.func, value.args, value.keywords])
        if isinstance(value, property | staticmethod | classmethod | types.MethodType):
            return self.plain(
                [getattr(value, name, None) for name in ("fget", "__func__", "__self__")]
            )
        return self._instance(value)

    def _function(self, function: types.FunctionType) -> Any:
        names = _names(function.__code__)
        used = {name: function.__globals__[name] for name in names & set(function.__globals__)}
        captured = []
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # a variable that is not yet assigned
                captured.append(cell.cell_contents)
        imported = [sys.modules[name] for name in sorted(names) if name in sys.modules]
        modules = _attributes_of_modules([*used.values(), *captured, *imported], names)
        defaults = function.__defaults__, function.__kwdefaults__
        return self.plain([function.__code__, defaults, vars(function), used, captured, modules])

    def _instance(self, value: Any) -> Any:
        if hasattr(value, "__array__"):
            array = np.asarray(value)
            if array.dtype.kind not in "biuf":
                return self.plain(array.tolist())
            return array.shape, hashlib.sha256(array.astype(float).tobytes()).hexdigest()
        if hasattr(value, "dist") and hasattr(value, "kwds"):  # a frozen scipy law
            return value.dist.name, self.plain([value.args, value.kwds])
        if hasattr(value, "__wrapped__"):  # such as a cached function
            return self.plain(value.__wrapped__)
        kind = type(value)
        if _is_library(kind.__module__) and not (
            is_dataclass(value) or kind is types.SimpleNamespace
        ):
            # The state of a logger or a random generator is endless, and differs in every process.
            return kind.__qualname__, re.sub("0x[0-9a-fA-F]+", "", repr(value))
        slots = (name for base in kind.__mro__ for name in getattr(base, "__slots__", ()))
        state = {name: getattr(value, name, None) for name in slots}
        state |= getattr(value, "__dict__", {})
        return self.plain(kind), self.plain(state)


def _attributes_of_modules(values: list[Any], names: set[str]) -> dict[str, Any]:
    """Return what code that mentions these names can reach in the user's own modules."""
    found: dict[str, Any] = {}
    waiting = list(values)
    while waiting:
        module = waiting.pop()
        if isinstance(module, types.ModuleType) and not _is_library(module.__name__):
            for name in names & set(vars(module)):
                if (key := f"{module.__name__}.{name}") not in found:
                    found[key] = vars(module)[name]
                    waiting.append(found[key])
    return found
