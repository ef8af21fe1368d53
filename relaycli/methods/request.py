"""Which estimator runs with which detector and settings, checked before any file is read."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from relaycli.errors import UsageError
from relaycli.methods.detectors import DEFAULT_DETECTOR, DETECTOR_NAMES, NO_DETECTOR, get_detector
from relaycli.methods.estimators import DEFAULT_ESTIMATOR, ESTIMATOR_NAMES, get_estimator
from relaycli.methods.method import Detector, Estimator, Setting

Value = float | str | None
Settings = Iterable[str] | Mapping[str, Value]  # "NAME=VALUE" words, or the same as a mapping

HIGHEST_HARMONIC = 100


@dataclass(frozen=True)
class Detecting:
    """A detector and a value for each of its settings."""

    detector: Detector
    settings: Mapping[str, Value] = field(default_factory=dict)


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


def plan_chain(
    method: str | None = None, detector: str | None = None, settings: Settings = (), *, harmonic: int = 1
) -> Chain:
    """Raises UsageError for a name, pairing, setting or harmonic that makes no sense."""
    estimator = get_estimator(method or DEFAULT_ESTIMATOR)
    _check_pairing(estimator, detector)
    _check_harmonic(estimator, harmonic)
    return plan_chains([estimator.name], detector, settings, harmonic=harmonic)[0]


def plan_chains(
    methods: Sequence[str], detector: str | None = None, settings: Settings = (), *, harmonic: int = 1
) -> list[Chain]:
    """Chains to set side by side. The detector gates those that can be gated; a setting goes to all that have it."""
    estimators = [get_estimator(name) for name in methods]
    gate = get_detector(detector) if detector and detector != NO_DETECTOR else None
    if all(estimator.own_detector != NO_DETECTOR for estimator in estimators):
        for estimator in estimators:
            _check_pairing(estimator, detector)
        gate = None
    values = _values([*estimators, gate] if gate else [*estimators], settings)
    gating = Detecting(gate, values[-1]) if gate else None
    return [
        Chain(estimator, own, gating if estimator.own_detector == NO_DETECTOR else None, harmonic)
        for estimator, own in zip(estimators, values, strict=False)
    ]


def plan_detection(detector: str | None = None, settings: Settings = ()) -> Detecting:
    if detector == NO_DETECTOR:
        raise UsageError(f"detecting saturation takes a detector; choose from {', '.join(DETECTOR_NAMES)}")
    chosen = get_detector(detector or DEFAULT_DETECTOR)
    return Detecting(chosen, _values([chosen], settings)[0])


def _check_pairing(estimator: Estimator, detector: str | None) -> None:
    if detector and detector != NO_DETECTOR:
        get_detector(detector)
    if detector and estimator.own_detector not in (NO_DETECTOR, detector):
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


def _values(methods: list[Estimator | Detector], settings: Settings) -> list[dict[str, Value]]:
    """For each method, its keyword arguments. `METHOD.NAME` picks one method where several share a name."""
    values: list[dict[str, Value]] = [{_keyword(s.name): s.default for s in method.settings} for method in methods]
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
            own[_keyword(setting.name)] = _checked(setting, value)
    return values


def _keyword(name: str) -> str:
    return name.lower().replace("-", "_")


def _pairs(settings: Settings) -> list[tuple[str, Value]]:
    if isinstance(settings, Mapping):
        return list(settings.items())
    words = [settings] if isinstance(settings, str) else list(settings)
    if bare := [word for word in words if "=" not in word]:
        raise UsageError(f"a setting is written NAME=VALUE, not {bare[0]!r}")
    return [(name.strip(), value.strip()) for name, _, value in (word.partition("=") for word in words)]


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
        raise UsageError(f"{setting.name} must be {kind} from {setting.low:g} to {setting.high:g}, not {value!r}")
    return int(number) if setting.whole else number
