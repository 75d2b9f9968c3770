"""The one place that says how a frame follows the one before it in its stream."""

from collections.abc import Mapping
from enum import Enum, auto

from goose.frame import MAX_COUNTER, GooseFrame
from goose.values import NS_PER_MS, NS_PER_S

# A counter this near its top that falls has wrapped; from further down, the device restarted.
_WRAP_WINDOW = 1024
# No LAN holds a frame back for longer.
_LONGEST_DELAY_NS = NS_PER_S


class Step(Enum):
    RETRANSMISSION = auto()
    NEW_STATE = auto()
    DUPLICATE = auto()
    LATE = auto()
    RESTART = auto()
    STUCK = auto()  # New data under the same counters.


def advance(old: int, new: int) -> int:
    """How many counts `new` is ahead of `old`; negative if behind. The top wraps to 1, or to 0."""
    if old > MAX_COUNTER - _WRAP_WINDOW and new < _WRAP_WINDOW:
        return MAX_COUNTER - old + max(new, 1)
    if new > MAX_COUNTER - _WRAP_WINDOW and old < _WRAP_WINDOW:
        return -advance(new, old)
    return new - old


def classify(
    frame: GooseFrame,
    *,
    current: GooseFrame,
    sq_num: int,
    time_allowed_ms: int,
    silence_ns: int,
    state_age_ns: int,
    earlier_t_ns: Mapping[int, int],
) -> Step:
    """How `frame` follows the stream's `current` state, last heard `silence_ns` ago at `sq_num`.

    `earlier_t_ns` holds the t of the last few states, by stNum.
    """
    states = advance(current.st_num, frame.st_num)
    if states > 0:
        return Step.NEW_STATE
    # Subscribers have given the stream up by then, and take whatever comes next.
    expired = silence_ns > max(time_allowed_ms * NS_PER_MS, _LONGEST_DELAY_NS)
    if states < 0:
        late = _is_of_an_earlier_state(frame, current, state_age_ns, earlier_t_ns)
        return Step.LATE if late and not expired else Step.RESTART
    frames = advance(sq_num, frame.sq_num)
    if frames > 0:
        return Step.RETRANSMISSION
    if frames == 0 and frame.data != current.data:
        return Step.STUCK
    if frames == 0 and frame.t_ns == current.t_ns:
        return Step.DUPLICATE
    begins_anew = frame.sq_num <= 1 and (frame.t_ns != current.t_ns or frame.data != current.data)
    if expired or begins_anew:
        return Step.RESTART
    return Step.LATE if frames else Step.DUPLICATE


def _is_of_an_earlier_state(
    frame: GooseFrame, current: GooseFrame, state_age_ns: int, earlier_t_ns: Mapping[int, int]
) -> bool:
    known_t_ns = earlier_t_ns.get(frame.st_num)
    if known_t_ns not in (None, frame.t_ns) or (known_t_ns is None and frame.t_ns > current.t_ns):
        return False
    if frame.st_num > 1 or (known_t_ns is not None and known_t_ns != current.t_ns):
        return True
    # stNum 1 with a t that tells nothing, as from a clock that stands still or was reset.
    return current.st_num == frame.st_num + 1 and state_age_ns < _LONGEST_DELAY_NS
