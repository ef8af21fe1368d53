"""What each rule of `event/` is worth: every condition is switched off in turn, and the records are told again.

Prints, for each, on how many records it decided something, how many accounts changed without it, and how many of those
became worse or better. A rule that changes nothing, here and on real records, can go.
"""

import ast
import importlib.machinery
import sys
from collections import defaultdict
from pathlib import Path

JUDGING = ("clearing", "earth_fault", "inrush", "pattern", "rise", "run_down", "span", "superimposed", "swing")
JUDGING += ("timeline", "under_way", "unlike", "untold")
MARKS = {"wrong": 0, "silent": 1, "right": 2}


class Switches:
    def __init__(self):
        self.rules, self.deciding, self.off = [], set(), None

    def __call__(self, number, value, neutral):
        if bool(value) == neutral:
            return value
        self.deciding.add(number)
        return neutral if number == self.off else value


class Wrapping(ast.NodeTransformer):
    """A switch goes round each operand of `and` and `or`, and round each condition of an early return."""

    def __init__(self, module, switches):
        self._module, self._rules = module, switches.rules

    def visit_BoolOp(self, node):
        self.generic_visit(node)
        node.values = [self._wrapped(each, isinstance(node.op, ast.And)) for each in node.values]
        return node

    def visit_If(self, node):
        self.generic_visit(node)
        if isinstance(node.body[-1], ast.Return):
            node.test = self._wrapped(node.test, False)
        return node

    def _wrapped(self, node, neutral):
        text = ast.unparse(node)
        if isinstance(node, ast.BoolOp | ast.Constant) or text.endswith((" None", "inf")):
            return node
        self._rules.append(f"{self._module}:{node.lineno} {text[:90]}")
        given = [ast.Constant(len(self._rules) - 1), node, ast.Constant(neutral)]
        return ast.copy_location(ast.Call(ast.Name("switch", ast.Load()), given, []), node)


def install():
    """Before anything of `event/` is imported."""
    switches, loader = Switches(), importlib.machinery.SourceFileLoader
    run = loader.exec_module

    def exec_module(self, module):
        package, _, name = module.__name__.rpartition(".")
        if package != "relaycli.event" or name not in JUDGING:
            return run(self, module)
        tree = Wrapping(name, switches).visit(ast.parse(Path(self.path).read_text(encoding="utf-8")))
        module.switch = switches
        return exec(compile(ast.fix_missing_locations(tree), self.path, "exec"), vars(module))

    loader.exec_module = exec_module
    return switches


def ablate(switches, cases, most=40):
    """`cases` holds a study and a function that marks its events. A rule is let be once it has proved its worth."""

    def told(study, mark):
        study.cache._events.clear()  # the fits stay
        events = list(study.events())
        return mark(events), [(e.event, e.type, e.final_type, e.direction, e.character, e.seen_s) for e in events]

    decided, first = defaultdict(list), []
    for place, case in enumerate(cases):
        switches.deciding = set()
        first.append(told(*case))
        for number in switches.deciding:
            decided[number].append(place)
    print("decided changed worse better rule")
    for number, rule in enumerate(switches.rules):
        switches.off, places = number, decided[number]
        changed = worse = better = 0
        for place in places[:: len(places) // most + 1]:
            try:
                mark, account = told(*cases[place])
            except Exception:
                mark, account = -1, None  # it guards the arithmetic
            changed += account != first[place][1]
            worse, better = worse + (mark < first[place][0]), better + (mark > first[place][0])
            if worse > better + 1:
                break
        print(f"{len(places):7} {changed:7} {worse:5} {better:6} {rule}", flush=True)
    switches.off = None


def main():
    switches = install()
    sys.path.insert(0, str(Path(__file__).parent))
    import accuracy

    import relaycli

    args = accuracy.arguments(__doc__)
    cases = [
        (relaycli.Study(end.record), lambda events, made=made, end=end: MARKS[accuracy.verdict(made, end, events)])
        for _, _, made, end in accuracy.drawn(args.count, args.seed)
    ]
    ablate(switches, cases)


if __name__ == "__main__":
    main()
