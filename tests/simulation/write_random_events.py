"""Write random three-phase events with their truth, for scoring on records that nothing was tuned on.

    python tests/simulation/write_random_events.py FOLDER [--count 120] [--seed 0] [--others | --all-schemes]

Each end has a COMTRADE record, and one of the same name in ideal/ with the currents of perfect CTs. truth.json lists
the events. `relaycli simulate CASE --seed N`, with the `case` and `seed` of an entry, gives its event again.
"""

import argparse
import cmath
import json
from dataclasses import replace
from pathlib import Path

from relaycli import simulate, write
from relaycli.simulation import scenario_of

OTHERS = ("inrush", "motor-start", "swing", "inrush", "motor-start", "switch-on", "inrush", "switch-off")
SEEDS_IN_A_SET = 100_000


def write_end(folder, name, end):
    """Write both records, with no phase fields, as many recorders do; return what is true of any event."""
    channels = tuple(replace(channel, phase="") for channel in end.record.channels)
    write(replace(end.record, station=name, channels=channels), folder / f"{name}.cfg", data_format="binary")
    write(replace(end.ideal, station=name), folder / "ideal" / f"{name}.cfg", data_format="binary")
    station, cores = end.station, end.cores.values()
    return {
        "record": name,
        "rate": station.rate,
        "currents": end.currents,
        "voltages": end.voltages,
        "per_amp": 1.0 if station.side == "primary" else 1 / station.turns,
        "rated": station.ct_primary,
        "start": end.start_s,
        "cleared": [end.cleared_s[0], end.cleared_s[-1]] if end.cleared_s else None,
        "lost": [round(core.lost, 4) for core in cores],
        "clipped": any(bool(abs(c.samples).max() > c.limits[1] - c.resolution / 2) for c in channels[:3]),
        "cvt": bool(station.cvt_pct),
        "trips": end.trips_s,
        "reclosed": end.reclosed_s,
        "core": station.core,
        "knee_flux": [core.knee_flux for core in cores],
        "remanence": [core.remanence for core in cores],
        "burden_ohm": station.burden_ohms,
        "return_ohm": station.return_ohms,
    }


def first_stage(end):
    span = end.spans[1]
    phasors = [span.phasors[name] for name in end.currents]
    return {"steady_until": span.end_s, "rms": list(map(abs, phasors)), "angle": list(map(cmath.phase, phasors))}


def fault_truth(s):
    return {
        "type": s.type,
        "evolves_to": s.evolves_to,
        "recloses": s.reclose == "onto-fault",
        "where": s.where,
        "at": s.at if s.where == "line" else None,
        "km": s.length_km,
        "z1": s.z1,
        "z0": s.z0,
        "radial": s.is_radial,
        "fault_ohm": s.fault_ohms,
        "ground_ohm": s.ground_ohms if "G" in s.type else None,
        "transposed": not s.untransposed_pct,
        "nf_per_km": s.nf_per_km,
        "reclose": s.reclose,
        "trip": s.trip,
    }


def other_schemes(seed):
    """Single-pole tripping for every other line fault, and each outcome of reclosing in turn."""
    if scenario_of("random-line", {"seed": seed}).where != "line":
        return {}
    return {"trip": ("three-pole", "single-pole")[seed % 2], "reclose": ("no", "successful", "onto-fault")[seed % 3]}


def write_event(folder, name, case, seed, settings):
    event = simulate(f"random-{case}", seed=seed, **settings)
    s = event.scenario
    ends = [write_end(folder, f"{name}-{place}", end) for place, end in zip(("near", "far"), event.ends, strict=False)]
    entry = {"name": name, "event": event.kind, "hz": int(s.frequency), "frequency": s.true_hz, "rotation": s.rotation}
    if event.kind == "fault":
        entry |= fault_truth(s)
        ends = [told | first_stage(end) for told, end in zip(ends, event.ends, strict=True)]
    return entry | {"case": f"random-{case}", "seed": seed, "ends": ends}


def write_events(folder, count, seed, *, others=False, all_schemes=False):
    (folder / "ideal").mkdir(parents=True, exist_ok=True)
    entries = []
    for n in range(count):
        case, own_seed = OTHERS[n % len(OTHERS)] if others else "line", seed * SEEDS_IN_A_SET + n
        settings = other_schemes(own_seed) if all_schemes else {}
        entries.append(
            json.dumps(write_event(folder, f"{case if others else 'event'}-{n:03}", case, own_seed, settings))
        )
    (folder / "truth.json").write_text("[\n" + ",\n".join(entries) + "\n]\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--count", type=int, default=120)
    parser.add_argument("--seed", type=int, default=0, help="sets with different seeds share no event")
    kinds = parser.add_mutually_exclusive_group()
    kinds.add_argument("--others", action="store_true", help="inrush, motor starts, swings and switching, not faults")
    kinds.add_argument("--all-schemes", action="store_true", help="add single-pole trips and successful reclosing")
    given = parser.parse_args()
    write_events(given.folder, given.count, given.seed, others=given.others, all_schemes=given.all_schemes)
