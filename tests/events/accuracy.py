"""How often `events` tells fresh simulated records rightly. Prints the table of docs/events.md."""

import argparse
import sys
from collections import Counter

import relaycli

MAIN = ("fault", "inrush", "motor-start", "swing")
# Each case, with how many records of it to draw for every hundred.
SHARES = {"line": 100, "earth-fault": 80} | dict.fromkeys(
    (
        *("motor-fault", "inrush", "motor-start", "swing", "switch-on", "energise-feeder", "energise-line"),
        *("energise-capacitor", "energise-reactor", "ring-down", "quiet", "fast-segment"),
    ),
    15,
)


def verdict(made, end, events):
    """Right, silent (a field is empty or the event goes unnamed) or wrong."""
    told = [event for event in events if event.event in MAIN]
    if made.kind == "none":
        return "wrong" if events else "right"
    if made.kind == "fault":
        return _on_fault(made, end, told)
    if [event.event for event in told] == [made.kind] * (made.kind in MAIN):
        return "right" if events else "silent"
    return "wrong" if told else "silent"


def _on_fault(made, end, told):
    """Right takes each shot, the types, the direction, the character and the times."""
    truth, is_line = made.truth(end), made.scenario.case == "line"
    shots = 2 if is_line and made.scenario.reclose == "onto-fault" and end is made.near else 1
    if [(event.event, event.shot) for event in told] != [("fault", shot + 1) for shot in range(shots)]:
        return "silent" if len(told) < shots and all(event.event == "fault" for event in told) else "wrong"
    first, slack_s = told[0], (0.25 if is_line else 1) / end.record.nominal_hz
    names = [name for name in ("type", "final_type", "direction", "character") if name in truth]
    said, true = [getattr(first, name) for name in names], [truth[name] for name in names]
    ends_s = end.cleared_s if is_line else [truth["end_s"]]
    is_timely = abs(first.seen_s[0] - end.start_s) <= slack_s
    if first.end_s is not None or is_line:  # an arc that has just gone out may yet strike again
        is_timely &= None not in ends_s and min(ends_s) - slack_s <= (first.end_s or 0) <= max(ends_s) + slack_s
    if not is_timely or any(one not in (None, other) for one, other in zip(said, true, strict=True)):
        return "wrong"
    return "right" if said == true else "silent"


def drawn(count, seed):
    """Each case's name, seed, simulated event and one of its ends."""
    for case, share in SHARES.items():
        for each in range(seed, seed + count * share // 100):
            made = relaycli.simulate(f"random-{case}", seed=each)
            yield from ((case, each, made, end) for end in (made.ends if case == "line" else [made.near]))


def arguments(description):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--count", type=int, default=100, help="line faults; the other cases follow in proportion")
    parser.add_argument("--seed", type=int, default=70_000)
    return parser.parse_args()


def main():
    args, tallies = arguments(__doc__), {case: Counter() for case in SHARES}
    for case, seed, made, end in drawn(args.count, args.seed):
        tallies[case][said := verdict(made, end, relaycli.events(end.record))] += 1
        if said != "right":
            print(f"random-{case} --seed {seed}: {said}", file=sys.stderr)
    print("| Case | Records | Right | Says less | Wrong |\n|---|---|---|---|---|")
    for case, tally in tallies.items():
        print(f"| `{case}` | {tally.total()} | {tally['right']} | {tally['silent']} | {tally['wrong']} |")


if __name__ == "__main__":
    main()
