"""How much relaycli reads. Each limit lies well above real use."""

from relaycli.errors import RelayError

MAX_FILE_BYTES = 32 << 30
MAX_TEXT_BYTES = 16 << 20  # a configuration or a header
MAX_UNPACKED_BYTES = 4 << 30  # of one file out of a zip or gzip
MAX_PACKING = 200  # records shrink 3 to 100 times, and a bomb 1,000 times
ALWAYS_UNPACKED_BYTES = 16 << 20  # however well they are packed
MAX_MEMBERS = 200_000
MAX_LINE_LENGTH = 1 << 20
MAX_CHANNELS = 20_000
MAX_SAMPLES = 500_000_000
MAX_STREAMS = 256  # of sampled values; a gigabit link has room for about 200
MAX_RATES = 100_000
MAX_VALUE = 1e20  # anything larger is a code for a missing sample, or damage
MAX_TIME_S = 1e11
RATE_RANGE_HZ = (1e-3, 1e9)
FREQUENCY_RANGE_HZ = (1.0, 10_000.0)

# Most commands read every channel whatever -c says, but convert reads only those that it writes.
FEWER_CHANNELS = "copy the channels that matter to a smaller record with `relaycli convert -c`"


def check_count(count: int, limit: int, what: str, remedy: str = "if the file is not damaged, split it") -> None:
    if count > limit:
        raise RelayError(f"{count:,} {what} is beyond the limit of {limit:,}; {remedy}")
