"""A user's `function(samples, rate_hz, nominal_hz)` as an estimator or a detector like ours."""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, partial
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from relaycli.arrays import Floats
from relaycli.dsp.waveform import Detection, Estimate, Waveform
from relaycli.methods.detectors import nad
from relaycli.methods.method import Detector, Estimator, Grid, Setting
from relaycli.methods.user_code import UserCode, UserCodeError

LONGEST_WINDOW_CYCLES = 16  # that we allow for, where a user's window matters and is not known
_FORGOTTEN = 1e-3  # of the most that one sample moves the phasor


def as_estimator(code: UserCode, taken: Sequence[str]) -> Estimator:
    """`taken` are the names of ours, which a function may happen to share."""
    run, reach = partial(_estimate, code), partial(_window_samples, code)
    return Estimator(window="its own", run=run, reach=reach, **_described(code, taken))


def as_detector(code: UserCode, taken: Sequence[str]) -> Detector:
    return Detector(run=partial(_detect, code), **_described(code, taken))


def settings_of(defaults: Mapping[str, Any]) -> tuple[Setting, ...]:
    """The parameters that a word can set."""
    values = {name: None if value is inspect.Parameter.empty else value for name, value in defaults.items()}
    return tuple(
        Setting(name.replace("_", "-"), value, "Its own", -math.inf, math.inf, keyword=name)
        for name, value in values.items()
        if isinstance(value, int | float | str | None)
    )


def padded(samples: Floats, per_cycle: float) -> Floats:
    """With zeros after them, up to a length that any window fits in. They change no row of a causal method."""
    return np.r_[samples, np.zeros(max(math.ceil(LONGEST_WINDOW_CYCLES * per_cycle) - len(samples), 0))]


def _described(code: UserCode, taken: Sequence[str]) -> dict[str, Any]:
    defaults, grid = code.defaults(3), getattr(code.owner, "grid", "any")
    if needy := [name for name, value in defaults.items() if value is inspect.Parameter.empty and name != "rated"]:
        raise code.broke(f"is called with (samples, rate_hz, nominal_hz); give {needy[0]} a default")
    if grid not in get_args(Grid):
        raise code.broke(f"has a grid of {grid!r}; choose from {', '.join(get_args(Grid))}")
    return dict(
        name=f"your {code.name}" if code.name in taken else code.name,
        good_for=code.purpose,
        settings=settings_of({name: value for name, value in defaults.items() if name != "rated"}),
        grid=grid,
        min_per_cycle=getattr(code.owner, "min_per_cycle", 4),
        uses_rated="rated" in defaults,
        is_users=True,
    )


def _estimate(code: UserCode, waveform: Waveform, /, **settings: Any) -> Estimate:
    values = _answer(code, waveform, settings)
    if values.dtype.kind != "c" and not np.isnan(values).all():
        raise code.broke(f"returned {values.dtype} values; return complex RMS phasors, with NaN where it has none")
    return Estimate(np.where(np.isfinite(values), values, complex(np.nan, np.nan)).astype(complex, copy=False))


def _detect(code: UserCode, waveform: Waveform, /, **settings: Any) -> Detection:
    """The polarity is that of the flux."""
    values = np.nan_to_num(_answer(code, waveform, settings))
    if values.dtype.kind == "c" or not np.isin(values, (-1, 0, 1)).all():
        raise code.broke("returned values that are not flags; return True or 1 where the CT is saturated, else 0")
    return nad.detection(waveform, values != 0)


def _answer(code: UserCode, waveform: Waveform, settings: dict[str, Any]) -> NDArray:
    """Between two gaps there may be too few samples for its window, and few authors provide for that."""
    rated = {"rated": waveform.rated} if "rated" in code.defaults(3) else {}

    def call(samples: Floats) -> NDArray:
        return _one_each(code, code(samples, waveform.rate_hz, waveform.nominal_hz, **settings, **rated), len(samples))

    try:
        return call(waveform.samples.copy())
    except UserCodeError as error:
        if len(longer := padded(waveform.samples, waveform.per_cycle)) == len(waveform.samples):
            raise
        return _or_raise(partial(call, longer), error)[: len(waveform.samples)]


def _or_raise(call: Callable[[], NDArray], error: UserCodeError) -> NDArray:
    try:
        return call()
    except UserCodeError:
        raise error from error.__cause__


def _one_each(code: UserCode, returned: Any, count: int) -> NDArray:
    try:
        values = np.asarray(returned)
    except (TypeError, ValueError):
        values = np.empty((), object)
    if values.shape != (count,) or values.dtype.kind not in "biufc":
        is_numbers = values.ndim and values.dtype.kind in "biufc"
        what = f"a {type(returned).__name__} that is no array of numbers" if returned is not None else "None"
        what = what if not is_numbers else f"{len(values)} values" if values.ndim == 1 else f"the shape {values.shape}"
        raise code.broke(f"returned {what} for {count} samples; return an array with one value for each")
    return np.where(returned.mask, np.nan, values) if np.ma.is_masked(returned) else values


def _window_samples(code: UserCode, waveform: Waveform, /, **settings: Any) -> int:
    return _measured_window(code, waveform.rate_hz, waveform.nominal_hz, waveform.rated, tuple(settings.items()))


@lru_cache(maxsize=64)
def _measured_window(code: UserCode, rate_hz: float, nominal_hz: float, rated: float, settings: tuple) -> int:
    """For how many rows a change in one sample of an offset sinusoid still moves the phasor."""
    per_cycle = rate_hz / nominal_hz
    at = math.ceil(LONGEST_WINDOW_CYCLES * per_cycle)
    cycles = np.arange(2 * at) / per_cycle
    samples = 10 * rated * (np.cos(2 * np.pi * cycles + 1) + np.exp(-cycles / LONGEST_WINDOW_CYCLES))
    nudged = samples + 0.1 * rated * (np.arange(2 * at) == at)
    before, after = (
        _estimate(code, Waveform(each, rate_hz, nominal_hz, rated), **dict(settings)).phasor[at:]
        for each in (samples, nudged)
    )
    moved = np.nan_to_num(abs(after - before))
    return int(np.flatnonzero(moved > _FORGOTTEN * moved.max())[-1]) + 1 if moved.any() else round(per_cycle)
