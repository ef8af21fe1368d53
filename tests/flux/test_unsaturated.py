"""flux-fit on closed-form waves that no CT has spoilt."""

import numpy as np
import pytest

from relaycli.dsp.waveform import Waveform
from relaycli.flux.lone import fit_waveform
from relaycli.flux.whole import fit_currents
from relaycli.methods.estimators.partial_sum import ESTIMATOR as PARTIAL_SUM

RATE, HZ = 1600, 50
TIME = np.arange(2 * RATE) / RATE
ONSET = 0.2137
AGE = np.maximum(TIME - ONSET, 0)
ON = TIME >= ONSET


def wave(phasor, noise=0.001):
    clean = np.sqrt(2) * (phasor * np.exp(2j * np.pi * HZ * TIME)).real
    return clean + noise * abs(phasor).max() * np.random.default_rng(1).normal(size=len(TIME))


def with_offset(phasor, tau_s=0.04):
    """The wave, and the DC offset that keeps it from jumping at the onset."""
    first = np.argmax(ON)
    jump = np.sqrt(2) * ((phasor[first] - phasor[first - 1]) * np.exp(2j * np.pi * HZ * ONSET)).real
    return wave(phasor) - jump * ON * np.exp(-AGE / tau_s)


PHASORS = {
    "load off nominal": np.exp(2j * np.pi * 0.8 * TIME),
    "swing": 1 + 0.6 * np.exp(2j * np.pi * 1.5 * TIME),
    "motor start": np.where(ON, (6 - 1.2j) * (1 + 0.2 * np.exp(-AGE / 0.03)) / (1 + (AGE / 1.2) ** 8) + 1, 1),
    "long fault": np.where(ON, 12 * np.exp(-1.1j), 1),
    "dip": np.where(ON, 0.7 * np.exp(0.3j), 1),
}


@pytest.mark.parametrize("name", PHASORS)
@pytest.mark.parametrize("is_current", [True, False])
def test_it_follows_the_signal_at_least_as_well_as_partial_sum(name, is_current):
    true = PHASORS[name]
    samples = with_offset(true) if name in ("motor start", "long fault") else wave(true)
    waveform = Waveform(samples, RATE, HZ, is_current=is_current)
    fit, judged = fit_waveform(waveform), (TIME > 0.03) & (abs(TIME - ONSET - 0.01) > 0.02)
    error, rival = (abs(e.phasor / true - 1)[judged] for e in (fit.estimate, PARTIAL_SUM.run(waveform)))
    assert error.max() < min(rival.max(), 0.03)
    assert np.mean(100 * error <= fit.estimate.uncertainty_pct[judged]) > 0.95
    assert not fit.estimate.detection.polarity.any()
    assert np.array_equal(fit.restored, samples)


def test_it_measures_the_frequency():
    fit = fit_waveform(Waveform(wave(PHASORS["load off nominal"]), RATE, HZ))
    assert np.median(fit.estimate.frequency_hz) == pytest.approx(50.8, abs=0.005)


def inrush():
    return 8 * ON * np.maximum(-np.cos(2 * np.pi * HZ * AGE) - 0.6 + 0.7 * np.exp(-AGE / 0.5), 0)


def spiky_load():
    samples = wave(np.ones(len(TIME)))
    samples[[400, 1717]] += 3, -2
    return samples


NOT_SATURATION = {
    "inrush": inrush(),
    "breaker opening": wave(1.0 * (TIME < 1.005)),
    "spikes": spiky_load(),
    "noise": np.random.default_rng(2).normal(size=len(TIME)),
    "rectifier load": sum(np.cos(2 * np.pi * HZ * h * TIME) / h for h in (1, 5, 7, 11, 13)),
    "RMS value": 38 + np.repeat(np.random.default_rng(3).normal(size=len(TIME) // 8).cumsum(), 8) / 10,
}


@pytest.mark.parametrize("samples", NOT_SATURATION.values(), ids=NOT_SATURATION)
def test_what_is_not_saturation_is_left_alone(samples):
    fit = fit_waveform(Waveform(samples, RATE, HZ))
    assert not fit.doubts
    assert not fit.estimate.detection.polarity.any()
    assert fit.restored == pytest.approx(samples, abs=1e-12)


def test_clipping_is_called_clipping_and_mended():
    true = PHASORS["long fault"]
    samples = with_offset(true)
    fit = fit_waveform(Waveform(samples.clip(-14, 14), RATE, HZ))
    detection, judged = fit.estimate.detection, TIME > ONSET + 0.01
    assert detection.clipped[abs(samples) > 14].all()
    assert not detection.clipped[abs(samples) < 13.9].any()
    assert not detection.polarity.any()
    assert fit.estimate.phasor[judged] == pytest.approx(true[judged], rel=0.01)
    assert fit.restored == pytest.approx(samples, abs=0.3)


@pytest.mark.parametrize("seed", range(60))
def test_any_wave_gets_finite_samples_and_a_bound_with_each_phasor(seed):
    dice = np.random.default_rng(seed)
    per_cycle = dice.choice([4, 4.5, 8, 16, 33.3, 200])
    count = int(dice.choice([1, 3, per_cycle, 2 * per_cycle, dice.uniform(1, 20) * per_cycle]))
    samples = dice.normal(size=count) * dice.choice([0, 0.01, 1])
    for _ in range(3):
        rows = np.arange(*np.sort(dice.integers(0, count + 1, 2)))
        samples[rows] += 10 ** dice.uniform(-1, 2) * np.cos(2 * np.pi * rows / per_cycle + dice.uniform(0, 7))
    fit = fit_waveform(Waveform(samples, per_cycle * HZ, HZ))
    assert np.array_equal(np.isnan(fit.estimate.phasor), np.isnan(fit.estimate.uncertainty_pct))
    assert np.isfinite(fit.restored).all()


@pytest.mark.parametrize("tau_s", [1e-6, 0.04])
@pytest.mark.parametrize("harmonics", [{2: 0.01}, {2: 0.02}, {2: 0.1}], ids=str)
def test_a_steady_second_harmonic_is_not_saturation(harmonics, tau_s):
    true = PHASORS["long fault"]
    fit = fit_waveform(Waveform(with_offset(true, tau_s) + distortion(true, harmonics), RATE, HZ))
    assert not fit.estimate.detection.polarity.any()
    assert np.median(abs(fit.estimate.phasor[ON])) == pytest.approx(12, rel=0.005)


@pytest.mark.parametrize("name", ["long fault", "load off nominal"])
@pytest.mark.parametrize(
    "harmonics", [{5: -0.2, 7: 0.14, 11: -0.09, 13: 0.077}, {11: 0.09, 13: 0.07}, {2: 0.1, 4: 0.04}], ids=str
)
def test_a_current_with_harmonics_of_its_own_still_gets_its_phasor(harmonics, name):
    true = PHASORS[name]
    fit = fit_waveform(Waveform(wave(true) + distortion(true, harmonics), RATE, HZ, rated=0.1))
    judged = TIME > ONSET + 0.02
    assert not fit.estimate.detection.polarity.any()
    assert np.median(abs(fit.estimate.phasor / true - 1)[judged]) < 0.005
    assert np.isfinite(fit.estimate.phasor[judged]).all()


def distortion(phasor, harmonics):
    angle = 2 * np.pi * HZ * TIME + np.angle(phasor)
    return np.sqrt(2) * abs(phasor) * sum(share * np.cos(order * angle) for order, share in harmonics.items())


@pytest.mark.parametrize("seed", range(10))
def test_noise_that_fills_its_range_is_not_clipping(seed):
    counts = np.random.default_rng(seed).integers(-3, 4, len(TIME)) * 10_000.0
    assert not fit_waveform(Waveform(counts, RATE, HZ, resolution=1.0)).estimate.detection.clipped.any()


@pytest.mark.parametrize("early_cycles", [0.1, 0.2, 0.3])
def test_an_inception_that_is_given_too_early_is_not_saturation(early_cycles):
    samples, early = with_offset(PHASORS["long fault"])[:700], round((ONSET - early_cycles / HZ) * RATE)
    (fit,) = fit_currents([Waveform(samples, RATE, HZ)], [early], np.empty((0, len(samples))))
    assert not fit.estimate.detection.polarity.any()


def test_a_fast_swing_after_switching_is_followed():
    true = np.where(ON, 3 + 2 * np.exp(2j * np.pi * 4 * AGE), 1)
    fit, judged = fit_waveform(Waveform(with_offset(true), RATE, HZ)), (AGE > 0.02) & (AGE < 0.22)
    error = 100 * abs(fit.estimate.phasor / true - 1)[judged]
    assert (error < np.minimum(fit.estimate.uncertainty_pct[judged], 3)).all()
