"""What `-m` and `-d` take, and what Tab offers for them. Completing a name runs none of the user's code."""

import ast
from collections.abc import Sequence
from glob import escape, glob
from typing import Any

import click
from click.shell_completion import CompletionItem

_PARAMETERS = 3  # samples, rate_hz, nominal_hz


class MethodName(click.ParamType):
    """One of ours in any letter case. Anything else is left for the plan to find or to refuse."""

    name = "method"

    def __init__(self, ours: Sequence[str], kind: Any) -> None:
        self._ours, self._kind = ours, kind

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if not value:
            self.fail("the name is empty.", param, ctx)
        return value.lower() if value.lower() in self._ours else value

    def shell_complete(self, ctx: click.Context, param: click.Parameter, incomplete: str) -> list[CompletionItem]:
        from relaycli.methods.user_code import installed

        files = sorted(glob(escape(incomplete.partition(".py")[0]) + "*.py"))
        own = [f"{file}:{name}" for file in files for name in _functions(file)]
        names = [name for name in self._ours if name.startswith(incomplete.lower())]
        names += [name for name in (*installed(self._kind), *own) if name.startswith(incomplete)]
        return [CompletionItem(name) for name in names]


def settings_in_file(spec: str) -> list[str]:
    """Those of the function that `FILE.py:NAME` names."""
    file, _, name = spec.rpartition(":")
    if not (found := _functions(file).get(name) if file.endswith(".py") else None):
        return []
    parameters = [*found.posonlyargs, *found.args, *found.kwonlyargs][_PARAMETERS:]
    return [each.arg.replace("_", "-") for each in parameters if each.arg != "rated"]


def _functions(file: str) -> dict[str, ast.arguments]:
    try:
        with open(file, "rb") as source:
            body = ast.parse(source.read()).body
    except (OSError, SyntaxError, ValueError):
        return {}
    public = (each for each in body if isinstance(each, ast.FunctionDef) and not each.name.startswith("_"))
    return {each.name: each.args for each in public if len(each.args.posonlyargs + each.args.args) >= _PARAMETERS}
