"""Seeded sets of unruly three-phase currents through random CTs and recorders, for the scout to learn from."""

from typing import NamedTuple

import numpy as np

from relaycli.arrays import Floats
from relaycli.simulation.training.cores import through_cts
from relaycli.simulation.training.currents import primaries
from relaycli.simulation.training.draws import Draws
from relaycli.simulation.training.recorders import record

_GROUP = 32  # sets that share a kind of current, or a recorder
BATCH = 50 * _GROUP


class Sets(NamedTuple):
    """Currents are by set, phase and sample, and a fault's AC peak is about one."""

    measured: Floats
    lost: Floats  # to the cores
    burden: Floats  # X/R
    kind: list[str]


def draw_sets(seed: int, per_cycle: int, count: int = BATCH) -> Sets:
    """So many sets, rounded up to whole groups, each brought from its recorder's rate to `per_cycle`."""
    random = np.random.default_rng([seed, 2])
    groups = [primaries(Draws(random, _GROUP)) for _ in range(-(-count // _GROUP))]
    true, load, saturable = (np.concatenate([group[at] for group in groups]) for at in (1, 2, 3))
    drawn, burden = through_cts(Draws(random, len(true)), true, load, saturable)
    order = random.permutation(len(true))
    recorded = [record(Draws(random, _GROUP), true[at], drawn[at], per_cycle) for at in order.reshape(-1, _GROUP)]
    measured, lost = np.concatenate(recorded, axis=1)
    return Sets(measured, lost, burden[order], [groups[at // _GROUP][0] for at in order])
