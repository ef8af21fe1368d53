"""Many sets of three CTs with a shared return lead, stepped together. Flux is in peak radians across the burden."""

import numpy as np

from relaycli.arrays import Floats
from relaycli.simulation.training.draws import STEPS, TURN, Draws

_HALF_STEP = TURN / STEPS / 2
# A core's curve is tabulated against the flux that it would reach if it drew nothing, most finely about its knee.
_POINTS, _FINEST, _REACH = 160, 0.006, 9.0


def through_cts(draws: Draws, true: Floats, load: Floats, saturable: Floats) -> tuple[Floats, Floats]:
    """The current that each core draws, and the X/R of each set's burden."""
    burden = 0.012 + np.where(draws.chance(0.45), draws.between(0, 1.3), draws.in_ratio(0.002, 0.08))
    lead = draws.chance(0.75) * draws.between(0, 0.8)
    impedance = np.hypot(1, burden)
    weak = np.where(draws.chance(0.85), draws.in_ratio(0.6, 9), draws.in_ratio(0.15, 25))
    knee = np.maximum(np.where(draws.between(0, 1) < saturable, weak, draws.in_ratio(25, 300)), 2.2 * load)
    knee = knee * impedance * (1 + lead / 2) * np.exp(draws.normal(1, 3) * draws.in_ratio(0.03, 0.25))
    remanence = np.maximum(0.9 * knee - 2 * load * impedance, 0) * draws.between(-0.9, 0.9, 3) * draws.chance(0.7)
    gain = _HALF_STEP * (1 + lead) + burden
    table = _tabulated(draws, knee, gain)
    loop, eddy = draws.in_ratio(2e-4, 8e-3), draws.chance(0.3) * draws.in_ratio(5e-4, 0.015)
    settings = (np.broadcast_to(each, knee.shape)[..., 0].T.copy() for each in (knee, burden, lead, loop, eddy))
    drawn = _stepped(true.T.copy(), table, remanence[..., 0].T, *settings)
    return drawn.T, burden[:, 0, 0]


def _tabulated(draws: Draws, knee: Floats, gain: Floats) -> Floats:
    """Curves from two slopes to a soft power law. Real iron has a second, gentler bend well below its knee."""
    over = _FINEST * np.sinh(np.linspace(-_REACH, _REACH, _POINTS))
    flux = np.maximum(knee * (1 + over), 0)
    relative, slope = np.clip(flux / knee, 1e-6, 4), draws.in_ratio(0.7, 300)
    power, soft = draws.in_ratio(6, 40), np.minimum(draws.in_ratio(0.003, 0.08), 0.5 / (slope * knee))
    rounded = slope / (1 + np.exp(np.minimum((1 - relative) / soft, 50)))
    steepness = np.where(draws.chance(0.5), np.minimum(0.1 * power / knee * relative ** (power - 1), slope), rounded)
    early = draws.chance(0.35) * draws.in_ratio(0.01, 0.25) / knee
    steepness += early * np.minimum(relative, 1.2) ** draws.between(2, 7)
    current = np.zeros(flux.shape)
    current[..., 1:] = np.cumsum((steepness[..., 1:] + steepness[..., :-1]) / 2 * np.diff(flux), axis=-1)
    unloaded, wanted = (flux + gain * current).reshape(-1, _POINTS), flux.reshape(-1, _POINTS)
    lines = [np.interp(*each) for each in zip(wanted, unloaded, current.reshape(-1, _POINTS), strict=True)]
    return np.array(lines, np.float32).reshape(-1, 3, _POINTS).transpose(1, 0, 2).ravel()


def _stepped(
    true: Floats, table: Floats, flux: Floats, knee: Floats, burden: Floats, lead: Floats, loop: Floats, eddy: Floats
) -> Floats:
    """The trapezoid rule, by sample, phase and set. Hysteresis is a current that follows the flux's direction."""
    drawn, held, gain = np.zeros_like(true), np.zeros_like(flux), _HALF_STEP * (1 + lead) + burden
    lines, last = np.arange(flux.size).reshape(flux.shape) * _POINTS, true[0]
    for step in range(1, len(true)):
        losses = loop * (held + 0.3 * flux / knee) + eddy * last
        offered, core = true[step] - losses, drawn[step - 1] - losses
        carried = flux + (_HALF_STEP - burden) * last + _HALF_STEP * lead * last.sum(axis=0) + gain * offered
        for _ in range(2):  # the other phases' share of the lead is first taken from their last step
            passed = offered - core
            unloaded = carried + _HALF_STEP * lead * (passed.sum(axis=0) - passed)
            place = (np.arcsinh((abs(unloaded) / knee - 1) / _FINEST) / _REACH + 1) * ((_POINTS - 1) / 2)
            place = place.clip(0, _POINTS - 1.001)
            below = np.floor(place)
            at = lines + below.astype(int)
            low = table[at]
            core = np.copysign(low + (table[at + 1] - low) * (place - below), unloaded)
        reached = unloaded - gain * core
        moved = (4 * (reached - flux) / knee).clip(-1, 1)
        held += moved - abs(moved) * held
        flux, last, drawn[step] = reached, offered - core, core + losses
    return drawn
