"""The scout's network, in numpy: a U-Net over time whose weights serve any one, two or three phases alike.

It reads currents at PER_CYCLE samples a cycle. tests/flux/train.py holds the same layers in torch, and makes the
weights. Arrays are by phase, sample and feature.
"""

from functools import cache
from pathlib import Path

import numpy as np

from relaycli.arrays import Floats

PER_CYCLE = 32
STRIDE = 8  # samples to a step of the coarsest level; a window's length is a multiple of it
DILATIONS = (1, 2, 4, 8, 2)  # of the blocks at that level, where 4 reaches the same point of the next cycle
WEIGHTS = Path(__file__).with_name("network.npz")


def features(currents: Floats) -> tuple[Floats, Floats]:
    """What the network reads of currents by (set,) phase and sample, and the scale that they were divided by.

    A core saturates where its flux is at an extreme, so the nearness of the flux to its extremes is spelt out.
    """
    scale = np.maximum(abs(currents).max(axis=(-2, -1), keepdims=True), 1e-30) / 1.5
    wave = (currents / scale).astype(np.float32)
    flux = (wave.cumsum(axis=-1) - wave / 2) * (2 * np.pi / PER_CYCLE)
    highest, lowest = np.maximum.accumulate(flux, axis=-1), np.minimum.accumulate(flux, axis=-1)
    is_set = wave.shape[-2] == 3
    lines = np.zeros((10, *wave.shape), np.float32)
    lines[0], lines[1], lines[2] = wave, np.arcsinh(8 * wave) / 3, np.arcsinh(flux) / 2
    lines[3, ..., 1:] = 3 * (wave[..., 1:] - wave[..., :-1])
    lines[4], lines[5] = is_set * wave.sum(axis=-2, keepdims=True), is_set / 2
    for line, gap in enumerate((highest - flux, flux - lowest, highest[..., -1:] - flux, flux - lowest[..., -1:]), 6):
        lines[line] = 1 / (1 + 2 * gap)
    return np.moveaxis(lines, 0, -1), scale


def propose(currents: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """By sample, what each core took, the mean error of that and the chance that it drew; and each burden's X/R."""
    read, scale = features(currents)
    fine = _block("fine_in", _layer("enter", _taps(_folded(read))))
    middle = _block("middle_in", _layer("to_middle", _folded(fine)))
    coarse = _layer("to_coarse", _folded(middle))
    for number, dilation in enumerate(DILATIONS):
        coarse = _block(f"coarse{number}", coarse, dilation)
    middle = _block("middle_out", middle + _unfolded(_layer("from_coarse", coarse)), 2)
    fine = _block("fine_out", fine + _unfolded(_layer("from_middle", middle)))
    size, odds, doubt = np.moveaxis(_unfolded(_layer("leave", _taps(fine))).astype(float), -1, 0)
    chance, burden = (1 + np.tanh(odds / 2)) / 2, _layer("burden", coarse.mean(axis=1))[:, 0]
    return size * chance * scale, np.exp(np.minimum(doubt - 3, 2)) * scale, chance, burden


@cache
def _weights() -> dict[str, Floats]:
    """Each layer's matrix, with its bias as the last row. They are stored end to end, in half precision."""
    with np.load(WEIGHTS, allow_pickle=False) as stored:
        names, shapes, values = stored["names"].tolist(), stored["shapes"], stored["values"].astype(np.float32)
    parts = np.split(values, shapes.prod(axis=1).cumsum()[:-1])
    return {name: part.reshape(shape) for name, part, shape in zip(names, parts, shapes, strict=True)}


def _layer(name: str, given: Floats) -> Floats:
    matrix = _weights()[name]
    result = given.reshape(-1, given.shape[-1]).dot(matrix[:-1])
    result += matrix[-1]
    return result.reshape(*given.shape[:-1], -1)


def _taps(given: Floats, dilation: int = 1) -> Floats:
    """Each step's features beside those of an earlier and a later step."""
    width = given.shape[-1]
    taps = np.zeros((*given.shape[:-1], 3 * width), np.float32)
    taps[:, dilation:, :width], taps[:, :-dilation, -width:] = given[:, :-dilation], given[:, dilation:]
    taps[..., width:-width] = given
    return taps


def _block(name: str, given: Floats, dilation: int = 1) -> Floats:
    """A residual step. The coarser ones also hear the mean of the phases, and each phase's mean over the window."""
    inner = _layer(f"{name}_first", _taps(given, dilation))
    if f"{name}_phases" in _weights():
        inner += _layer(f"{name}_phases", given.mean(axis=0, keepdims=True))
        inner += _layer(f"{name}_window", given.mean(axis=1, keepdims=True))
    return given + _layer(f"{name}_second", inner * (1 + np.tanh(inner / 2)) / 2)


def _folded(given: Floats) -> Floats:
    return given.reshape(len(given), -1, 2 * given.shape[-1])


def _unfolded(given: Floats) -> Floats:
    return given.reshape(len(given), -1, given.shape[-1] // 2)
