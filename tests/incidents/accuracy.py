"""How often `incidents` groups and judges a simulated set rightly. Prints the table of docs/incidents.md.

relaycli simulate random-protection --count 200 --seed 12000 --no-ideal --output-dir storm
python tests/incidents/accuracy.py storm
"""

import argparse
import csv
from collections import Counter, defaultdict
from pathlib import Path

import relaycli

FAILURES = ("breaker-failure", "no-trip", "through-trip", "restrike", "failed-reclose", "slow-pole")


def score(folder, found, verbose=False):
    """A verdict is right if it names the true failure and no other; one that names none has missed it."""
    cases, by_record = defaultdict(list), {Path(path).name: each for each in found for path in each.paths}
    with open(Path(folder, "index.csv"), encoding="utf-8") as index:
        for row in csv.DictReader(index):
            cases[row["member"]].append(row)
    verdicts, totals = defaultdict(Counter), Counter()
    for member, ends in cases.items():
        truth, incidents = ends[0], {by_record[each["record"]] for each in ends}
        said = {kind for each in incidents for kind in (each.concerns or "").split()} & set(FAILURES)
        outcome = "right" if said == {truth["verdict"]} - {"sound"} else "wrong" if said else "missed"
        verdicts[truth["verdict"]][outcome] += 1
        incident = by_record[truth["record"]]
        is_grouped = {Path(path).name for path in incident.paths} == {each["record"] for each in ends}
        zone = "unknown" if incident.in_zone is None else incident.in_zone == (truth["in_zone"] == "1")
        state = incident.state_at_end and (incident.state_at_end == "open") == (truth["stayed_out"] == "1")
        totals.update([("grouped", is_grouped), ("zone", zone), ("state", "unknown" if state is None else state)])
        if verbose and not (outcome == "right" and is_grouped and zone is True and state):
            where = [truth[name] for name in ("type", "verdict", "failing_end", "failing_poles", "status")]
            print(member, *where, outcome, is_grouped, zone, state, *(each.reason for each in incidents))
    print("| Truth | Cases | Right | Missed | Wrong |\n|---|---|---|---|---|")
    for name in ("sound", *FAILURES):
        tally = verdicts[name]
        print(f"| {name} | {tally.total()} | {tally['right']} | {tally['missed']} | {tally['wrong']} |")
    for name in ("grouped", "zone", "state"):
        print(f"{name}: {totals[name, True]} right, {totals[name, 'unknown']} unknown, {totals[name, False]} wrong")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder")
    parser.add_argument("-v", "--verbose", action="store_true", help="list each case that is not wholly right")
    args = parser.parse_args()
    score(args.folder, relaycli.incidents(args.folder), args.verbose)
