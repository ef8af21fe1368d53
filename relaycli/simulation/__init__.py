"""Records whose truth is known: a given current through a CT, or an event on a three-phase network."""

from dataclasses import fields, replace
from difflib import get_close_matches
from typing import Any, Literal, overload

from relaycli.errors import UsageError
from relaycli.simulation.cases import CASES
from relaycli.simulation.describe import truth
from relaycli.simulation.random_fault import random_scenario
from relaycli.simulation.run import Simulation, run
from relaycli.simulation.scenario import Scenario
from relaycli.simulation.settings import option_name
from relaycli.simulation.three_phase.catalogue import EVENTS
from relaycli.simulation.three_phase.describe import end_truth, story
from relaycli.simulation.three_phase.random_events import PROTECTION, random_event, random_mishap
from relaycli.simulation.three_phase.run import run_event
from relaycli.simulation.three_phase.scenarios import ThreePhase
from relaycli.simulation.three_phase.truth import SimulatedEvent

__all__ = ["CASES", "EVENTS", "RANDOM", "Scenario", "SimulatedEvent", "Simulation", "scenario_of", "simulate"]

RANDOM = "random"
RANDOM_EVENTS = {f"{RANDOM}-{case}": case for case in (*EVENTS, PROTECTION)}


@overload
def simulate(
    case: Literal["line", "inrush", "motor-start", "swing", "switch-on", "switch-off"]
    | Literal["random-line", "random-inrush", "random-motor-start", "random-swing"]
    | Literal["random-switch-on", "random-switch-off", "random-protection"]
    | Literal["earth-fault", "motor-fault", "ring-down", "quiet", "fast-segment"]
    | Literal["energise-feeder", "energise-line", "energise-capacitor", "energise-reactor"]
    | Literal["random-earth-fault", "random-motor-fault", "random-ring-down", "random-quiet", "random-fast-segment"]
    | Literal["random-energise-feeder", "random-energise-line", "random-energise-capacitor", "random-energise-reactor"],
    **settings: Any,
) -> SimulatedEvent: ...
@overload
def simulate(case: str | None = None, **settings: Any) -> Simulation: ...
def simulate(case: str | None = None, **settings: Any) -> Simulation | SimulatedEvent:
    """Make a record whose truth is known.

    Args:
        case: None for the default fault, a paper's named case, or "random", the fault that `seed` draws. The
            three-phase cases are "line", "earth-fault", "inrush" and the others of `relaycli simulate --list`, each
            also after "random-".
        **settings: The options of `relaycli simulate` with underscores, in the units that its help gives: `rate` in
            samples a second, `frequency` in Hz, and so on. They override those of the case.

    Returns:
        A `SimulatedEvent` for a three-phase case, and otherwise a `Simulation`.

    Raises:
        UsageError: There is no such case or setting, or the settings cannot hold together.

    >>> relaycli.simulate(frequency=50, rate=4000).record
    <Record name='simulated' nominal_hz=50 time_s=[920 items] channels=['IA', 'IA_IDEAL']>
    """
    scenario = scenario_of(case, settings)
    return run_event(scenario) if isinstance(scenario, ThreePhase) else run(scenario, case)


def truth_of(simulation: Simulation | SimulatedEvent) -> list[str]:
    """In sentences."""
    if isinstance(simulation, Simulation):
        return truth(simulation)
    return story(simulation) + [line for end in simulation.ends for line in end_truth(simulation, end)]


def scenario_of(case: str | None, settings: dict[str, Any]) -> Scenario | ThreePhase:
    start = _starting_point(case, settings)
    for name in settings:
        _check_name(name, start, case)
    if isinstance(settings.get("far_set"), dict):
        settings = settings | {"far_set": getattr(start, "far_set", {}) | settings["far_set"]}
    scenario = replace(start, **settings)
    if isinstance(scenario, ThreePhase) and scenario.mishap:
        drawn = {
            name: value for name, value in random_mishap(scenario).items() if name == "mishap" or name not in settings
        }
        return replace(scenario, **drawn)
    return scenario


def cases_with(setting: str) -> list[str]:
    """The three-phase cases that have this setting."""
    return [case for case, kind in EVENTS.items() if setting in {each.name for each in fields(kind)}]


def _starting_point(case: str | None, settings: dict[str, Any]) -> Scenario | ThreePhase:
    default = Scenario(seed=settings.get("seed", 0))
    if case is None:
        return default
    if case == RANDOM:
        return random_scenario(default.seed)
    if case in EVENTS:
        return EVENTS[case]()
    if case in RANDOM_EVENTS:
        return random_event(RANDOM_EVENTS[case], default.seed, settings)
    if case not in CASES:
        known = [*CASES, RANDOM, *EVENTS, *RANDOM_EVENTS]
        raise UsageError(f"there is no case {case!r}; {_suggestion(case, known, 'see simulate --list')}")
    return CASES[case].scenario


def _check_name(name: str, start: Scenario | ThreePhase, case: str | None) -> None:
    known = [setting.name for setting in fields(start)]
    if name in known:
        return
    if others := cases_with(name):
        raise UsageError(f"{option_name(name)} is for another case; name one of these: {', '.join(others)}")
    if name in {setting.name for setting in fields(Scenario)}:
        raise UsageError(f"{option_name(name)} shapes a given current; in {case} the network decides, so leave it out")
    raise UsageError(f"simulate has no setting {name!r}; {_suggestion(name, known, 'see its --help')}")


def _suggestion(word: str, known: list[str], otherwise: str) -> str:
    nearest = get_close_matches(word, known, n=1)
    return f"the nearest is {nearest[0]}" if nearest else otherwise
