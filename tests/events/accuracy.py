"""How often `events` tells fresh simulated records rightly. Prints the table of docs/events.md."""

import argparse
import sys
from collections import Counter

import relaycli
from relaycli.event.span import MAIN


def verdict_on_fault(made, end):
    """Right takes the kind, both types, the direction, each shot, and the times to a quarter of a cycle."""
    scenario, slack_s = made.scenario, 0.25 / end.record.nominal_hz
    told = [event for event in relaycli.events(end.record) if event.event in MAIN]
    shots = 2 if scenario.reclose == "onto-fault" and end is made.near else 1
    if [(event.event, event.shot) for event in told] != [("fault", shot + 1) for shot in range(shots)]:
        return "silent" if len(told) < shots else "wrong"
    first, is_behind = told[0], scenario.where == ("near-bus" if end is made.near else "far-bus")
    said = first.type, first.final_type, first.direction
    true = scenario.type, scenario.evolves_to or scenario.type, "reverse" if is_behind else "forward"
    is_timely = abs(first.seen_s[0] - end.start_s) <= slack_s
    is_timely &= min(end.cleared_s) - slack_s <= (first.end_s or 0) <= max(end.cleared_s) + slack_s
    if not is_timely or any(one not in (None, other) for one, other in zip(said, true, strict=True)):
        return "wrong"
    return "right" if said == true else "silent"


def verdict_on_other(made):
    told = [event.event for event in relaycli.events(made.near.record) if event.event in MAIN]
    return "right" if told == [made.kind] * (made.kind in MAIN) else "wrong" if told else "silent"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=200, help="line faults; a fifth as many of each other case")
    parser.add_argument("--seed", type=int, default=70_000)
    args = parser.parse_args()
    print("| Case | Records | Right | Says less | Wrong |\n|---|---|---|---|---|")
    for case in ("line", "inrush", "motor-start", "swing", "switch-on"):
        tally = Counter()
        for seed in range(args.seed, args.seed + (args.count if case == "line" else args.count // 5)):
            made = relaycli.simulate(f"random-{case}", seed=seed)
            ends = [end for end in (made.near, made.far) if end]
            verdicts = [verdict_on_fault(made, end) for end in ends] if case == "line" else [verdict_on_other(made)]
            tally.update(verdicts)
            if set(verdicts) != {"right"}:
                print(f"random-{case} --seed {seed}: {', '.join(verdicts)}", file=sys.stderr)
        print(f"| `{case}` | {tally.total()} | {tally['right']} | {tally['silent']} | {tally['wrong']} |")


if __name__ == "__main__":
    main()
