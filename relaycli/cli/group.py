"""The `relaycli` command: finds a subcommand, runs it, and turns whatever stops it into an exit status."""

import importlib
import io
import os
import re
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

import click

from relaycli.cli.commands import COMMANDS
from relaycli.cli.given_twice import dropped
from relaycli.cli.memory import spare_housekeeping
from relaycli.cli.out import Out
from relaycli.cli.pipes import abandon, is_closed_pipe
from relaycli.cli.status import FAILED, INTERRUPTED, WRONG_USAGE, earned
from relaycli.errors import RelayError, UsageError
from relaycli.formats.limits import FEWER_CHANNELS
from relaycli.version import __version__


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = importlib.import_module(f"relaycli.cli.{cmd_name.replace('-', '_')}").command
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if args[0] not in COMMANDS and not args[0].startswith("-") and not ctx.resilient_parsing:
            raise click.UsageError(_no_such_command(args[0]), ctx)
        name, command, rest = super().resolve_command(ctx, args)
        for warning in dropped(command, rest, ctx) if command and not ctx.resilient_parsing else ():
            Out().warn(warning)
        return name, command, rest

    def main(self, args: Sequence[str] | None = None, *more: Any, **options: Any) -> Any:
        if args is None and sys.getfilesystemencoding() == "ascii" and "utf8" not in sys._xoptions:
            # Names on the command line are already garbled, and UTF-8 mode cannot be turned on later.
            os.execv(sys.executable, [sys.executable, "-X", "utf8", *sys.orig_argv[1:]])
        if args is None:  # the process is ours
            spare_housekeeping()
        _prepare_streams()
        # On Windows click would take every argument for a file pattern, even that of -c. The inputs expand themselves.
        options["windows_expand_args"] = False
        return super().main(args, *more, **options)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            try:
                super().invoke(ctx)
            finally:
                sys.stdout.flush()
        except click.exceptions.NoArgsIsHelpError:
            raise
        except click.UsageError as error:
            command = error.ctx.command_path if error.ctx else ctx.command_path
            _stop(WRONG_USAGE, f"{' '.join(error.format_message().split())} See `{command} --help`.")
        except UsageError as error:
            _stop(WRONG_USAGE, error.for_shell)
        except RelayError as error:
            _stop(FAILED, error.for_shell)
        except MemoryError:
            _stop(FAILED, f"out of memory; {FEWER_CHANNELS}")
        except OSError as error:
            abandon(sys.stdout)
            if not is_closed_pipe(error):
                _stop(FAILED, f"{error.filename or 'standard output'}: {error.strerror or error}")
            abandon(sys.stderr)
        except KeyboardInterrupt:
            abandon(sys.stdout)
            sys.exit(INTERRUPTED)
        ctx.exit(earned(ctx))


def _no_such_command(name: str) -> str:
    import difflib

    if os.path.isfile(name):
        typed = name if re.fullmatch(r"[\w./:-]+", name) else f'"{name}"'
        return f"A command must come before the file, as in `relaycli estimate {typed}`."
    close = difflib.get_close_matches(name, COMMANDS, n=1)
    return f"No such command {name!r}." + (f" Did you mean {close[0]!r}?" if close else "")


def _prepare_streams() -> None:
    """UTF-8 under any locale. A closed stream becomes a sink; `print` would send its text to the other one."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name) or open(os.devnull, "w")  # noqa: SIM115
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
        setattr(sys, name, stream)


def _stop(status: int, message: str) -> NoReturn:
    Out().error(message)
    sys.exit(status)


@click.group("relaycli", cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="relaycli", message="%(prog)s %(version)s")
def main() -> None:
    """What happened in a fault record: events, location, and the true current behind a saturated CT.

    Data goes to standard output or to -o FILE; summaries and warnings go to standard error. Start with:

    \b
      relaycli events record.cfg
    """
