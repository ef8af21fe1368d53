"""A fault on a line or its buses, and what the breakers do about it, rightly or wrongly."""

import math
from dataclasses import replace

from relaycli.arrays import Floats
from relaycli.simulation.three_phase.line import LineNetwork
from relaycli.simulation.three_phase.network import Order, Solution, Unknowns
from relaycli.simulation.three_phase.scenarios import LineFault
from relaycli.simulation.three_phase.terminal import Terminal

TRIP_HOLD_CYCLES = 2.0  # after the contacts part
RESTRIKE_BURN_CYCLES = 0.3  # it outlasts any ringing, and so carries a loop of fault current


def fault_terminals(s: LineFault, time_s: Floats) -> list[Terminal]:
    ends = range(len(s.stations))
    line = LineNetwork(s, s.at, [end for end in ends if s.needs_backup(end)])
    place = {"line": line.tap, "near-bus": line.buses[0], "far-bus": line.buses[1]}[s.where]
    point = line.network.nodes(1)
    arcs = line.network.series(place, point, s.fault_ohms) + line.network.series(point, [], s.ground_ohms)

    def paths(kind: str) -> Unknowns:
        return [arcs["ABCG".index(letter)] for letter in kind]

    orders = [Order(0.0, close=paths(s.type))]
    if s.evolves_to:
        orders.append(Order(s.evolve_cycles / s.frequency, close=paths(s.evolves_to)))
    if s.where != "line":
        orders.append(Order(s.parting_s[0], open=arcs[:3]))
    if s.reclose == "successful":
        orders.append(Order((max(s.parting_s) + s.reclose_s) / 2, open=arcs[:3]))
    duties = [_duty(s, end, line.breakers[end]) for end in ends]
    orders += [order for end in ends for order in _obeyed(s, end, duties[end], line.breakers[end])]
    orders += [Order(_backup_s(s, end), open=poles) for end, poles in line.backups.items()]
    solution = line.solve(arcs, orders, time_s)

    restrikes_s = {}
    for end in ends:
        poles = _bad(s, line.breakers[end])
        if s.failure_at(end) == "restrike" and (openings_s := solution.openings_s(poles)):
            restrikes_s[end] = at_s = openings_s[-1] + s.restrike_cycles / s.frequency
            orders += [Order(at_s, close=poles), Order(at_s + RESTRIKE_BURN_CYCLES / s.frequency, open=poles)]
            solution = line.solve(arcs, orders, time_s)

    terminals = []
    for end, terminal in enumerate(line.terminals(solution)):
        poles_s = _poles_s(s, solution, line.breakers[end], line.backups.get(end))
        terminal = replace(
            _with_status(s, end, terminal, duties[end], line.breakers[end]),
            direction="reverse" if s.where == ("near-bus", "far-bus")[end] else "forward",
            openings_s=sorted(poles_s.values()) if s.where == "line" else solution.openings_s(arcs),
            strikes=[] if s.where == "line" else solution.conducting(arcs[:3]),
            poles_s=poles_s,
            backup_s=_backup_s(s, end) if s.needs_backup(end) else None,
            restrike_s=restrikes_s.get(end),
        )
        terminals.append(terminal)
    return terminals


def _is_single_pole(s: LineFault) -> bool:
    return s.trip == "single-pole" and s.final_type in ("AG", "BG", "CG")


def _bad(s: LineFault, poles: Unknowns) -> Unknowns:
    return [poles["ABC".index(phase)] for phase in s.bad_poles]


def _backup_s(s: LineFault, end: int) -> float:
    return s.own_parting_s(end) + s.backup_cycles / s.frequency


def _duty(s: LineFault, end: int, poles: Unknowns) -> list[Order]:
    """What one end's breaker is told to do. After a reclose onto the fault, every pole that is closed opens."""
    if s.failure_at(end) == "no-trip" or (s.where != "line" and s.failure_at(end) != "through-trip"):
        return []
    tripped = [poles["ABC".index(s.type[0])]] if _is_single_pole(s) else poles
    duty = [Order(s.own_parting_s(end), open=tripped)]
    if s.reclose == "successful":
        duty.append(Order(s.last_operation_s if end else s.reclose_s, close=tripped))
    elif s.reclose == "onto-fault":
        if not end:
            duty.append(Order(s.reclose_s, close=tripped))
        if not end or _is_single_pole(s):
            duty.append(Order(s.last_operation_s, open=poles))
    return duty


def _obeyed(s: LineFault, end: int, duty: list[Order], poles: Unknowns) -> list[Order]:
    """What it does."""
    if s.failure_at(end) not in ("breaker-failure", "slow-pole"):
        return duty
    parting_s, bad = duty[0].time_s, _bad(s, poles)
    late = [Order(parting_s + s.slow_cycles / s.frequency, open=bad)] * (s.failure == "slow-pole")
    return [Order(parting_s, open=[pole for pole in poles if pole not in bad]), *late]


def _poles_s(s: LineFault, solution: Solution, poles: Unknowns, backup: Unknowns | None) -> dict[str, float]:
    """When each pole's current ended in the first shot: at its own last opening, or else at the backup's."""
    first_shot_s = math.inf if s.reclose == "no" else s.reclose_s
    found = {}
    for place, phase in enumerate("ABC"):
        times_s = solution.openings_s([poles[place]]) or solution.openings_s((backup or [])[place : place + 1])
        if times_s := [time_s for time_s in times_s if time_s < first_shot_s]:
            found[phase] = times_s[-1]
    return found


def _with_status(s: LineFault, end: int, terminal: Terminal, duty: list[Order], poles: Unknowns) -> Terminal:
    """One contact for three poles shows closed until the last of them has moved."""
    has_failed = s.failure_at(end) == "breaker-failure"
    moves = duty if has_failed and s.stuck == "arc" else _obeyed(s, end, duty, poles)
    closed = {}
    for phase, pole in zip("ABC", poles, strict=True):
        closings = [-math.inf, *(order.time_s for order in moves if pole in order.close)]
        partings = [*(order.time_s for order in moves if pole in order.open), math.inf]
        closed[phase] = list(zip(closings, partings, strict=False))
    before_s, after_s = s.breaker_cycles / s.frequency, TRIP_HOLD_CYCLES / s.frequency
    trips = [(order.time_s - before_s, order.time_s + after_s) for order in duty if order.open]
    contacts = {}
    if has_failed or s.failure_at(end) == "slow-pole":  # the trip stays up while current flows
        last_s = _backup_s(s, end) if has_failed else moves[-1].time_s
        trips = [(trips[0][0], last_s + after_s)]
        contacts = {"50BF": [(last_s - before_s, last_s + after_s)]} if has_failed and s.bf_contact == "yes" else {}
    return replace(
        terminal,
        trips=trips,
        closed=closed if s.trip == "single-pole" else {"": max(closed.values())},
        contacts=contacts,
    )
