"""Sizes beyond which a file is refused, before memory is taken for it."""

from comtrade_io.errors import RecordError

MAX_FILE_BYTES = 4 * 2**30
MAX_TEXT_BYTES = 256 * 2**20
MAX_CHANNELS = 20_000
MAX_MEMORY_BYTES = 4 * 2**30


def check_size(samples: int, analog: int, status: int) -> None:
    """Refuse a record that would not fit in `MAX_MEMORY_BYTES`."""
    if analog + status > MAX_CHANNELS:
        raise RecordError(
            f"{analog + status} channels is above the limit of {MAX_CHANNELS}; export fewer"
        )
    if samples * (8 * (analog + 3) + status) > MAX_MEMORY_BYTES:
        raise RecordError(
            f"{samples} samples of {analog + status} channels need more than the limit of "
            f"{MAX_MEMORY_BYTES >> 30} GiB of memory; use a shorter span or fewer channels"
        )
