"""How fast the protection of a circuit should be. Every judgement of a time is made against these."""

from dataclasses import dataclass

from relaycli.report.wording import lapse

_TRANSMISSION_VOLTS = 100e3  # between phases
# Main protection of one or two cycles and a breaker of up to five; below transmission, graded overcurrent relays.
_TRANSMISSION_CLEARING_S, _OTHER_CLEARING_S = 0.15, 1.0
_BREAKER_S = 0.1  # from the trip to the last arc: a five-cycle breaker at 50 Hz


@dataclass(frozen=True)
class Expected:
    clearing_s: float  # from inception
    breaker_s: float  # from the trip
    is_breaker_known: bool  # that is the owner's figure


def expected_times(line_volts: float, clearing_s: float | None = None, breaker_s: float | None = None) -> Expected:
    """The owner's figures where there are any, else the defaults for that voltage."""
    usual_s = _TRANSMISSION_CLEARING_S if line_volts >= _TRANSMISSION_VOLTS else _OTHER_CLEARING_S
    return Expected(clearing_s or usual_s, breaker_s or _BREAKER_S, breaker_s is not None)


def expectation(clearing_s: float | None) -> str:
    """For a reader of the verdicts."""
    usual = (
        f"{lapse(_TRANSMISSION_CLEARING_S)} at {_TRANSMISSION_VOLTS / 1e3:g} kV and above, "
        f"and {_OTHER_CLEARING_S:g} s elsewhere"
    )
    return (
        f"A fault is expected to be cleared within {lapse(clearing_s) if clearing_s else usual}; "
        f"a breaker, to interrupt within {lapse(_BREAKER_S)} of its trip; unless a site file sets other times."
    )
