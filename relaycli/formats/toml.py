"""Loading the TOML files that users write: site files and line data."""

import tomllib
from typing import Any

from relaycli.errors import RelayError
from relaycli.formats.limits import MAX_TEXT_BYTES


def read_toml(name: str, *, if_unreadable: str, if_malformed: str) -> dict[str, Any]:
    """The keywords are the remedies that a refusal gives."""
    try:
        with open(name, "rb") as stream:
            return tomllib.loads(stream.read(MAX_TEXT_BYTES).decode("utf-8-sig"))
    except OSError as error:
        raise RelayError(f"{name}: {error.strerror}; {if_unreadable}") from None
    except (ValueError, RecursionError) as error:
        raise RelayError(f"{name}: it is not TOML in UTF-8 ({error}); {if_malformed}") from None
