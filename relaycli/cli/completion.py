"""`relaycli completion`."""

import click
from click.shell_completion import shell_complete

from relaycli.cli.options import quiet_option


@click.command(
    "completion",
    short_help="A script that makes Tab complete commands and options.",
    epilog="""\b
Examples:
  eval "$(relaycli completion bash)"    # in ~/.bashrc
  eval "$(relaycli completion zsh)"     # in ~/.zshrc
  relaycli completion fish > ~/.config/fish/completions/relaycli.fish""",
)
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@quiet_option
@click.pass_context
def command(ctx: click.Context, shell: str, quiet: bool) -> None:
    """Print the script with which a shell completes commands, options, methods, settings and channel names."""
    shell_complete(ctx.find_root().command, {}, "relaycli", "_RELAYCLI_COMPLETE", f"{shell}_source")
