"""The papers' experiments as named scenarios. docs/simulate.md says what each paper leaves open and what we chose."""

import cmath
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from relaycli.simulation.primary import lag_rad
from relaycli.simulation.scenario import Scenario
from relaycli.simulation.settings import Harmonic, Spike


class Case(NamedTuple):
    name: str
    about: str
    scenario: Scenario


def _knee_volts(flux: float, frequency: float) -> float:
    return flux * math.tau * frequency / math.sqrt(2)


def _no_offset_deg(tau_ms: float, frequency: float) -> float:
    """The inception angle at which the AC current starts from its rising zero."""
    return math.degrees(lag_rad(tau_ms / 1e3, frequency))


def _c400_fault(saturated_mh: float, remanence: float = 0.0) -> Scenario:
    """A fault on a 345 kV line through the C400 2000:5 CT of Nam et al. and of Kang and Yun.

    Their saturation point lies just past the knee, on the saturated slope, and remanence is a share of its flux.
    """
    point_amps, point_flux = 2.047, 1.512
    knee_flux = point_flux - saturated_mh / 1e3 * point_amps
    return Scenario(
        fault_amps=30_000,
        tau_ms=20,
        cycles=9,
        after_cycles=0,
        knee_volts=_knee_volts(knee_flux, 60),
        saturated_mh=saturated_mh,
        remanence=remanence * point_flux / knee_flux,
        burden_ohms=3.42 + 0.61,
        side="secondary",
    )


def _nam() -> Iterator[Case]:
    for angle in (0, 45, 90, 135):
        for percent in (80, 40, 0, -40, -80):
            name = f"nam-{angle:03}deg-{'m' if percent < 0 else 'p'}{abs(percent):02}"
            scenario = replace(_c400_fault(11.6, percent / 100), angle_deg=angle, cutoff_hz=960)
            yield Case(name, f"Nam et al.: inception at {angle}°, {percent} % remanence", scenario)


def _kang() -> Iterator[Case]:
    # The paper tells its spikes from the edges of saturation; this inception keeps its sample numbers clear of them.
    start_ms = 2.5 / 60 * 1e3
    faults = {
        mh: replace(_c400_fault(mh), start_ms=start_ms, cutoff_hz=1920, filter_order=1) for mh in (11.6, 5.8, 1.16)
    }
    for mh, fault in faults.items():
        yield Case(f"kang-{mh}mh", f"Kang and Yun: {mh} mH in saturation", fault)
    spiked = replace(faults[11.6], spikes=(Spike(253, -0.8), Spike(277, 0.7)))
    yield Case("kang-spikes", "Kang and Yun: 11.6 mH, spikes of -0.8 and +0.7 A", spiked)


def _ajaei_fault(amps: float, tau_ms: float, ohms: float, *, power_factor: float = 1, offset: bool = True) -> Scenario:
    """A fault through the 300:1 CT of Table I, with a burden of `ohms` beside its 2.1 ohm winding."""
    turns, area_m2, saturation_tesla = 300, 0.00168, 1.88
    return Scenario(
        frequency=50,
        rate=4000,
        start_ms=60,
        cycles=10,
        after_cycles=0,
        load_amps=150,
        fault_amps=amps,
        tau_ms=tau_ms,
        angle_deg=_no_offset_deg(tau_ms, 50) - (90 if offset else 0),
        ct_primary=turns,
        ct_secondary=1,
        core="preisach",
        knee_volts=_knee_volts(turns * area_m2 * saturation_tesla, 50),
        exciting_amps=0.15,  # a coercive field of 20 A/m along the core's 0.448 m
        saturated_mh=0.85,
        eddy_siemens=8e-4,
        burden_ohms=2.1 + ohms * power_factor,
        burden_mh=ohms * math.sqrt(1 - power_factor**2) / (math.tau * 50) * 1e3,
        side="secondary",
    )


def _ajaei() -> Iterator[Case]:
    deep = _ajaei_fault(6000, 200, 8, power_factor=0.8)
    yield Case("ajaei-deep-inductive", "Ajaei et al., Fig. 14: 6 kA, 200 ms, 8 ohms at power factor 0.8", deep)
    yield Case("ajaei-slight", "Ajaei et al., Fig. 15: 3 kA, 50 ms, 0.5 ohms", _ajaei_fault(3000, 50, 0.5))
    yield Case("ajaei-ac", "Ajaei et al., Fig. 16: 6 kA, no offset, 12 ohms", _ajaei_fault(6000, 50, 12, offset=False))
    # 3.45 cycles on, the current is at 162°; the shift puts it at its peak, for a full offset.
    evolving = replace(
        _ajaei_fault(3000, 100, 4, offset=False), evolve_amps=6000, evolve_cycles=3.45, evolve_shift_deg=-72
    )
    yield Case("ajaei-evolving", "Ajaei et al., Fig. 17: 3 kA, then 6 kA with a 100 ms offset", evolving)
    harmonics = tuple(Harmonic(order, 2 if order < 11 else 1) for order in range(3, 17, 2))
    steady = replace(_ajaei_fault(300, 50, 8, offset=False), start_ms=0, dc_pct=0, harmonics=harmonics)
    steady = replace(steady, load_amps=300, load_lag_deg=steady.angle_deg, load_harmonics=harmonics)
    yield Case("ajaei-harmonics", "Ajaei et al., Fig. 18: rated current with odd harmonics to the 15th", steady)


def _test_signal(frequency: float, rate: float, tau_ms: float, dc_pct: float, *harmonics: Harmonic) -> Scenario:
    """A sine of unit peak from the first sample on, with no CT or filter in its way."""
    return Scenario(
        frequency=frequency,
        rate=rate,
        start_ms=0,
        cycles=10,
        after_cycles=0,
        fault_amps=math.sqrt(0.5),
        angle_deg=_no_offset_deg(tau_ms, frequency),
        tau_ms=tau_ms,
        dc_pct=dc_pct,
        harmonics=harmonics,
        ct_primary=1,
        ct_secondary=1,
        core="ideal",
        cutoff_hz=0,
    )


def _oh() -> Iterator[Case]:
    for cycles in (0.5, 2, 5):
        signal = _test_signal(60, 5760, cycles * 1e3 / 60, 100, *(Harmonic(order, 10) for order in (2, 3, 5)))
        yield Case(f"oh-{cycles}cycles", f"Oh et al.: test signal with a time constant of {cycles} cycles", signal)


def _two_machines() -> Scenario:
    """The generator's current into bus 1, where phases A and B are faulted (Gopalan et al., Tables I and II)."""
    omega, start_s = math.tau * 50, 0.038
    generator, source = cmath.rect(7967, 3.14), cmath.rect(7961.7, 2.50)
    generator_z, source_z, line_z = 1.02 + 0.105j * omega, 1.0 + 0.1j * omega, 0.91 + 0.0052j * omega
    near_load, far_load = 15.0, 1.8
    far_volts = source * far_load / (far_load + source_z)
    far_z = line_z + source_z * far_load / (far_load + source_z)
    bus_volts = (generator / generator_z + far_volts / far_z) / (1 / generator_z + 1 / far_z + 1 / near_load)
    load = (generator - bus_volts) / generator_z
    return Scenario(
        frequency=50,
        rate=5000,
        phases="ABC",
        faulted="AB",
        load_amps=abs(load),
        load_lag_deg=math.degrees(cmath.phase(generator / load)),
        fault_amps=abs(generator / generator_z),
        start_ms=start_s * 1e3,
        angle_deg=math.degrees(cmath.phase(generator) + omega * start_s) % 360,
        cycles=3.2,
        after_cycles=0,
        tau_ms=0.105 / 1.02 * 1e3,
        ct_primary=300,
        core="ideal",
        cutoff_hz=0,
    )


def _gopalan() -> Iterator[Case]:
    sizes = {3: 2, 5: 13, 7: 9, 9: 11, 11: 11, 1 / 3: 3, 1 / 5: 5, 1 / 7: 3, 1 / 9: 4, 1 / 11: 6}
    signal = _test_signal(50, 5000, 500, 50 + 70, *(Harmonic(order, 100 * size) for order, size in sizes.items()))
    signal = replace(signal, second_dc_share=70 / (50 + 70), second_tau_ms=700)
    yield Case("gopalan-signal", "Gopalan et al.: two DC terms, harmonics and sub-harmonics", signal)
    yield Case("gopalan-two-machine", "Gopalan et al.: A-B-earth fault on the two-machine system", _two_machines())


CASES = {case.name: case for paper in (_nam, _kang, _ajaei, _oh, _gopalan) for case in paper()}
