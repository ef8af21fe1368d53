"""Adding, moving and merging the stages of an account, and ranking accounts that differ in them."""

from dataclasses import replace
from itertools import pairwise

from relaycli.flux.account import Account
from relaycli.flux.basis import Detail, Layout
from relaycli.flux.splits import SHORTEST_STAGE_CYCLES, best_split

WORTH_A_STAGE = 0.3  # the share of the misfit that a further stage must promise to take away
_MOST_STAGES = 4
_LEAST_STEP, _SURE_STEP = 0.2, 0.5  # of the phasor; a smaller change is, or may be, wander
BRIEF_CYCLES = 1.4  # a stage this short can imitate one saturated half cycle
_STAGE_COST, _BRIEF_COST, _ALIKE_COST = 12.0, 24.0, 48.0  # in log evidence
_SHIFTS_CYCLES = (-0.8, -0.5, -0.25, 0.25, 0.55)
_ASTRAY = 0.06  # a misfit near a change of stage that casts doubt on its place


def whole_cost(account: Account) -> float:
    """The negative log evidence, with the prior against many, brief or alike stages."""
    stages = _STAGE_COST * len(account.layout.starts) + _BRIEF_COST * _brief_stages(account)
    return account.cost + stages + _ALIKE_COST * (not stages_differ(account))


def ranked(tried: list[Account]) -> list[Account]:
    return sorted(dict.fromkeys(tried), key=whole_cost)


def best_of(*tried: Account) -> Account:
    return min(tried, key=whole_cost)


def stages_differ(account: Account) -> bool:
    return all(_step_at(account, start) > _LEAST_STEP for start in account.layout.starts[1:])


def has_plain_stages(account: Account) -> bool:
    return stages_differ(account) and not _brief_stages(account)


def _brief_stages(account: Account) -> int:
    stages = account.layout.rows(account.window)
    briefest = BRIEF_CYCLES * account.window.per_cycle
    return sum(rows.stop - rows.start < briefest for rows in stages) if len(stages) > 1 else 0


def _step_at(account: Account, start: int) -> float:
    before, after = account.phasor[start - 1 : start + 1]
    return float(abs(after - before) / max(abs(before), abs(after), 1e-9))


def next_split(account: Account, layout: Layout | None = None) -> tuple[int, float]:
    """The best further stage for the restored current, over the account's own stages or those of `layout`."""
    window = account.window
    ringing = 0.0 if layout else account.basis.ringing
    weight = window.usable / (0.02**2 + 0.04**2 * ringing + (0.15 * account.lost) ** 2)
    return best_split(window, layout or account.layout, window.current + account.lost, weight)


def with_more_stages(account: Account) -> Account:
    while len(account.layout.starts) < _MOST_STAGES and not account.is_exact:
        split, share = next_split(account)
        if share < WORTH_A_STAGE:
            break
        staged = with_stages_moved(account.refitted(5, account.layout.with_start(split)))
        if best_of(account, staged) is account:
            break
        account = staged
    return account


def with_fewer_stages(account: Account) -> Account:
    """Try without each doubtful change: one hard by another, or a small one that a supple current can follow."""
    briefest = BRIEF_CYCLES * account.window.per_cycle
    for start in account.layout.starts[1:]:
        crowded = any(start in pair and pair[1] - pair[0] < briefest for pair in pairwise(account.layout.starts[1:]))
        if crowded or (account.basis.detail == Detail.SUPPLE and _step_at(account, start) < _SURE_STEP):
            account = best_of(account, account.refitted(6, account.layout.without_start(start)))
    return account


def with_stages_moved(account: Account) -> Account:
    """Move each change of stage to where the restored current puts it."""
    layout = account.layout
    for start in layout.starts[1:]:
        others = layout.without_start(start)
        split, _ = next_split(account, replace(others, peaks=(max(layout.peaks),) * len(others.starts)))
        if split and split != start:
            layout = layout.with_starts([*others.starts, split])
    if layout is not account.layout:
        account = best_of(account, account.refitted(4, layout))
    for start in account.layout.starts[1:]:
        if account.saturates and account.misfit_near(start) > _ASTRAY:
            account = _with_start_shifted(account, start)
    return account


def _with_start_shifted(account: Account, start: int) -> Account:
    """A change that falls while the core is saturated hides in the restored current too: try it in several places."""
    window = account.window
    others = [at for at in account.layout.starts if at != start]
    margin = SHORTEST_STAGE_CYCLES * window.per_cycle
    shifted = [
        account.refitted(3, account.layout.with_starts([*others, at]))
        for at in (start + round(cycles * window.per_cycle) for cycles in _SHIFTS_CYCLES)
        if 0 < at < len(window.current) - margin and all(abs(at - other) >= margin for other in others)
    ]
    best = best_of(account, *shifted)
    return best if best is account else best.refitted(4)
