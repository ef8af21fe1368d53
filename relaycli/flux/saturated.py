"""Finding the best account of a window with a saturating core. Each costlier attempt runs only if none yet is exact."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from relaycli.flux.account import Account, accounts
from relaycli.flux.basis import Detail, Layout
from relaycli.flux.refine import CURVE_ERROR, NOISE, WANDER_SCALE, first_guesses
from relaycli.flux.search import starting_points
from relaycli.flux.staging import (
    WORTH_A_STAGE,
    best_of,
    next_split,
    ranked,
    stages_differ,
    with_fewer_stages,
    with_more_stages,
    with_stages_moved,
)
from relaycli.flux.window import Window

_POOR_NOISE, _POOR_CURVE = 0.012, 0.15
_CLOSE = 0.7  # in log evidence for each sample: a supple current can make up this much
_SAME_ANSWER = 0.005  # of the window's peak
_WILD_WANDER = 25.0


def saturated_accounts(window: Window, layouts: list[Layout], promising_cost: float) -> list[Account]:
    """The accounts tried, best first. The costlier attempts are skipped unless the first ones beat `promising_cost`."""
    tried: list[Account] = []
    for layout in layouts:
        best, second = _from_many_starts(window, layout, starts=4, steps=4)
        tried = ranked([*tried, with_stages_moved(with_fewer_stages(best)), second])
        if tried[0].is_exact and stages_differ(tried[0]):
            return tried
    if tried[0].cost > promising_cost:
        return tried
    for attempt in (_more_stages, _more_starts, _hidden_stage):
        tried = ranked([*tried, *attempt(tried[0], layouts[0])])
        if tried[0].is_exact:
            return tried
    return _with_supple(tried)


def _from_many_starts(
    window: Window, layout: Layout, *, starts: int, steps: int, detail: Detail = Detail.STIFF
) -> list[Account]:
    """Every start gets a few steps, the best two get more if they disagree, and the best one more again."""
    first = accounts(window, layout, detail, first_guesses(starting_points(window, layout, starts)), steps)
    best, second = first[:2]
    if abs(best.phasor - second.phasor).max() < _SAME_ANSWER:
        return [best.refitted(8), second]
    best, second = accounts(window, best.layout, detail, best.fits.guesses.pick([best.row, second.row]), 4)
    return [best.refitted(4), second]


def _more_stages(best: Account, _: Layout) -> list[Account]:
    return [with_more_stages(best)]


def _more_starts(best: Account, given: Layout) -> list[Account]:
    layout = replace(best.layout, frequency_spread=given.frequency_spread)
    return _from_many_starts(best.window, layout, starts=9, steps=7)


def _hidden_stage(best: Account, given: Layout) -> list[Account]:
    """Deep saturation can hide that a fault grew, so try a change of stage all along it."""
    window = best.window
    if best.errors[NOISE] < _POOR_NOISE or len(given.starts) > 2:
        return []
    rough = list(_with_each_split(window, given))
    if not rough:
        return []
    layout = replace(best_of(*rough).layout, frequency_spread=given.frequency_spread)
    return [with_stages_moved(with_stages_moved(_from_many_starts(window, layout, starts=4, steps=4)[0]))]


def _with_each_split(window: Window, given: Layout) -> Iterator[Account]:
    for cycles in np.arange(1.5, window.cycles[-1] - 1.4):
        layout = replace(given, starts=(0, round(cycles * window.per_cycle)), peaks=(0.7, 0.7))
        yield accounts(window, layout, Detail.PLAIN, first_guesses(starting_points(window, layout, 2)), 4)[0]


def _with_supple(tried: list[Account]) -> list[Account]:
    """No stiff account is exact, as with most real records: let the current and the flux wander."""
    window = tried[0].window
    leaders = {account.layout.starts: account for account in reversed(tried)}
    close = [account for account in leaders.values() if account.cost < tried[0].cost + _CLOSE * len(window.current)]
    tried = ranked([*(account.or_supple() for account in ranked(close)[:2]), *tried])
    if tried[0].errors[NOISE] > _POOR_NOISE or tried[0].errors[CURVE_ERROR] > _POOR_CURVE:
        tried = ranked(tried + _from_many_starts(window, tried[0].layout, starts=5, steps=7, detail=Detail.SUPPLE))
    tried = ranked(tried + _stage_for_wander(tried[0]))
    return ranked([with_fewer_stages(tried[0]), *tried])


def _stage_for_wander(best: Account) -> list[Account]:
    """A phasor that wanders far may really have stepped."""
    if best.guess.scales[0, WANDER_SCALE] < _WILD_WANDER:
        return []
    split, share = next_split(best)
    if share < WORTH_A_STAGE:
        return []
    guess = first_guesses(best.guess.unknowns)
    staged = with_stages_moved(accounts(best.window, best.layout.with_start(split), Detail.STIFF, guess, 10)[0])
    return [staged if staged.is_exact else staged.or_supple()]
