"""Primary currents of every kind that a CT meets. They are drawn for their shapes, and solve no network."""

import numpy as np

from relaycli.arrays import Complexes, Floats
from relaycli.simulation.training.draws import CYCLES, TIME, TURN, Draws, at_time, fading

_LAGS = (-TURN / 3 * np.arange(3, dtype=np.float32))[:, None]
_BALANCED = np.exp(1j * _LAGS)


def primaries(draws: Draws) -> tuple[str, Floats, Floats, Floats]:
    """A kind, its currents, the peak of the load before them, and the chance that their CTs are weak."""
    kind = str(draws.random.choice(list(_KINDS), p=[share for _, share, _ in _KINDS.values()]))
    make, _, saturable = _KINDS[kind]
    turned = TURN * TIME * (1 + draws.normal(0.005)) + draws.angle()
    size = draws.chance(0.8) * draws.in_ratio(0.006, 0.6)
    load = _wave(draws, size * _BALANCED * (1 + draws.normal(0.04, 3)), turned, draws.in_ratio(0.003, 0.08))
    load += size * draws.chance(0.3) * draws.in_ratio(0.01, 0.08) * draws.wander(0.05, 1, 3)
    current = make(draws, turned, load, draws.between(1.2, 2.6))
    peak = np.maximum(np.ptp(current, axis=2, keepdims=True).max(axis=1, keepdims=True) / 2, 0.02)
    return kind, current / peak, size / peak, np.full_like(size, saturable)


def _wave(draws: Draws, phasors: Complexes | Floats, turned: Floats, distortion: Floats) -> Floats:
    angle = turned + np.angle(phasors).astype(np.float32)
    wave = np.cos(angle)
    for order, share in ((2, 0.35), (3, 1.0), (5, 0.8), (7, 0.5)):
        wave += distortion * draws.normal(share) * np.cos(order * angle + draws.angle())
    return abs(phasors).astype(np.float32) * wave


def _fault_phasors(draws: Draws) -> tuple[Complexes, Floats]:
    """The phasors of a fault of any type, fed from anywhere; and one where no ground current flows."""
    through, spread = draws.normal(0.15) + draws.chance(0.12) * draws.between(-0.5, 1), draws.between(0, 0.7)
    one, none = np.ones_like(through), 0 * through
    types = np.array(
        [
            [one, through, through],
            [none, one, -one],
            [through / 2, np.exp(-1j * spread), -np.exp(1j * spread)],
            [one, one * _BALANCED[1], one * _BALANCED[2]],
            [one, -one / 2, -one / 2],  # beyond a star-delta transformer
        ]
    )[..., 0]
    picked = draws.random.choice(len(types), draws.count, p=[0.4, 0.15, 0.14, 0.26, 0.05])
    phasors = types[picked, :, np.arange(draws.count)]
    phasors = phasors + draws.in_ratio(0.01, 0.15) * (draws.normal(1, 3) + 1j * draws.normal(1, 3))
    floats = np.isin(picked, (1, 3, 4))[:, None, None] * draws.chance(0.8)
    phasors = phasors - floats * phasors.mean(axis=1, keepdims=True)
    return draws.random.permuted(phasors, axis=1) * np.exp(1j * draws.angle()), floats


def _ringing(draws: Draws, age: Floats, mode: Floats, orders: tuple[float, float], taus: tuple[float, float]) -> Floats:
    return mode * (fading(age, draws.in_ratio(*taus)) * np.sin(TURN * draws.in_ratio(*orders) * age + draws.angle()))


def _fault_stage(draws: Draws, phasors: Complexes | Floats, turned: Floats, age: Floats, rough: Floats) -> Floats:
    """The forced current: it may fade as a machine's does, grow, slip, pause as an arc's does, and ring."""
    motor, sizes = draws.chance(0.1), abs(phasors).astype(np.float32)
    faded = motor * draws.between(0.5, 1) + (1 - motor) * draws.chance(0.4) * draws.between(-0.45, 0.5)
    gone = 1 - fading(age, draws.in_ratio(0.4, 6))
    envelope = 1 - faded * gone + rough * draws.wander(0.5, 3)
    slip = (motor + draws.chance(0.08)) * draws.normal(0.18) * age + draws.chance(0.25) * draws.normal(0.25) * gone
    wave = envelope * _wave(draws, phasors, turned + slip + rough * draws.wander(0.5, 3), 0.7 * rough)
    # A machine's own share is balanced, whatever the fault, and dies at its own speed.
    own = draws.chance(0.15) * draws.in_ratio(0.1, 0.8) * fading(age, draws.in_ratio(0.5, 5))
    wave += own * np.cos(turned + _LAGS + draws.angle() - draws.between(0, 0.5) * age)
    pause = draws.chance(0.1) * draws.between(0.05, 0.5) * sizes * np.exp(0.4 * draws.wander(0.4, 1.5)) + 1e-4
    wave -= pause * np.tanh(wave / pause)
    for chance, orders, taus in ((0.5, (1.5, 7), (0.15, 3)), (0.4, (4, 16), (0.15, 3)), (0.12, (0.08, 0.8), (0.7, 8))):
        mode = phasors.real.astype(np.float32) * draws.normal(1) + draws.normal(0.3, 3)
        wave += _ringing(draws, age, draws.chance(chance) * draws.in_ratio(0.008, 0.25) * mode, orders, taus)
    return wave + 0.4 * rough * sizes * draws.wander(0.06, 0.5) * fading(age, draws.in_ratio(0.5, 20))


def _switched(draws: Draws, before: Floats, forced: Floats, start: Floats) -> Floats:
    """An inductive circuit's current is continuous, so the step decays as an offset, in up to two modes.

    A resistive circuit's, or a test set's, just steps.
    """
    age = np.maximum(TIME - start, 0)
    fast = draws.chance(0.45) * draws.between(-0.3, 0.6)
    decay = (1 - fast) * fading(age, draws.in_ratio(0.15, 14)) + fast * fading(age, draws.in_ratio(0.08, 2))
    after = forced + at_time(before - forced, start) * decay * draws.chance(0.92)
    return before + (after - before) * np.minimum(age / (1e-3 + draws.chance(0.3) * draws.in_ratio(0.02, 0.6)), 1)


def _next_zero(current: Floats, earliest: Floats) -> Floats:
    crosses = (current[..., 1:] * current[..., :-1] <= 0) & (TIME[1:] >= earliest)
    return np.where(crosses.any(axis=-1), TIME[1:][crosses.argmax(axis=-1)], np.float32(CYCLES))[..., None]


def _opened(draws: Draws, current: Floats, rest: Floats, parting: Floats, floats: Floats) -> Floats:
    """Each pole interrupts at a zero. With no path to ground, the last two then carry one current and stop together."""
    own = current - rest
    stops = _next_zero(own, parting + draws.between(0, 0.15, 3))
    first = stops.min(axis=1, keepdims=True)
    is_first = np.arange(3)[:, None] == stops.argmin(axis=1, keepdims=True)
    own = own + floats * (first <= TIME) * (own * is_first).sum(axis=1, keepdims=True) / 2
    stops = np.where(is_first | (floats == 0), stops, _next_zero(own, first + 0.03))
    stops = np.where(draws.chance(0.07), parting, stops)  # a fuse or a test set does not wait
    tail = draws.chance(0.3) * draws.normal(0.012, 3) * fading(np.maximum(TIME - stops, 0), draws.in_ratio(0.5, 8))
    return rest + np.where(stops > TIME, own, tail * abs(own).max(axis=2, keepdims=True))


def _fault(draws: Draws, turned: Floats, load: Floats, start: Floats) -> Floats:
    """Up to three stages. The first may clear itself and strike again, and the last is mostly cleared."""
    rough, current = draws.in_ratio(0.0015, 0.06), load
    phasors: Complexes | Floats
    phasors, floats = _fault_phasors(draws)
    for stage in range(draws.random.choice([1, 2, 3], p=[0.55, 0.33, 0.12])):
        if stage:
            restrikes = draws.chance(0.15)
            parting = start + draws.in_ratio(0.15, 2) + CYCLES * (1 - restrikes)
            current = _opened(draws, current, load, parting, floats)
            start = np.where(restrikes, parting + draws.between(0.7, 3), start + draws.in_ratio(0.3, 5))
            evolves, (others, other_floats) = draws.chance(0.5), _fault_phasors(draws)
            phasors = np.where(evolves, others, phasors * np.exp(1j * draws.normal(0.2))) * draws.in_ratio(0.55, 1.8)
            floats = floats * np.where(evolves, other_floats, 1)
        forced = _fault_stage(draws, phasors, turned, np.maximum(TIME - start, 0), rough)
        forced += load * draws.between(0, 1) - floats * forced.mean(axis=1, keepdims=True)
        current = _switched(draws, current, forced, start)
    lasting = np.where(draws.chance(0.92), draws.between(1.5, 6.5), draws.between(0.2, 1.5))
    sound_poles = draws.chance(0.2) * (abs(phasors) < 0.5 * abs(phasors).max(axis=1, keepdims=True))
    rest = load * np.maximum(draws.chance(0.2), sound_poles)
    return _opened(draws, current, rest, start + lasting + CYCLES * draws.chance(0.25), floats)


def _start(draws: Draws, turned: Floats, load: Floats, start: Floats) -> Floats:
    """A motor's start, or a long through fault: balanced, with an offset that lasts and may turn with the rotor."""
    age = np.maximum(TIME - start, 0)
    forced = _wave(draws, _BALANCED * (1 + draws.normal(0.02, 3)), turned, draws.in_ratio(0.002, 0.02))
    forced *= 1 + draws.chance(0.5) * draws.normal(0.08) * fading(age, draws.in_ratio(1, 10))
    lasting = draws.in_ratio(0.02, 0.4) * fading(age, draws.in_ratio(3, 40))
    forced += lasting * np.cos(draws.angle() + _LAGS + draws.between(0, 0.08) * age * (1 + age / 6))
    current = _switched(draws, 0.2 * load, forced, start)
    late = draws.chance(0.4) * draws.between(0, 0.4)  # the third pole
    first_two = (current - current[:, [1, 0, 2]]) / 2
    return np.where((start <= TIME) & (start + late > TIME), first_two, current)


def _inrush(draws: Draws, turned: Floats, load: Floats, start: Floats) -> Floats:
    """Each limb draws while its flux is past the knee, and a delta winding or a floating star shares that out."""
    closing = start + draws.chance(0.5) * draws.between(0, 0.3, 3)
    age, steady = np.maximum(TIME - closing, 0), np.cos(turned + _LAGS)
    trapped = draws.between(-0.7, 0.7, 3) * draws.chance(0.8) - at_time(steady, closing)
    slowing = 1 + age / draws.in_ratio(2, 80) * abs(trapped)  # the deepest pulses lose most in the resistance
    flux, knee, soft = steady + trapped / slowing, draws.between(1.05, 1.35), draws.in_ratio(0.015, 0.15)
    over = (abs(flux) - knee) / soft
    pulses = np.sign(flux) * soft * (np.maximum(over, 0) + np.log1p(fading(abs(over), 1.0))) * np.minimum(8 * age, 1)
    shared = pulses - np.minimum(draws.chance(0.7) * draws.between(0.3, 1.6), 1) * pulses.mean(axis=1, keepdims=True)
    pulses = np.where(draws.chance(0.25), pulses - np.roll(pulses, 1, axis=1), shared)
    pulses /= np.maximum(abs(pulses).max(axis=(1, 2), keepdims=True), 0.05)
    pulses += _ringing(draws, age, draws.chance(0.4) * draws.normal(0.03, 3), (2, 12), (0.3, 10)) * (age > 0)
    current = pulses + 0.4 * load * draws.chance(0.5) * np.maximum(draws.chance(0.5), age > 0)
    return _opened(draws, current, 0 * load, start + draws.between(2.5, 40), 0 * start)


def _bank(draws: Draws, turned: Floats, load: Floats, start: Floats) -> Floats:
    """A capacitor or filter bank, a cable or an open line: it rings, often at several times its steady current."""
    closing = start + draws.chance(0.6) * draws.between(0, 0.5, 3)
    age = np.maximum(TIME - closing, 0)
    own = _wave(draws, _BALANCED * np.exp(1j * draws.angle()), turned, draws.in_ratio(0.01, 0.3))
    bypassed = np.maximum(age - draws.chance(0.3) * draws.between(0.3, 1.2), 0)  # a closing resistor
    own += draws.chance(0.4) * draws.normal(1.5, 3) * fading(age, draws.in_ratio(0.03, 0.4))
    for chance in (1.0, 0.5, 0.3):
        mode = draws.chance(chance) * draws.in_ratio(0.2, 5) * draws.normal(1, 3)
        own += _ringing(draws, bypassed, mode, (1.6, 20), (0.15, 10)) * (bypassed > 0)
    own *= np.minimum(age * 30, 1)
    own -= draws.chance(0.4) * own.mean(axis=1, keepdims=True)
    return _opened(draws, own + 4 * load * draws.chance(0.4), 0 * load, start + draws.between(3, 30), 0 * start)


def _distorted(draws: Draws, turned: Floats, load: Floats, start: Floats) -> Floats:
    """A rectifier's blocks or humps, or a furnace's restless current, which may step."""
    angle = turned + _LAGS + draws.angle()
    level, edge = draws.between(0.3, 0.9), draws.in_ratio(0.04, 0.5)
    blocks = np.tanh((np.cos(angle) - level) / edge) + np.tanh((np.cos(angle) + level) / edge)
    blocks *= 1 + draws.chance(0.5) * draws.between(-0.9, 0.9) * np.cos(6 * angle + draws.normal(0.5))
    furnace = _wave(draws, _BALANCED * np.exp(1j * draws.angle()), turned, draws.in_ratio(0.03, 0.25))
    restless = draws.in_ratio(0.005, 0.25)
    own = np.where(draws.chance(0.5), blocks, furnace) * (1 + restless * draws.wander(0.4, 3, 3))
    own += 0.3 * restless * draws.wander(0.1, 0.6, 3)
    return load + own * np.where(start > TIME, draws.chance(0.6) * draws.between(0.2, 1.3), 1)


def _restriking(draws: Draws, turned: Floats, load: Floats, start: Floats) -> Floats:
    """An earth fault that strikes near crests of the voltage, each time with a burst that dies in part of a cycle."""
    half = (turned + draws.angle()) / np.pi
    strikes = draws.random.standard_normal((draws.count, 1, 2 * CYCLES + 8), np.float32)
    size = np.take_along_axis(np.maximum(strikes + draws.normal(0.7), 0), half.astype(int), axis=-1)
    size *= 1 - 2 * (half.astype(int) % 2).astype(np.float32)
    age, mode = half % 1 / 2, draws.random.permuted(np.eye(3, 1, dtype=np.float32) + draws.normal(0.2, 3), axis=1)
    burst = fading(age, draws.in_ratio(0.03, 0.25)) * np.sin(TURN * draws.in_ratio(1.5, 12) * age) * (1 - 2 * age)
    return load + mode * size * burst * (start <= TIME)


# What makes each kind, its share of the sets, and the chance that its CTs are weak enough to matter.
_KINDS = {
    "fault": (_fault, 0.65, 0.82),
    "start": (_start, 0.07, 0.85),
    "inrush": (_inrush, 0.16, 0.7),
    "bank": (_bank, 0.06, 0.08),
    "distorted": (_distorted, 0.04, 0.1),
    "restriking": (_restriking, 0.02, 0.05),
}
