"""Whether a stored problem is still the one that its run gives.

A release may read the same files into other rows, or choose other defaults. So the run is prepared
again, and what comes out is compared, whatever the cause of a change.
"""

from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from spider_infer.model.problem import Problem
from spider_infer.model.series import Series
from spider_infer.readers.run.priors import Distribution
from spider_infer.readers.timing.solution import Timing

#: Far above what another machine's rounding does, and far below what a fit could notice.
_SHARE, _DAYS = 1e-5, 1e-7
#: These follow the files' names, or are not in the likelihood. The settings declare an observable.
_NOT_FITTED = ("label", "parts", "outliers", "definition")


def differences(stored: Problem, today: Problem) -> Iterator[str]:
    """In words, the most telling first."""
    for key, then in stored.settings.model:
        # Older formats left a choice open that the priors then show.
        if then is not None and then != (now := getattr(today.settings.model, key)):
            yield f"it has {key} = {then}, and the run now gives {now}"
    then, now = (problem.timing.orbit.actual_zero for problem in (stored, today))
    if then != now:
        yield f'its zero of ΔP is "{then}", and the run now gives "{now}"'
    if not is_close(_curves(stored.timing), _curves(today.timing)):
        yield "its timing now gives another ΔP(t)"
    if len(stored.series) != len(today.series):
        yield f"it has {len(stored.series)} series, and its files now give {len(today.series)}"
    for old, new in zip(stored.series, today.series, strict=False):
        yield from _of_series(old, new)
    for name in ("drift_priors", "phase_window"):
        if not is_close(getattr(stored, name), getattr(today, name)):
            yield f"the run now gives other {name.replace('_', ' ')}"


def _of_series(stored: Series, today: Series) -> Iterator[str]:
    if len(stored.mjd) != len(today.mjd):
        yield f"{stored.label} has {len(stored.mjd)} rows, and would now have {len(today.mjd)}"
    elif np.abs(stored.mjd - today.mjd).max() > _DAYS:
        yield f"{stored.label} would now have other times"
    if stored.observable != today.observable:
        yield f"{stored.label} would now differ in its observable"
        return
    for name in _fields(today):
        get = Series.column if name in today.ROW_FIELDS else getattr
        if name not in _NOT_FITTED and not is_close(get(stored, name), get(today, name)):
            yield f"{stored.label} would now differ in its {name.replace('_', ' ')}"


def _curves(timing: Timing) -> list[Any]:
    mjd, orbit = np.linspace(*timing.span, 201), timing.orbit
    return [mjd - mjd[0], orbit.delta_period(mjd), orbit.delta_period_error(mjd)]


def _fields(value: Any) -> Any:
    if is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in fields(value)}
    return dict(value) if isinstance(value, Distribution) else value


def is_close(then: Any, now: Any) -> bool:
    """Of numbers, arrays, and any tables, lists or objects that hold them."""
    then, now = _fields(then), _fields(now)
    if isinstance(then, np.ndarray | float) and isinstance(now, np.ndarray | float):
        allowed = _SHARE * np.abs(now).max(initial=0, where=np.isfinite(now))
        return np.shape(then) == np.shape(now) and np.allclose(then, now, rtol=0, atol=allowed)
    if isinstance(then, list | tuple) and isinstance(now, list | tuple):
        return len(then) == len(now) and all(map(is_close, then, now))
    if isinstance(then, Mapping) and isinstance(now, Mapping):
        return then.keys() == now.keys() and all(is_close(then[key], now[key]) for key in now)
    return bool(then == now)
