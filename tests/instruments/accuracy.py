"""How often `health` names the mishap of a simulated fault, or invents one."""

import argparse
import sys
from collections import Counter

import relaycli

MISHAPS = ("reversed", "swapped", "rolled", "ratio", "dead", "frozen", "missing", "other-bus", "neutral")
SOUND = ("line", "earth-fault", "inrush", "motor-start", "swing", "energise-feeder", "energise-line", "ring-down")


def verdict(end):
    """Right takes the kind and, but for the recorder's defects, the channels."""
    found = relaycli.health(end.record)
    if not found or not end.defects:
        return "wrong" if found else "silent" if end.defects else "right"
    true = end.defects[0]
    kind = "not-sum" if true.kind == "neutral" else true.kind
    is_right = all(
        each.defect == kind and (kind in ("frozen", "missing") or set(each.channels) >= set(true.channels))
        for each in found
    )
    return "right" if is_right else "wrong"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=100, help="records of each row")
    parser.add_argument("--seed", type=int, default=90_000)
    args = parser.parse_args()
    rows = [("line", {"mishap": kind}) for kind in MISHAPS] + [(case, {}) for case in SOUND]
    print("| Case | Named rightly, or sound | Not found | Wrong |\n|---|---|---|---|")
    for place, (case, settings) in enumerate(rows):
        tally, name = Counter(), settings.get("mishap", f"sound {case}")
        for seed in range(args.seed + place * args.count, args.seed + (place + 1) * args.count):
            tally[said := verdict(relaycli.simulate(f"random-{case}", seed=seed, **settings).near)] += 1
            if said == "wrong":
                print(f"random-{case} --seed {seed}: {name}", file=sys.stderr)
        print(f"| {name} | {tally['right']} | {tally['silent']} | {tally['wrong']} |")


if __name__ == "__main__":
    main()
