"""Reading a model's options from the signatures of its classes."""

import inspect
from functools import cache
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from panelur.base.model import PanelModel


def is_built_in(definition: Any) -> bool:
    """Tell a class or method of this library from a user's."""
    return str(getattr(definition, "__module__", "")).startswith("panelur.")


def built_in_base(kind: "type[PanelModel]") -> "type[PanelModel]":
    """Return the class itself if it is ours, or else the one of ours that it extends."""
    return next(base for base in kind.__mro__ if is_built_in(base))


def option_names(kind: "type[PanelModel]") -> list[str]:
    """Return the keywords that a class takes, its parents' included."""
    names: dict[str, None] = {}
    for base in reversed(kind.__mro__):
        if base is not object and "__init__" in vars(base):
            own, passes_on = _keywords(vars(base)["__init__"])
            names = (names if passes_on else {}) | dict.fromkeys(own)
    if kind.traits.lags != "selected":
        names.pop("max_lags", None)
    return list(names)


@cache
def _keywords(initialiser: Any) -> tuple[list[str], bool]:
    _, *parameters = inspect.signature(initialiser).parameters.values()
    named = [p.name for p in parameters[1:] if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
    return named, any(p.kind is p.VAR_KEYWORD for p in parameters)


def options_of(model: "PanelModel", kind: "type[PanelModel]") -> dict[str, Any]:
    """Return the keywords with which `kind`, a class of the model, would build it again."""
    known = vars(model) | model.options_given
    return {name: known[name] for name in option_names(kind) if name in known}
