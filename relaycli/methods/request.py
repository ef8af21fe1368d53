"""Which estimator runs with which detector and settings, checked before any file is read."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeAlias, TypeVar

from relaycli.errors import UsageError
from relaycli.methods.detectors import CAUSAL_DETECTOR, DEFAULT_DETECTOR, DETECTOR_NAMES, NO_DETECTOR, get_detector
from relaycli.methods.estimators import DEFAULT_ESTIMATOR, ESTIMATOR_NAMES, get_estimator
from relaycli.methods.method import Detector, Estimator, Setting

Value = float | str | None
Settings = Iterable[str] | Mapping[str, Value]  # "NAME=VALUE" words, or the same as a mapping
Method: TypeAlias = Any  # a name, "FILE.py:NAME", or a user's function or object
Methods: TypeAlias = Method | Iterable[Method]
Described = TypeVar("Described", Estimator, Detector)

ALL = "all"
HIGHEST_HARMONIC = 100
_SWITCHES = {"1": True, "true": True, "on": True, "0": False, "false": False, "off": False}


@dataclass(frozen=True)
class Detecting:
    """A detector and a value for each of its settings."""

    detector: Detector
    settings: Mapping[str, Value] = field(default_factory=dict)

    @property
    def uses_rated(self) -> bool:
        return self.detector.uses_rated


@dataclass(frozen=True)
class Chain:
    """An estimator, a value for each of its settings, and the detector that gates it."""

    estimator: Estimator
    settings: Mapping[str, Value] = field(default_factory=dict)
    gate: Detecting | None = None
    harmonic: int = 1

    @property
    def label(self) -> str:
        """A gated DFT is not the plain one."""
        return f"gated {self.estimator.name}" if self.gate else self.estimator.name

    @property
    def detector_name(self) -> str:
        return self.gate.detector.name if self.gate else self.estimator.own_detector

    @property
    def uses_rated(self) -> bool:
        return self.estimator.uses_rated or bool(self.gate and self.gate.uses_rated)


class _Settable(NamedTuple):
    name: str
    settings: tuple[Setting, ...]


def plan_chain(
    method: Method | None = None, detector: Method | None = None, settings: Settings = (), *, harmonic: int = 1
) -> Chain:
    """Raises UsageError for a name, pairing, setting or harmonic that makes no sense."""
    estimator = find_estimator(DEFAULT_ESTIMATOR if method in (None, "") else method)
    _check_harmonic(estimator, harmonic)
    return plan_chains([estimator], detector, settings, harmonic=harmonic)[0]


def plan_chains(
    methods: Methods, detector: Method | None = None, settings: Settings = (), *, harmonic: int = 1
) -> list[Chain]:
    """Chains to set side by side. The detector gates those that can be gated; a setting goes to all that have it."""
    estimators = _distinct(map(find_estimator, _spelled_out(methods, ESTIMATOR_NAMES, "estimators")))
    gate = None if detector in (None, "", NO_DETECTOR) else find_detector(detector)
    if all(estimator.own_detector != NO_DETECTOR for estimator in estimators):
        for estimator in estimators if detector else ():
            _check_pairing(estimator, gate.name if gate else NO_DETECTOR)
        gate = None
    values = _values([*estimators, gate] if gate else [*estimators], settings)
    gating = Detecting(gate, values[-1]) if gate else None
    return [
        Chain(estimator, own, gating if estimator.own_detector == NO_DETECTOR else None, harmonic)
        for estimator, own in zip(estimators, values, strict=False)
    ]


def plan_detection(detector: Method | None = None, settings: Settings = ()) -> Detecting:
    chosen = _a_detector(DEFAULT_DETECTOR if detector in (None, "") else detector)
    return Detecting(chosen, _values([chosen], settings)[0])


def plan_detections(detectors: Methods, settings: Settings = ()) -> list[Detecting]:
    chosen = _distinct(map(_a_detector, _spelled_out(detectors, DETECTOR_NAMES, "detectors")))
    return list(map(Detecting, chosen, _values([*chosen], settings)))


def find_estimator(given: Method) -> Estimator:
    """Ours by its name, else a user's own."""
    if isinstance(given, Estimator):
        return given
    if given not in ESTIMATOR_NAMES:
        from relaycli.methods import user_code, user_methods

        if code := user_code.find(given, "estimators"):
            return user_methods.as_estimator(code, ESTIMATOR_NAMES)
    return get_estimator(given)


def find_detector(given: Method) -> Detector:
    if isinstance(given, Detector):
        return given
    if given not in DETECTOR_NAMES:
        from relaycli.methods import user_code, user_methods

        if code := user_code.find(given, "detectors"):
            return user_methods.as_detector(code, (*DETECTOR_NAMES, NO_DETECTOR))
    return get_detector(given)


def users_values(name: str, defaults: Mapping[str, Any], settings: Settings) -> dict[str, Value]:
    """The keyword arguments for a user's function that is neither an estimator nor a detector."""
    from relaycli.methods.user_methods import settings_of

    return _values([_Settable(name, settings_of(defaults))], settings)[0]


def _a_detector(given: Method) -> Detector:
    if given == NO_DETECTOR:
        raise UsageError(f"detecting saturation takes a detector; choose from {', '.join(DETECTOR_NAMES)}")
    return find_detector(given)


def _spelled_out(given: Methods, ours: Sequence[str], kind: Any) -> list[Method]:
    """Each once. None at all stands for ours, and `all` for the installed ones too."""
    found: list[Method] = []
    for each in [given] if isinstance(given, str) or not isinstance(given, Iterable) else given:
        if each == ALL:
            from relaycli.methods.user_code import installed

            found += [*ours, *installed(kind)]
        else:
            found.append(each)
    return [each for place, each in enumerate(found) if each not in found[:place]] or list(ours)


def _distinct(methods: Iterable[Described]) -> list[Described]:
    """Two functions may have one name, as lambdas do."""
    found, seen = list[Described](), Counter[str]()
    for method in methods:
        seen[method.name] += 1
        found.append(replace(method, name=f"{method.name} {seen[method.name]}") if seen[method.name] > 1 else method)
    return found


def _check_pairing(estimator: Estimator, detector: str) -> None:
    if detector != estimator.own_detector and not detector == estimator.name == CAUSAL_DETECTOR:
        gated = [name for name in ESTIMATOR_NAMES if get_estimator(name).own_detector == NO_DETECTOR]
        raise UsageError(
            f"{estimator.name} runs only with its own detector, {estimator.own_detector}; "
            f"-d {detector} goes with -m {', '.join(gated)}"
        )


def _check_harmonic(estimator: Estimator, harmonic: int) -> None:
    if not (1 <= harmonic <= HIGHEST_HARMONIC and harmonic == int(harmonic)):
        raise UsageError(f"the harmonic must be a whole number from 1 to {HIGHEST_HARMONIC}, not {harmonic}")
    if harmonic > 1 and not _gives_harmonics(estimator):
        able = [name for name in ESTIMATOR_NAMES if _gives_harmonics(get_estimator(name))]
        raise UsageError(f"{estimator.name} gives the fundamental only; for a harmonic use -m {', '.join(able)}")


def _gives_harmonics(estimator: Estimator) -> bool:
    """The flux fit gives them by way of the current that it restores."""
    return estimator.harmonics or estimator.name == "flux-fit"


def _values(methods: list[Estimator | Detector | _Settable], settings: Settings) -> list[dict[str, Value]]:
    """For each method, its keyword arguments. `METHOD.NAME` picks one method where several share a name."""
    values: list[dict[str, Value]] = [{_argument(s): s.default for s in method.settings} for method in methods]
    for name, value in _pairs(settings):
        owner, _, wanted = name.rpartition(".")
        matches = [
            (own, setting)
            for method, own in zip(methods, values, strict=True)
            for setting in method.settings
            if _keyword(setting.name) == _keyword(wanted) and owner in ("", method.name)
        ]
        if not matches:
            known = (f"{m.name} has {', '.join(s.name for s in m.settings) or 'no settings'}" for m in methods)
            raise UsageError(f"there is no setting {name!r}: {'; '.join(known)}")
        for own, setting in matches:
            own[_argument(setting)] = (_like_default if setting.keyword else _checked)(setting, value)
    return values


def _argument(setting: Setting) -> str:
    return setting.keyword or _keyword(setting.name)


def _keyword(name: str) -> str:
    return name.lower().replace("-", "_")


def _pairs(settings: Settings) -> list[tuple[str, Value]]:
    if isinstance(settings, Mapping):
        return list(settings.items())
    words = [settings] if isinstance(settings, str) else list(settings)
    if bare := [word for word in words if "=" not in word]:
        raise UsageError(f"a setting is written NAME=VALUE, not {bare[0]!r}")
    return [(name.strip(), value.strip()) for name, _, value in (word.partition("=") for word in words)]


def _like_default(setting: Setting, value: Value) -> Value:
    """A word for a user's function takes the type of its default."""
    if not isinstance(value, str) or isinstance(setting.default, str):
        return value
    if isinstance(setting.default, bool):
        return _SWITCHES[str(_checked(replace(setting, choices=tuple(_SWITCHES)), value.lower()))]
    is_whole = not isinstance(setting.default, float) and value.lstrip("+-").isdecimal()
    return _checked(replace(setting, whole=is_whole), value)


def _checked(setting: Setting, value: Value) -> Value:
    if value is None or (value == "auto" and setting.default is None):
        return setting.default
    if setting.choices:
        if value not in setting.choices:
            raise UsageError(f"{setting.name} must be one of {', '.join(setting.choices)}, not {value!r}")
        return value
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not setting.low <= number <= setting.high or (setting.whole and not number.is_integer()):
        kind = "a whole number" if setting.whole else "a number"
        limits = f" from {setting.low:g} to {setting.high:g}" * math.isfinite(setting.high)
        raise UsageError(f"{setting.name} must be {kind}{limits}, not {value!r}")
    return int(number) if setting.whole else number
