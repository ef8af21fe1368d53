"""Options that were given twice where only one counts. Click keeps the last in silence."""

from collections import Counter
from collections.abc import Iterator

import click


def dropped(command: click.Command, args: list[str], ctx: click.Context) -> Iterator[str]:
    """A warning for each. Arguments that do not parse are left to the command, which refuses them."""
    try:
        values, _, given = command.make_parser(click.Context(command, ctx)).parse_args(list(args))
    except click.UsageError:
        return
    for option, count in Counter(given).items():
        if count < 2 or not isinstance(option, click.Option) or (option.is_flag and not option.secondary_opts):
            continue
        spelling, value = "/".join([*option.opts, *option.secondary_opts]), values[option.name or ""]
        if not option.multiple:
            yield warning(spelling, count, "" if option.is_flag else value)
        elif option.metavar == "NAME=VALUE":
            for name, times in Counter(map(_setting, value)).items():
                if times > 1:
                    yield warning(f"{spelling} {name}", times, [w for w in value if _setting(w) == name][-1])


def _setting(word: str) -> str:
    return word.partition("=")[0].strip().lower().replace("_", "-")


def warning(spelling: str, count: int, last: object) -> str:
    times, which = "twice" if count == 2 else f"{count} times", f", {last}," if last else ""
    return f"{spelling} is given {times}; only the last{which} counts"
