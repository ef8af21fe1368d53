"""A linear circuit with sinusoidal sources and switches that open at a zero of their current.

The unknowns x are the nodes' voltages and the branches' currents, and `E x' + G x = e(t)`. Between two switchings x is
the exact steady state plus a transient. That is stepped by the (1, 2) Padé approximant of the exponential, which is of
third order, needs only fluxes and charges to start from, and does not ring after a switching.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from relaycli.arrays import Floats

Phasors = NDArray[np.complex128]
Unknowns = list[int]
Sources = dict[float, dict[int, complex]]  # for each frequency in Hz, the RMS EMF in each branch that has one

LEAK_SIEMENS = 1e-9  # gives a dead conductor a voltage
CHOPPED_AMPS = 0.01  # a switch needs no zero to break this
STEPS_AT_ONCE = 2048
_POLE = complex(2, math.sqrt(2))
_RESIDUE = (6 + 2 * _POLE) / (2j * _POLE.imag)


class Order(NamedTuple):
    """Close these branches now, or open each at its next current zero; or from now on drive with other sources."""

    time_s: float
    close: Sequence[int] = ()
    open: Sequence[int] = ()
    sources: Sources | None = None


class Gap(NamedTuple):
    """An arc's branch. Each time that it has gone out, it strikes again once `node` reaches the next of `volts`."""

    branch: int
    node: int
    volts: Sequence[float]
    burn_s: float  # it goes out at the first current zero after this
    rest_s: float  # and holds any voltage for this long
    until_s: float = math.inf


class State(NamedTuple):
    """From `start_s` on: the open branches, and each unknown's RMS phasor at the first of the sources' frequencies."""

    start_s: float
    open: frozenset[int]
    phasors: Phasors


@dataclass(frozen=True, eq=False)
class Solution:
    waves: Floats  # a row for each unknown that was asked for
    states: list[State]

    def openings_s(self, branches: Iterable[int]) -> list[float]:
        """Each time that one of these branches stopped conducting."""
        pairs = zip(self.states, self.states[1:], strict=False)
        watched = set(branches)
        return [now.start_s for before, now in pairs for _ in (now.open - before.open) & watched]

    def conducting(self, branches: Iterable[int]) -> list[tuple[float, float]]:
        """From when to when one or more of these branches, which start open, are closed."""
        watched = set(branches)
        edges = [
            now.start_s
            for before, now in zip(self.states, self.states[1:], strict=False)
            if (watched <= before.open) != (watched <= now.open)
        ]
        return list(zip(edges[::2], [*edges[1::2], math.inf], strict=False))


class Network:
    """Nodes and branches are named by their places among the unknowns. No nodes means ground."""

    def __init__(self, nominal_hz: float) -> None:
        self._omega = math.tau * nominal_hz
        self._size = 0
        self._terms: list[tuple[Unknowns, Unknowns, Floats | int, Floats | int]] = []  # rows, columns, of G, of E

    def nodes(self, count: int = 3) -> Unknowns:
        nodes = self._add(count)
        self._terms.append((nodes, nodes, LEAK_SIEMENS * np.eye(count), 0))
        return nodes

    def series(self, start: Unknowns, end: Unknowns, ohms: ArrayLike = 0) -> Unknowns:
        """Coupled R-L branches, whose current counts from `start` to `end`. `ohms` is a matrix, or that of each."""
        count = max(len(start), len(end))
        branches, each = self._add(count), np.eye(count)
        matrix = np.asarray(ohms) if np.ndim(ohms) else np.asarray(ohms) * each
        self._terms.append((branches, branches, matrix.real, matrix.imag / self._omega))
        for nodes, sign in ((start, 1), (end, -1)):
            if nodes:
                joined = sign * (each if len(nodes) == count else np.ones((1, count)))
                self._terms += [(nodes, branches, joined, 0), (branches, nodes, -joined.T, 0)]
        return branches

    def capacitors(self, nodes: Unknowns, farads: Floats, damping_s: float, star: int | None = None) -> None:
        """To ground or to a star point, behind the resistance that gives them this time constant."""
        branches, each = self._add(len(nodes)), np.eye(len(nodes))
        self._terms += [
            (nodes, branches, each, 0),
            (branches, branches, each, damping_s * each),
            (branches, nodes, 0, -farads),
        ]
        if star is not None:
            self._terms += [
                ([star], branches, -np.ones((1, len(nodes))), 0),
                (branches, [star], 0, farads.sum(1)[:, None]),
            ]

    def solve(
        self,
        sources: Sources,
        opened: Iterable[int],
        orders: Iterable[Order],
        time_s: Floats,
        wanted: Unknowns,
        gap: Gap | None = None,
    ) -> Solution:
        """Start in the steady state with the branches `opened`, and follow the orders over evenly spaced times."""
        step_s, now_s, last_s = float(time_s[1] - time_s[0]), float(time_s[0]), float(time_s[-1])
        waiting = sorted(orders, key=lambda order: order.time_s)
        circuit = _Circuit(*self._matrices(frozenset(opened)), sources, step_s)
        states = [State(now_s, frozenset(opened), circuit.phasors[0])]
        x = circuit.steady(np.array([now_s]))[0]
        parted: set[int] = set()
        times, rows = [np.array([now_s])], [x[None, wanted]]
        while now_s < last_s:
            until_s = min(waiting[0].time_s if waiting else last_s, last_s, now_s + STEPS_AT_ONCE * step_s)
            at_s, xs = circuit.follow(now_s, x, until_s)
            zero_s, broken = _first_zero(at_s, xs, parted)
            if gap and (strike_s := _next_strike(gap, states, at_s, xs)) < min(until_s, zero_s):
                arc = [Order(strike_s, close=[gap.branch]), Order(strike_s + gap.burn_s, open=[gap.branch])]
                waiting, until_s = sorted(waiting + arc, key=lambda order: order.time_s), strike_s
            now_s = min(until_s, zero_s)
            x = _between(at_s, xs, now_s)
            passed = slice(1, int(np.searchsorted(at_s, now_s)))
            times += [at_s[passed], np.array([now_s])]
            rows += [xs[passed, wanted], x[None, wanted]]

            is_open, driven = states[-1].open | (broken if zero_s <= until_s else set()), sources
            while waiting and waiting[0].time_s <= now_s:
                order = waiting.pop(0)
                is_open -= set(order.close)
                parted = parted - set(order.close) | set(order.open)
                sources = order.sources or sources
            parted -= is_open
            if is_open != states[-1].open or sources is not driven:
                circuit = _Circuit(*self._matrices(is_open), sources, step_s)
                states.append(State(now_s, is_open, circuit.phasors[0]))
        known_s = np.concatenate(times)
        return Solution(np.array([np.interp(time_s, known_s, row) for row in np.concatenate(rows).T]), states)

    def _add(self, count: int) -> Unknowns:
        self._size += count
        return list(range(self._size - count, self._size))

    def _matrices(self, opened: frozenset[int]) -> tuple[Floats, Floats]:
        g, e = np.zeros((2, self._size, self._size))
        for rows, columns, static, dynamic in self._terms:
            g[np.ix_(rows, columns)] += static
            e[np.ix_(rows, columns)] += dynamic
        for branch in opened:
            g[branch] = e[branch] = 0
            g[branch, branch] = 1
        return g, e


class _Circuit:
    """The network while no switch moves."""

    def __init__(self, g: Floats, e: Floats, sources: Sources, step_s: float) -> None:
        self._step_s = step_s
        self._omegas = math.tau * np.array(list(sources))
        self.phasors = np.zeros((len(sources), len(g)), complex)
        for row, omega, emfs in zip(self.phasors, self._omegas, sources.values(), strict=True):
            row[list(emfs)] = list(emfs.values())
            row[:] = np.linalg.solve(g + 1j * omega * e, row)
        self._onward = -2 * (_RESIDUE * np.linalg.solve(g + _POLE / step_s * e, e / step_s)).real.T

    def steady(self, time_s: Floats) -> Floats:
        return math.sqrt(2) * (np.exp(1j * np.outer(time_s, self._omegas)) @ self.phasors).real

    def follow(self, start_s: float, x: Floats, until_s: float) -> tuple[Floats, Floats]:
        """Times a step apart, to just past `until_s`, and a row of unknowns for each."""
        time_s = start_s + self._step_s * np.arange(int((until_s - start_s) / self._step_s) + 2)
        steady = self.steady(time_s)
        transient, leap = (x - steady[0])[None], self._onward
        while len(transient) < len(time_s):
            transient, leap = np.vstack([transient, transient[: len(time_s) - len(transient)] @ leap]), leap @ leap
        return time_s, steady + transient


def _first_zero(time_s: Floats, xs: Floats, branches: set[int]) -> tuple[float, set[int]]:
    """When the current in one of the branches first ends, and in which."""
    zeros = {}
    for branch in branches:
        amps = xs[:, branch]
        if abs(amps[:2]).max() < CHOPPED_AMPS:
            zeros[branch] = float(time_s[0])
        elif len(found := np.flatnonzero(np.signbit(amps[:-1]) != np.signbit(amps[1:]))):
            n = found[0]
            zeros[branch] = float(time_s[n] + (time_s[1] - time_s[0]) * amps[n] / (amps[n] - amps[n + 1]))
    first_s = min(zeros.values(), default=math.inf)
    return first_s, {branch for branch, zero_s in zeros.items() if zero_s < first_s + 1e-7}


def _next_strike(gap: Gap, states: list[State], time_s: Floats, xs: Floats) -> float:
    if gap.branch not in states[-1].open:
        return math.inf
    outs_s = Solution(xs, states).openings_s([gap.branch])
    if not 0 < len(outs_s) <= len(gap.volts):
        return math.inf
    may = (time_s >= outs_s[-1] + gap.rest_s) & (time_s < gap.until_s)
    found = np.flatnonzero(may & (abs(xs[:, gap.node]) >= gap.volts[len(outs_s) - 1]))
    return float(time_s[found[0]]) if len(found) else math.inf


def _between(time_s: Floats, xs: Floats, at_s: float) -> Floats:
    n = min(int(np.searchsorted(time_s, at_s, "right")), len(time_s) - 1)
    return xs[n] + (xs[n - 1] - xs[n]) * (time_s[n] - at_s) / (time_s[n] - time_s[n - 1])
