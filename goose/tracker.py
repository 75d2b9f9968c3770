"""Following one stream frame by frame: its state, its changes and its findings."""

from collections import deque
from dataclasses import dataclass, field
from itertools import islice
from typing import Literal

from goose import frame_checks, scl_check
from goose.decoder import decode
from goose.findings import Finding, FindingKind, FindingLog
from goose.frame import MAX_COUNTER, GooseFrame
from goose.repeats import States
from goose.scl_model import Member, Scl
from goose.stencil import Stencil
from goose.stream import BlindSpot, RetransmissionGap, StateChange, Stream
from goose.succession import Step, advance, classify
from goose.values import NS_PER_MS, shape_of

# How many states, holes and PRP or HSR frames are remembered, to recognise a straggler.
_MEMORY = 64
_FITS_NOTHING = Stencil(mask=0, pattern=1)


@dataclass
class _Hole:
    """Counts that were skipped: of sqNum in state `st_num`, or of stNum if that is None."""

    st_num: int | None
    after: int
    size: int
    frame_number: int
    time_ns: int
    came_late: set[int] = field(default_factory=set)

    def fill(self, frame: GooseFrame) -> None:
        if self.st_num in (None, frame.st_num):
            count = frame.st_num if self.st_num is None else frame.sq_num
            if 0 < advance(self.after, count) <= self.size:
                self.came_late.add(count)

    def finding(self) -> Finding | None:
        lost = self.size - len(self.came_late)
        if not lost:
            return None
        plural = "s" if lost > 1 else ""
        if self.st_num is None:
            kind, text = FindingKind.LOST_STATES, f"state{plural} lost after stNum {self.after}"
        else:
            where = "at the start" if self.after < 0 else f"after sqNum {self.after}"
            kind = FindingKind.LOST_FRAMES
            text = f"frame{plural} lost {where} of stNum {self.st_num}"
        return Finding(kind, f"{lost} {text}", self.frame_number, self.time_ns)


class StreamTracker:
    """Takes the frames of one stream in order of arrival.

    Attributes:
        accepted: whether the last frame moved the stream on; a late frame or a copy does not.
        gap_ns: the time since the frame before, if the last frame was its direct retransmission.
        last_malformed: the number and time of its last frame that could not be decoded.
    """

    def __init__(
        self, number: int, time_ns: int, frame: GooseFrame, scl: Scl | None, keep_changes: bool
    ) -> None:
        self.log = FindingLog()
        self.accepted = True
        self.gap_ns: int | None = None
        self.last_malformed: tuple[int, int] | None = None
        self.first_frame, self.first_number, self.first_ns = frame, number, time_ns
        self._scl, self._keep_changes = scl, keep_changes
        self._frames, self._redundant_frames, self._state_changes = 1, 0, 0
        self._changes: list[StateChange] = []
        self._blind_spots: list[BlindSpot] = []
        self._holes: deque[_Hole] = deque()
        self._copies: deque[tuple[int, int, int]] = deque(maxlen=_MEMORY)
        self._earlier_t_ns: dict[int, int] = {}
        self._state_ns, self._t_ns = time_ns, frame.t_ns
        self._shape = shape_of(frame.data)
        self._members: tuple[Member, ...] = ()
        self._stencils: dict[int, Stencil] = {}
        self._undecoded: bytes | None = None  # The frame that `_current` should be, if it is stale.
        self._number, self._time_ns = number, time_ns  # Of the frame in hand.
        self._is_second_copy(frame)
        self._check_against_scl(frame)
        self._first_members = self._members
        self._check_flags(frame, data_are_new=True)
        self._accept(frame)

    def observe(self, number: int, time_ns: int, frame: GooseFrame) -> StateChange | None:
        """Take the next frame, and give the change that it shows, if any."""
        if self._undecoded is not None:
            self._current, self._undecoded = decode(self._undecoded), None
        self._frames += 1
        self._number, self._time_ns = number, time_ns
        self.accepted, self.gap_ns = False, None
        if frame.redundancy and self._is_second_copy(frame):
            self._redundant_frames += 1
            return None
        step = classify(
            frame,
            current=self._current,
            sq_num=self._sq_num,
            time_allowed_ms=self._time_allowed_ms,
            silence_ns=time_ns - self._last_ns,
            state_age_ns=time_ns - self._state_ns,
            earlier_t_ns=self._earlier_t_ns,
        )
        if step is Step.DUPLICATE or step is Step.LATE:
            self._set_aside(frame, step)
            return None
        self._check_silence()
        data_are_new = frame.data != self._current.data
        self._check_configuration(frame)
        self._check_flags(frame, data_are_new)
        if step is Step.NEW_STATE:
            change: StateChange | None = self._new_state(frame)
        elif step is Step.RESTART:
            change = self._restart(frame, data_are_new)
        elif step is Step.STUCK:
            change = self._unannounced_change(frame)
        else:
            change = self._retransmission(frame, data_are_new)
        self._accept(frame)
        return change

    def skip_repeats(
        self, count: int, number: int, time_ns: int, sq_num: int, time_allowed_ms: int
    ) -> None:
        """Take `count` frames that hold no news, given by the last of them."""
        self._frames += count
        self._last_number, self._last_ns = number, time_ns
        self._sq_num, self._time_allowed_ms = sq_num, time_allowed_ms

    def learn(self, tail: bytes) -> None:
        """Remember the tail of the frame just accepted, for `skip_states`."""
        if len(self._stencils) < _MEMORY:
            self._stencils[len(tail)] = Stencil.of(tail)

    def skip_states(self, states: States, first: int, stop: int) -> int:
        """Count `states` from `first` on, undecoded, up to `stop` or one that may hold a finding.

        Gives where it stopped. Follow it with `skip_repeats`, which moves the stream on to the
        last frame of the last state counted.
        """
        offset_is_known = FindingKind.CLOCK_OFFSET in self.log.counts
        for state in range(first, stop):
            tail = states.tails[state]
            mask, pattern = self._stencils.get(len(tail), _FITS_NOTHING)
            fits = int.from_bytes(tail) & mask == pattern
            if not (fits and (offset_is_known or states.clock_agrees[state])):
                stop = state
                break
        if stop > first:
            self._remember(states.st_nums[first] - 1, self._t_ns, *states.t_ns[first : stop - 1])
            self._undecoded, self._state_ns = states.leader(stop - 1)
            self._t_ns = states.t_ns[stop - 1]
            self._state_changes += stop - first
        return stop

    def finish(self, end_ns: int, retransmission: tuple[RetransmissionGap, ...]) -> Stream:
        """The stream, in a capture that ended at `end_ns`."""
        while self._holes:
            self._close_oldest_hole()
        if self.last_malformed and self.last_malformed[1] >= self._last_ns:
            # No later counter shows what these frames held, as it does for any others.
            self._number, self._time_ns = self.last_malformed
            message = f"what it sent after frame {self._last_number} cannot be decoded"
            self._report(FindingKind.LOST_FRAMES, message)
            self._blind(message, end_ns)
        silence_ms = (end_ns - self._last_ns) / NS_PER_MS
        alive = silence_ms <= self._time_allowed_ms
        if not alive:
            self._number, self._time_ns = self._last_number, self._last_ns
            message = (
                f"silent for the last {silence_ms:.1f} ms of the capture; "
                f"timeAllowedToLive was {self._time_allowed_ms} ms"
            )
            self._report(FindingKind.SILENT_AT_END, message)
            self._blind(message, end_ns)
        return Stream(
            gocb_ref=self.first_frame.gocb_ref,
            src=self.first_frame.src,
            simulated=self.first_frame.simulated,
            first_frame=self.first_frame,
            first_frame_number=self.first_number,
            first_ns=self.first_ns,
            last_ns=self._last_ns,
            frames=self._frames,
            redundant_frames=self._redundant_frames,
            state_changes=self._state_changes,
            changes=tuple(self._changes),
            blind_spots=tuple(self._blind_spots),
            alive_at_end=alive,
            findings=self.log.in_order(),
            retransmission=retransmission,
            members=self._first_members,
        )

    def _accept(self, frame: GooseFrame) -> None:
        self.accepted, self._current, self._t_ns = True, frame, frame.t_ns
        self._last_number, self._last_ns = self._number, self._time_ns
        self._sq_num, self._time_allowed_ms = frame.sq_num, frame.time_allowed_to_live_ms

    def _is_second_copy(self, frame: GooseFrame) -> bool:
        if frame.redundancy is None:
            return False
        copy = (frame.redundancy.sequence, frame.st_num, frame.sq_num)
        if copy in self._copies:
            return True
        self._copies.appendleft(copy)
        return False

    def _set_aside(self, frame: GooseFrame, step: Step) -> None:
        counters = f"stNum {frame.st_num}, sqNum {frame.sq_num}"
        if step is Step.DUPLICATE:
            self._report(FindingKind.DUPLICATE, f"{counters} came again")
        else:
            newer = f"stNum {self._current.st_num}, sqNum {self._sq_num}"
            self._report(FindingKind.LATE, f"{counters} came late, after {newer}")
            for hole in self._holes:
                hole.fill(frame)
        if frame.st_num == self._current.st_num and frame.data != self._current.data:
            message = f"{counters} holds other data than the rest of its state"
            self._report(FindingKind.DATA_CHANGED_WITHOUT_ST_NUM, message)
            self._blind(message, self._time_ns)
        elif frame.st_num != self._current.st_num and frame.st_num not in self._earlier_t_ns:
            self._blind(f"stNum {frame.st_num} was seen only out of turn", self._time_ns)

    def _retransmission(self, frame: GooseFrame, data_are_new: bool) -> StateChange | None:
        if skipped := advance(self._sq_num, frame.sq_num) - 1:
            self._open_hole(frame.st_num, self._sq_num, skipped)
        else:
            self.gap_ns = self._time_ns - self._last_ns
        self._note_wrap("sqNum", self._sq_num, frame.sq_num)
        if frame.t_ns != self._current.t_ns:
            self._report_once(FindingKind.T_CHANGED_WITHOUT_ST_NUM, "t changes, but stNum does not")
            if self._time_ns - self._last_ns > self._time_allowed_ms * NS_PER_MS:
                self._blind("t is new after a silence, as from a restart", self._time_ns)
        return self._unannounced_change(frame) if data_are_new else None

    def _unannounced_change(self, frame: GooseFrame) -> StateChange:
        message = f"the data change, but stNum stays {frame.st_num}"
        self._report(FindingKind.DATA_CHANGED_WITHOUT_ST_NUM, message)
        return self._change(frame, "data_only", self._last_ns)

    def _new_state(self, frame: GooseFrame) -> StateChange:
        old = self._current.st_num
        self._note_wrap("stNum", old, frame.st_num)
        earliest_ns = self._time_ns
        if frame.sq_num:
            self._open_hole(frame.st_num, -1, frame.sq_num)
            earliest_ns = self._last_ns
            if FindingKind.TIME_ALLOWED_OVERRUN not in self.log.counts:
                # Gaps never shrink within a state, so none was longer than this frame allows.
                longest_ns = frame.sq_num * frame.time_allowed_to_live_ms * NS_PER_MS
                earliest_ns = (
                    max(earliest_ns, self._time_ns - longest_ns) if longest_ns else earliest_ns
                )
        if skipped := advance(old, frame.st_num) - 1:
            self._open_hole(None, old, skipped)
            self._blind(f"stNum jumps from {old} to {frame.st_num}", self._time_ns)
            earliest_ns = self._last_ns
        if FindingKind.CLOCK_OFFSET not in self.log.counts and (
            remark := frame_checks.clock_offset(frame, earliest_ns, self._time_ns)
        ):
            self._report(FindingKind.CLOCK_OFFSET, remark)
        self._remember(old, self._t_ns)
        return self._change(frame, "new_state", earliest_ns)

    def _remember(self, st_num: int, *t_ns: int) -> None:
        """Keep the t of one or more states, from `st_num` on."""
        self._earlier_t_ns.update(enumerate(t_ns, start=st_num))
        for old in list(islice(self._earlier_t_ns, max(len(self._earlier_t_ns) - _MEMORY, 0))):
            del self._earlier_t_ns[old]

    def _restart(self, frame: GooseFrame, data_are_new: bool) -> StateChange | None:
        message = (
            f"the publisher restarted: stNum {self._current.st_num}, sqNum {self._sq_num} "
            f"is followed by stNum {frame.st_num}, sqNum {frame.sq_num}"
        )
        self._report(FindingKind.RESTART, message)
        self._blind(message, self._time_ns)
        self._earlier_t_ns.clear()
        while self._holes:
            self._close_oldest_hole()
        if frame.st_num == self._current.st_num:
            return self._unannounced_change(frame) if data_are_new else None
        return self._change(frame, "restart", self._last_ns)

    def _change(
        self,
        frame: GooseFrame,
        cause: Literal["new_state", "restart", "data_only"],
        earliest_ns: int,
    ) -> StateChange:
        self._state_changes += frame.st_num != self._current.st_num
        self._state_ns = now_ns = self._time_ns
        earliest_ns, previous = min(earliest_ns, now_ns), self._current.data
        change = StateChange(
            self._number, now_ns, earliest_ns, cause, frame, previous, self._members
        )
        if self._keep_changes:
            self._changes.append(change)
        return change

    def _check_silence(self) -> None:
        silence_ns = self._time_ns - self._last_ns
        if silence_ns > self._time_allowed_ms * NS_PER_MS:
            self._report(
                FindingKind.TIME_ALLOWED_OVERRUN,
                f"came {silence_ns / NS_PER_MS:.3f} ms after frame {self._last_number}, "
                f"whose timeAllowedToLive was {self._time_allowed_ms} ms",
            )

    def _check_configuration(self, frame: GooseFrame) -> None:
        current = self._current
        changed = frame.vlan_id != current.vlan_id
        if frame_checks.settings_of(frame) != frame_checks.settings_of(current):
            changed = True
            message = frame_checks.changed_settings(current, frame)
            self._report(FindingKind.CONFIGURATION_CHANGED, message)
        if frame.data is not current.data and (shape := shape_of(frame.data)) != self._shape:
            changed, self._shape = True, shape
            how = "the types of its members change"
            if len(frame.data) != len(current.data):
                how = f"from {len(current.data)} members to {len(frame.data)}"
            self._report(FindingKind.SHAPE_CHANGED, f"the data set changes shape: {how}")
        if changed:
            self._stencils.clear()
        if changed or frame.vlan_priority < current.vlan_priority:
            self._check_against_scl(frame)

    def _check_against_scl(self, frame: GooseFrame) -> None:
        if self._scl:
            self._members = scl_check.trusted_members(frame, self._scl)
            for kind, message in scl_check.differences(frame, self._scl):
                self._report_once(kind, message)

    def _check_flags(self, frame: GooseFrame, data_are_new: bool) -> None:
        for kind, message in frame_checks.raised_flags(frame):
            self._report_once(kind, message)
        if data_are_new and frame_checks.has_test_quality(frame.data):
            self._report_once(FindingKind.TEST_QUALITY, "a quality has its test bit set")

    def _note_wrap(self, counter: str, old: int, new: int) -> None:
        if new < old:
            remark = f"; {MAX_COUNTER} should be followed by 1" if new == 0 else ""
            self._report(FindingKind.COUNTER_WRAP, f"{counter} wraps from {old} to {new}{remark}")

    def _open_hole(self, st_num: int | None, after: int, size: int) -> None:
        self._holes.append(_Hole(st_num, after, size, self._number, self._time_ns))
        if len(self._holes) > _MEMORY:
            self._close_oldest_hole()

    def _close_oldest_hole(self) -> None:
        if finding := self._holes.popleft().finding():
            self.log.add(finding)

    def _blind(self, reason: str, end_ns: int) -> None:
        if self._keep_changes:
            self._blind_spots.append(BlindSpot(self._last_ns, end_ns, self._number, reason))

    def _report(self, kind: FindingKind, message: str) -> None:
        self.log.add(Finding(kind, message, self._number, self._time_ns))

    def _report_once(self, kind: FindingKind, message: str) -> None:
        if kind not in self.log.counts:
            self._report(kind, message)
