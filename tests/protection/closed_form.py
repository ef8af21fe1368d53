"""Faults solved in closed form, by the long-line equations in sequence networks."""

import cmath
from dataclasses import dataclass, replace

import numpy as np

import relaycli
from relaycli.record import Channel, Record

HZ, START_S = 50, 0.083
TO_PHASES = np.exp(-2j * np.pi / 3 * np.outer(range(3), range(3)))
TYPES = ["AG", "BG", "CG", "AB", "BC", "CA", "ABG", "BCG", "CAG", "ABC"]


def polar(size, degrees):
    return cmath.rect(size, np.radians(degrees))


@dataclass(frozen=True)
class System:
    """Buses 0 and 2 have the sources; bus 1 is the point `at` of the line. `bus` is the one that is faulted."""

    type: str = "AG"
    at: float = 0.6
    ohms: float = 0.5
    ground_ohms: float = 5.0
    km: float = 100.0
    bus: int = 1
    near_source: complex = polar(12, 82)
    far_source: complex = polar(15, 82)
    load_deg: float = -12.0

    @property
    def data(self):
        return {"z1": polar(0.4 * self.km, 84), "z0": polar(1.2 * self.km, 76), "length": self.km}

    def section(self, share):
        """The own and the mutual admittance of a stretch of line, between phases."""
        z = share * np.array([self.data["z0"], self.data["z1"], self.data["z1"]])
        y = share * 2j * np.pi * HZ * self.km * np.array([6e-9, 9.3e-9, 9.3e-9])
        angle, surge = np.sqrt(z * y), np.sqrt(z / y)
        return [in_phases(each) for each in (1 / (surge * np.tanh(angle)), -1 / (surge * np.sinh(angle)))]

    def solve(self, faulted):
        """Volts and amperes, A B C, at each end."""
        (own, mutual), (far_own, far_mutual), none = self.section(self.at), self.section(1 - self.at), np.zeros((3, 3))
        near, far = (in_phases(1 / (z * np.array([1.3, 1, 1]))) for z in (self.near_source, self.far_source))
        nodes = np.block(
            [[near + own, mutual, none], [mutual, own + far_own, far_mutual], [none, far_mutual, far + far_own]]
        )
        if faulted:
            legs = np.array([letter in self.type for letter in "ABC"]) / self.ohms
            star = legs.sum() + ("G" in self.type) / self.ground_ohms
            rows = slice(3 * self.bus, 3 * self.bus + 3)
            nodes[rows, rows] += np.diag(legs) - np.outer(legs, legs) / star
        emf = 132e3 * TO_PHASES[:, 1]
        v = np.linalg.solve(nodes, np.r_[near @ emf, 0, 0, 0, far @ emf * polar(1, self.load_deg)]).reshape(3, 3)
        return np.r_[v[0], own @ v[0] + mutual @ v[1]], np.r_[v[2], far_own @ v[2] + far_mutual @ v[1]]

    def record(self, end=0, rate=1000, clock_s=0.0):
        time_s = np.arange(round(0.17 * rate)) / rate
        true_s = time_s + clock_s
        load, fault = (np.sqrt(2) * self.solve(faulted)[end][:, None] for faulted in (False, True))
        waves = (np.where(true_s < START_S, load, fault) * np.exp(2j * np.pi * HZ * true_s)).real
        offsets = ((load - fault) * np.exp(2j * np.pi * HZ * START_S)).real[3:]
        waves[3:] += offsets * np.exp((START_S - true_s) / 0.025) * (true_s >= START_S)
        names = [(f"{kind}{phase}", unit, ratio) for kind, unit, ratio in ("VV2", "IA1") for phase in "ABC"]
        channels = (
            Channel(name, wave, unit, primary=1000.0 * int(ratio), secondary=1.0, side="primary")
            for (name, unit, ratio), wave in zip(names, waves, strict=True)
        )
        return Record(("near", "far")[end], time_s, tuple(channels), nominal_hz=HZ, rates=((rate, len(time_s)),))

    def far(self):
        return self.record(1, rate=1230, clock_s=0.0137)

    def locate(self, near=None, **options):
        (found,) = relaycli.locate(near or self.record(), **self.data | options)
        return found


def in_phases(sequences):
    return TO_PHASES @ np.diag(sequences) @ np.linalg.inv(TO_PHASES)


def scaled(record, prefix, factor):
    channels = (replace(c, samples=factor * c.samples) if c.name.startswith(prefix) else c for c in record.channels)
    return replace(record, channels=tuple(channels))


def without(record, prefix):
    return replace(record, channels=tuple(c for c in record.channels if not c.name.startswith(prefix)))
