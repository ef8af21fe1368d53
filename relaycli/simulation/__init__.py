"""Fault records whose truth is known: a primary current, a CT and a recorder."""

from dataclasses import fields, replace
from difflib import get_close_matches
from typing import Any

from relaycli.errors import UsageError
from relaycli.simulation.cases import CASES
from relaycli.simulation.random_fault import random_scenario
from relaycli.simulation.run import Simulation, run
from relaycli.simulation.scenario import Scenario

__all__ = ["CASES", "RANDOM", "Scenario", "Simulation", "scenario_of", "simulate"]

RANDOM = "random"


def simulate(case: str | None = None, **settings: Any) -> Simulation:
    """Simulate the default fault, a paper's named case, or `"random"`, the fault that `seed` draws.

    `settings` are the options of `relaycli simulate` with underscores, and override those of the case.
    """
    return run(scenario_of(case, settings), case)


def scenario_of(case: str | None, settings: dict[str, Any]) -> Scenario:
    known = [setting.name for setting in fields(Scenario)]
    for name in settings:
        if name not in known:
            raise UsageError(f"simulate has no setting {name!r}; {_suggestion(name, known, 'see its --help')}")
    return replace(_starting_point(case, settings.get("seed", 0)), **settings)


def _starting_point(case: str | None, seed: int) -> Scenario:
    default = Scenario(seed=seed)
    if case is None:
        return default
    if case == RANDOM:
        return random_scenario(default.seed)
    if case not in CASES:
        raise UsageError(f"there is no case {case!r}; {_suggestion(case, [*CASES, RANDOM], 'see simulate --list')}")
    return CASES[case].scenario


def _suggestion(word: str, known: list[str], otherwise: str) -> str:
    nearest = get_close_matches(word, known, n=1)
    return f"the nearest is {nearest[0]}" if nearest else otherwise
