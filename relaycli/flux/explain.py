"""Choosing the account of a window: the simplest that fits, and of those that do not, the one with most evidence."""

from dataclasses import dataclass, replace

import numpy as np

from relaycli.flux.account import Account, sound_account
from relaycli.flux.basis import Detail, Layout
from relaycli.flux.periodic import has_decaying_offset, is_ac_saturation, is_periodic
from relaycli.flux.refine import NOISE
from relaycli.flux.saturated import saturated_accounts
from relaycli.flux.staging import (
    WORTH_A_STAGE,
    best_of,
    has_plain_stages,
    next_split,
    with_fewer_stages,
    with_more_stages,
)
from relaycli.flux.verdict import saturation_is_shown
from relaycli.flux.window import Window

_FEWEST_PER_CYCLE = 8  # below this, saturation cannot be told from the wave
_NOTABLE_MISFIT = 0.01
_LIKELY_STAGE = 0.6  # the share of the misfit that makes a further stage the first thing to try
# Gains in log evidence for each sample, over a sound CT with a stiff current.
_BEYOND_DOUBT, _PROMISING = 0.8, 0.15


@dataclass(frozen=True, eq=False)
class Explanation:
    """The account that is believed, and others that were tried."""

    chosen: Account
    rivals: tuple[Account, ...] = ()
    has_own_harmonics: bool = False  # the misfit is steady distortion of the primary current


def explain(window: Window, layout: Layout, *, has_core: bool, is_fault: bool) -> Explanation:
    """`layout` holds the stages already known. Outside a fault, saturation needs far more evidence."""
    sound = sound_account(window, layout)
    if sound.is_exact and has_plain_stages(sound):
        return Explanation(sound)
    explanation = _weigh(sound, layout, has_core=has_core, is_fault=is_fault)
    chosen = explanation.chosen
    is_driven = chosen.saturates and (has_decaying_offset(sound) or is_ac_saturation(chosen))
    fits_as_it_is = not chosen.saturates and chosen.errors[NOISE] < _NOTABLE_MISFIT
    if is_driven or fits_as_it_is or len(chosen.layout.starts) > 1 or not is_periodic(sound):
        return explanation
    return Explanation(sound, has_own_harmonics=True)


def _weigh(sound: Account, layout: Layout, *, has_core: bool, is_fault: bool) -> Explanation:
    window, layouts, sound_cost = sound.window, [layout], sound.cost
    split, share = next_split(sound)
    if share > WORTH_A_STAGE:
        staged = sound_account(window, layout.with_start(split))
        if staged.is_exact and has_plain_stages(staged):
            return Explanation(staged)
        # Saturation hides current, so a stage that looks small may not be.
        peaks = tuple(max(peak, 0.35) for peak in staged.layout.peaks)
        layouts.insert(0 if share > _LIKELY_STAGE else 1, replace(layout, starts=staged.layout.starts, peaks=peaks))
        sound_cost = min(sound_cost, staged.cost)

    if not has_core or window.per_cycle < _FEWEST_PER_CYCLE:
        return Explanation(_best_sound(sound, sound.layout))
    count = len(window.current)
    best, *others = saturated_accounts(window, layouts, np.inf if is_fault else sound_cost - _PROMISING * count)
    if best.basis.detail == Detail.STIFF and best.is_exact and best.cost < sound_cost - _BEYOND_DOUBT * count:
        return Explanation(best, tuple(others))
    sound = _best_sound(sound, best.layout)
    if saturation_is_shown(best, sound, is_fault=is_fault):
        return Explanation(best, (*others, sound))
    return Explanation(sound, (best, *others))


def _best_sound(sound: Account, rival_layout: Layout) -> Account:
    """The best case for a sound CT. It gets its rival's stages too, or a core would win for having found them."""
    best = with_fewer_stages(with_more_stages(sound.refitted(2)).or_supple())
    if rival_layout.starts == best.layout.starts:
        return best
    return best_of(best, sound_account(sound.window, rival_layout).or_supple())
