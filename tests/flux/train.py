"""Train the scout's network from simulated currents alone: python tests/flux/train.py. Needs the `train` extra.

It writes relaycli/flux/network.npz, and network_outputs.npz beside this file for the test of the numpy pass. The run is
seeded and counts steps, so the same torch on the same kind of processor repeats it.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from relaycli.flux.network import DILATIONS, PER_CYCLE, WEIGHTS, features
from relaycli.simulation.training import draw_sets

FINE, MIDDLE, COARSE = 32, 64, 96  # features at each level
BATCHES = 70  # of sets, from the seeds below this; measurements use higher ones
STEPS, HORIZON = 16_000, 25_000  # the rate of learning falls towards zero at the horizon
AVERAGED = 8, 500  # the result is the mean of so many states, so many steps apart; it is far steadier than the last
RATE = 1.5e-3  # of learning, at its highest
CHANNELS = 72  # in a step
OUTPUTS = Path(__file__).with_name("network_outputs.npz")


class Network(nn.Module):
    """The layers of relaycli.flux.network, by set, phase, sample and feature."""

    def __init__(self):
        super().__init__()
        shapes = dict(enter=(60, FINE), to_middle=(2 * FINE, MIDDLE), to_coarse=(2 * MIDDLE, COARSE))
        shapes |= dict(from_coarse=(COARSE, 2 * MIDDLE), from_middle=(MIDDLE, 2 * FINE))
        shapes |= dict(leave=(3 * FINE, 6), burden=(COARSE, 1))
        blocks = dict(fine_in=FINE, fine_out=FINE, middle_in=MIDDLE, middle_out=MIDDLE)
        for name, width in (blocks | {f"coarse{number}": COARSE for number in range(len(DILATIONS))}).items():
            inner = {FINE: 32, MIDDLE: 64, COARSE: 128}[width]
            shapes |= {f"{name}_first": (3 * width, inner), f"{name}_second": (inner, width)}
            if width > FINE and name != "middle_in":
                shapes |= {f"{name}_phases": (width, inner), f"{name}_window": (width, inner)}
        self.layers = nn.ModuleDict({name: nn.Linear(*shape) for name, shape in shapes.items()})

    def tapped(self, name, given, dilation=1):
        layer = self.layers[name]
        kernel = layer.weight.view(len(layer.weight), 1, 3, -1).permute(0, 3, 1, 2)
        result = functional.conv2d(given.permute(0, 3, 1, 2), kernel, layer.bias, 1, (0, dilation), (1, dilation))
        return result.permute(0, 2, 3, 1)

    def block(self, name, given, dilation=1):
        inner = self.tapped(f"{name}_first", given, dilation)
        if f"{name}_phases" in self.layers:
            inner = inner + self.layers[f"{name}_phases"](given.mean(1, keepdim=True))
            inner = inner + self.layers[f"{name}_window"](given.mean(2, keepdim=True))
        return given + self.layers[f"{name}_second"](functional.silu(inner))

    def forward(self, read):
        def folded(given):
            return given.reshape(*given.shape[:2], -1, 2 * given.shape[-1])

        def unfolded(given):
            return given.reshape(*given.shape[:2], -1, given.shape[-1] // 2)

        with torch.autocast("cpu", torch.bfloat16, enabled=self.training):
            fine = self.block("fine_in", self.tapped("enter", folded(read)))
            middle = self.block("middle_in", self.layers["to_middle"](folded(fine)))
            coarse = self.layers["to_coarse"](folded(middle))
            for number, dilation in enumerate(DILATIONS):
                coarse = self.block(f"coarse{number}", coarse, dilation)
            middle = self.block("middle_out", middle + unfolded(self.layers["from_coarse"](coarse)), 2)
            fine = self.block("fine_out", fine + unfolded(self.layers["from_middle"](middle)))
        size, odds, doubt = unfolded(self.tapped("leave", fine.float())).unbind(-1)
        return size * odds.sigmoid(), odds, doubt - 3, self.layers["burden"](coarse.mean(2).float())[..., 0]


def lesson(random, measured, lost, burden):
    """Windows of one length and number of phases, of either sign. Some begin after the event has."""
    phases = random.choice([1, 2, 3], p=[0.27, 0.05, 0.68])
    length = PER_CYCLE * random.choice([3, 5, 6, 8, 10, 12], p=[0.06, 0.14, 0.25, 0.25, 0.2, 0.1])
    sets = random.integers(len(measured), size=CHANNELS // phases)
    latest = np.where(random.random(len(sets)) < 0.15, measured.shape[-1] - length, PER_CYCLE)
    rows = random.integers(latest + 1)[:, None, None] + np.arange(length)
    whole = measured[sets].astype(np.float32)
    picked = np.argsort(-abs(whole).max(axis=2) * random.uniform(0.2, 1, (len(sets), 3)))[:, :phases, None]
    sign = random.choice(np.float32([-1, 1]), (len(sets), 1, 1))
    read, scale = features(sign * whole[np.arange(len(sets))[:, None, None], picked, rows])
    wanted = (sign * lost[sets[:, None, None], picked, rows] / scale).clip(-8, 8)
    return (torch.from_numpy(np.ascontiguousarray(each, np.float32)) for each in (read, wanted, burden[sets, None]))


def loss_of(network, read, lost, burden):
    """The error, with large ones tempered; a Laplace likelihood for the doubt; the odds of saturation; the burden."""
    found, odds, doubt, found_burden = network(read)
    error, spread = (found - lost).abs(), doubt.exp() + 1e-3
    loss = (0.15 * (error / 0.1).log1p() + 0.3 * error).mean() + 0.004 * (error.detach() / spread + spread.log()).mean()
    loss = loss + 0.03 * functional.binary_cross_entropy_with_logits(odds, (lost.abs() / 0.03).clamp(max=1).square())
    shows = lost.abs().amax(-1) > 0.15
    return loss + 0.01 * ((found_burden - burden).abs() * shows).mean(), error.mean().item()


def save(states, weights, outputs):
    """The mean of some states in half precision, and what the network makes of a few fresh sets with just those."""
    stored = Network().eval()
    stored.load_state_dict({name: (sum(each[name] for each in states) / len(states)).half() for name in states[0]})
    with torch.no_grad():
        matrices = [torch.vstack([layer.weight.T, layer.bias]).numpy() for layer in stored.layers.values()]
        values = np.concatenate([matrix.ravel() for matrix in matrices]).astype(np.float16)
        np.savez(weights, names=list(stored.layers), shapes=[matrix.shape for matrix in matrices], values=values)
        sets, results = draw_sets(BATCHES, PER_CYCLE, 32), {}
        for phases, at in enumerate(np.argsort(-abs(sets.lost[:, 0, : 6 * PER_CYCLE]).max(axis=1))[:3], 1):
            currents = sets.measured[at, :phases, : 6 * PER_CYCLE]
            read, scale = features(currents)
            lost, odds, doubt, burden = (each[0].numpy() for each in stored(torch.from_numpy(read.copy())[None]))
            results[f"waves{phases}"] = np.array(
                [currents, lost * scale, np.exp(doubt) * scale, 1 / (1 + np.exp(-odds))]
            )
            results[f"burden{phases}"] = burden
        np.savez(outputs, **results)


def train(steps, batches, weights, outputs):
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    with torch.random.fork_rng():
        torch.manual_seed(0)
        network = Network()
    drawn = [[np.float16(each) for each in draw_sets(seed, PER_CYCLE)[:3]] for seed in range(batches)]
    data, random = [np.concatenate(each) for each in zip(*drawn, strict=True)], np.random.default_rng(0)
    del drawn
    inner = [layer.weight for name, layer in network.layers.items() if name not in ("enter", "leave", "burden")]
    others = [each for each in network.parameters() if not any(each is matrix for matrix in inner)]
    optimisers = [
        torch.optim.Muon(inner, RATE, weight_decay=0.03, ns_steps=3, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(others, RATE, (0.9, 0.98), weight_decay=0, fused=True),
    ]
    errors, states = [], []
    for step in range(1, steps + 1):
        loss, error = loss_of(network, *lesson(random, *data))
        network.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 0.2)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = RATE * min(step / 100, 1.01 - step / HORIZON)
            optimiser.step()
        errors.append(error)
        if step % AVERAGED[1] == 0 or step == steps:
            print(f"step {step}: mean error {np.mean(errors[-500:]):.4f}, {time.process_time():.0f} s", flush=True)
            states.append({name: value.half().float() for name, value in network.state_dict().items()})
            save(states[-AVERAGED[0] :], weights, outputs)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=STEPS)
    parser.add_argument("--batches", type=int, default=BATCHES)
    parser.add_argument("--weights", type=Path, default=WEIGHTS)
    parser.add_argument("--outputs", type=Path, default=OUTPUTS)
    train(**vars(parser.parse_args()))
