"""The commands, in the order of the help."""

# Each is the `command` of the module of that name, imported only when it is asked for.
COMMANDS = (
    "events",
    "locate",
    "replay",
    "health",
    "estimate",
    "detect-sat",
    "restore",
    "compare",
    "scan",
    "incidents",
    "report",
    "site",
    "convert",
    "info",
    "simulate",
    "methods",
    "completion",
)
