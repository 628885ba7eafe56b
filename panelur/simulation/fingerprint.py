"""A digest of a specification that changes whenever the user's code or parameters do."""

import hashlib
import types
from collections.abc import Mapping
from functools import partial
from numbers import Real
from typing import Any

import numpy as np


def fingerprint(specification: object) -> str:
    return hashlib.sha256(repr(_plain(specification, ())).encode()).hexdigest()


def _is_library(value: Any) -> bool:
    package = str(getattr(value, "__module__", "")).partition(".")[0]
    return package in (
        "panelur",
        "numpy",
        "scipy",
        "pandas",
        "statsmodels",
        "builtins",
        "abc",
        "typing",
    )


def _names(code: types.CodeType) -> set[str]:
    inner = (_names(const) for const in code.co_consts if isinstance(const, types.CodeType))
    return set(code.co_names).union(*inner)


def _plain(value: Any, path: tuple[int, ...]) -> Any:
    """Reduce a value to builtins whose repr holds no address. `path` stops cycles."""
    if value is None or isinstance(value, str | bytes | bool):
        return value
    if isinstance(value, Real):  # 1 and 1.0 are one parameter
        return str(value).removesuffix(".0")
    if id(value) in path:
        return "cycle"
    inside = partial(_plain, path=(*path, id(value)))
    if isinstance(value, Mapping):
        return sorted((str(key), inside(item)) for key, item in value.items())
    if isinstance(value, set | frozenset):
        return sorted(repr(inside(item)) for item in value)
    if isinstance(value, list | tuple):
        return [inside(item) for item in value]
    if isinstance(value, types.ModuleType):
        return value.__name__
    if isinstance(value, type | types.FunctionType) and _is_library(value):
        return value.__qualname__
    if isinstance(value, type):
        own = {n: v for n, v in vars(value).items() if not n.startswith("__") or callable(v)}
        return value.__qualname__, inside(value.__bases__), inside(own)
    if isinstance(value, types.FunctionType):
        used = {
            name: value.__globals__[name]
            for name in _names(value.__code__) & set(value.__globals__)
        }
        captured = [cell.cell_contents for cell in value.__closure__ or ()]
        return inside([value.__code__, value.__defaults__, value.__kwdefaults__, used, captured])
    if isinstance(value, types.CodeType):
        return value.co_code, value.co_names, inside(value.co_consts)
    if isinstance(value, partial):
        return inside([value.func, value.args, value.keywords])
    if isinstance(value, property | staticmethod | classmethod | types.MethodType):
        return inside([getattr(value, name, None) for name in ("fget", "__func__", "__self__")])
    if hasattr(value, "__array__"):
        return inside(np.asarray(value).tolist())
    if hasattr(value, "dist") and hasattr(value, "kwds"):  # a frozen scipy law
        return value.dist.name, inside([value.args, value.kwds])
    state = getattr(value, "__dict__", None)
    return (inside(type(value)), inside(state)) if state else repr(value)
