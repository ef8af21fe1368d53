"""A user's `function(time_s, currents)` as a relay element. Specs from a record's header never come this way."""

import inspect
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from relaycli.errors import UsageError
from relaycli.methods import user_code
from relaycli.methods.request import users_values
from relaycli.methods.user_code import UserCode
from relaycli.protection.elements import ELEMENT_NAMES, parse_spec
from relaycli.protection.elements.element import Element, Inputs, Response, Spec, stacked

_OFFERED = ("voltages", "far_currents", "nominal_hz")  # to a function that has parameters of these names


def specs_of(given: Any) -> list[Spec]:
    """One or several: our specs, functions, and `FILE.py:NAME` or an installed name with any `:SETTING=VALUE,...`."""
    return list(map(_spec, [given] if isinstance(given, str) or not isinstance(given, Iterable) else given))


def _spec(given: Any) -> Spec:
    name, words = _name_and_words(given) if isinstance(given, str) else (given, "")
    is_ours = isinstance(name, str) and name.strip().lower() in ELEMENT_NAMES
    if is_ours or not (code := user_code.find(name, "elements")):
        return parse_spec(given)
    defaults = code.defaults(2)
    own = {key: value for key, value in defaults.items() if key not in _OFFERED}
    settings = users_values(code.name, own, [word for word in words.split(",") if word.strip()])
    if needy := [key for key, value in own.items() if value is inspect.Parameter.empty and settings[key] is None]:
        raise UsageError(f"{code.name}: give {needy[0]}=, as in {code.name}:{needy[0]}=1")
    element = Element(dict, partial(_run, code), lambda _: "voltages" in defaults, "far_currents" in defaults)
    return Spec(given if isinstance(given, str) else code.name, element, settings)


def _name_and_words(text: str) -> tuple[str, str]:
    path, mark, rest = text.rpartition(".py:")
    name, _, words = rest.partition(":")
    return path + mark + name, words


def _run(code: UserCode, settings: dict[str, Any], inputs: Inputs) -> Response:
    every, wanted = slice(None), code.defaults(2)
    offered = {
        "voltages": lambda: inputs.volts(every),
        "far_currents": lambda: inputs.far and stacked(inputs.far.currents, every),
        "nominal_hz": lambda: inputs.nominal_hz,
    }
    more = {name: offered[name]() for name in _OFFERED if name in wanted}
    currents = inputs.amperes(slice(0, len(inputs.time_s)))
    flags = np.asarray(code(inputs.time_s.copy(), currents, **more, **settings))
    if flags.shape not in (currents.shape, inputs.time_s.shape) or not np.isin(flags, (0, 1)).all():
        shapes = f"{currents.shape} for each phase, or {inputs.time_s.shape}"
        raise code.broke(f"returned {flags.dtype} of shape {flags.shape}; return flags of shape {shapes}")
    operated = np.atleast_2d(flags).astype(bool)
    if inputs.span:
        operated[:, : inputs.span[0]] = operated[:, inputs.span[1] :] = False
    units = ("A", "B", "C") if len(operated) == 3 else ("",)
    return Response(units, operated, operated, float(operated.any()), lambda: operated.astype(float))
