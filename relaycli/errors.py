"""The two ways in which relaycli refuses. Each message is one line: what, why, and the remedy."""


class RelayError(Exception):
    """An input or output that cannot be handled."""


class UsageError(RelayError, ValueError):
    """A request that makes no sense, whatever the record holds."""
