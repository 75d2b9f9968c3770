"""A capture as lines of text or JSON: a line for each frame, or for each member that changed."""

import json
from collections.abc import Callable, Iterator
from dataclasses import asdict
from functools import lru_cache
from typing import TypeVar

import numpy as np

from goose.capture import Capture
from goose.decoder import decode
from goose.errors import DecodeError
from goose.findings import malformed
from goose.frame import GooseFrame
from goose.repeats import find_runs
from goose.scl_check import trusted_members
from goose.scl_model import Member, Scl
from goose.stream import StateChange
from goose.values import NS_PER_MS, NS_PER_S, position_text
from goose.words import (
    CLOCK_FAILURE,
    CLOCK_NOT_SYNCHRONIZED,
    describe,
    time_quality_words,
    time_words,
    to_json,
)

Rendered = TypeVar("Rendered")

_compact = json.JSONEncoder(separators=(",", ":"), allow_nan=False).encode


def json_lines(capture: Capture, scl: Scl | None) -> Iterator[str]:
    """One JSON object for each GOOSE frame, without line ends."""

    def render(frame: GooseFrame) -> str:
        return _compact(_frame_record(frame, scl, _members(capture, frame, scl)))[1:]

    for number, time_ns, sq_num, time_allowed_ms, rest in _frames(capture, render):
        yield (
            f'{{"frame":{number},"time_ns":{time_ns},"sq_num":{sq_num},'
            f'"time_allowed_to_live_ms":{time_allowed_ms},{rest}'
        )


def text_lines(capture: Capture, scl: Scl | None, clean: Callable[[str], str]) -> Iterator[str]:
    """One line for each GOOSE frame. `clean` makes what came from the wire safe to show."""

    def render(frame: GooseFrame) -> tuple[str, str]:
        members = _members(capture, frame, scl)
        values = list(map(describe, frame.data, members or [None] * len(frame.data)))
        if members:
            values = [
                f"{m.name.partition('/')[2]}={v}" for m, v in zip(members, values, strict=True)
            ]
        flags = " simulated" * frame.simulated + " ndsCom" * frame.nds_com
        if frame.time_quality & (CLOCK_FAILURE | CLOCK_NOT_SYNCHRONIZED):
            flags += f" ({time_quality_words(frame.time_quality)})"
        head = f"{frame.src}  0x{frame.app_id:04x}  {frame.gocb_ref}{flags}  st {frame.st_num}"
        return clean(head), clean(", ".join(values))

    for number, time_ns, sq_num, _, (head, data) in _frames(capture, render):
        seconds, rest_ns = divmod(time_ns + 500, NS_PER_S)
        yield f"{number:>7}  {_second(seconds)}{rest_ns // 1000:06d}Z  {head}  sq {sq_num}  {data}"


@lru_cache(maxsize=16)
def _second(seconds: int) -> str:
    return time_words(seconds * NS_PER_S).removesuffix("000000Z")


def _frames(
    capture: Capture, render: Callable[[GooseFrame], Rendered]
) -> Iterator[tuple[int, int, int, int, Rendered]]:
    """Number, time, sqNum and timeAllowedToLive of each frame, and the rest rendered once a run."""
    for block in capture.blocks():
        runs = find_runs(block)
        frames = runs.frames
        rendered: list[Rendered | None] = [None] * len(frames)
        sq_nums, times_allowed_ms = runs.sq_nums.copy(), runs.times_allowed_ms.copy()
        for first, last in zip(runs.firsts.tolist(), runs.lasts.tolist(), strict=True):
            for row in range(first, last + 1):
                try:
                    frame = decode(runs.wire(row))
                except DecodeError as error:
                    capture.warn(str(malformed(int(frames.numbers[row]), 0, error)))
                    continue
                sq_nums[row], times_allowed_ms[row] = frame.sq_num, frame.time_allowed_to_live_ms
                rendered[row : last + 1] = [render(frame)] * (last + 1 - row)
                break
        rows = np.argsort(runs.places)
        columns = (frames.numbers, frames.times_ns, sq_nums, times_allowed_ms)
        for row, number, time_ns, sq_num, allowed_ms in zip(
            rows.tolist(), *(column[rows].tolist() for column in columns), strict=True
        ):
            if (text := rendered[row]) is not None:
                yield number, time_ns, sq_num, allowed_ms, text


def _members(capture: Capture, frame: GooseFrame, scl: Scl | None) -> tuple[Member, ...]:
    members = trusted_members(frame, scl)
    if scl and frame.data and not members:
        capture.warn(f"{frame.gocb_ref} has no names: the SCL lacks it, or differs from the wire")
    return members


def _frame_record(
    frame: GooseFrame, scl: Scl | None, members: tuple[Member, ...]
) -> dict[str, object]:
    record: dict[str, object] = {
        "src": frame.src,
        "dst": frame.dst,
        "vlan_id": frame.vlan_id,
        "vlan_priority": None if frame.vlan_id is None else frame.vlan_priority,
        "redundancy": frame.redundancy and asdict(frame.redundancy),
        "app_id": frame.app_id,
        "gocb_ref": frame.gocb_ref,
        "dat_set": frame.dat_set,
        "go_id": frame.go_id,
        "t_ns": frame.t_ns,
        "time_quality": frame.time_quality,
        "st_num": frame.st_num,
        "simulation": frame.simulation,
        "simulated_bit": frame.simulated_bit,
        "conf_rev": frame.conf_rev,
        "nds_com": frame.nds_com,
        "declared_entries": frame.declared_entries,
        "data": to_json(frame.data),
    }
    if scl:
        record["names"] = [member.name for member in members] if members else None
    return record


def change_json_lines(change: StateChange) -> Iterator[str]:
    """One JSON object for each member that changed."""
    for changed in change.changed:
        old, new, member = changed.old, changed.new, changed.member
        yield _compact(
            {
                "frame": change.frame_number,
                "time_ns": change.captured_ns,
                "earliest_ns": change.earliest_ns,
                "t_ns": change.t_ns,
                "src": change.frame.src,
                "app_id": change.frame.app_id,
                "gocb_ref": change.frame.gocb_ref,
                "simulated": change.frame.simulated,
                "st_num": change.st_num,
                "cause": change.cause,
                "member": position_text(changed.position),
                "name": changed.name,
                "description": (member.description or None) if member else None,
                "old": None if old is None else to_json(old),
                "new": None if new is None else to_json(new),
                "old_words": None if old is None else describe(old, member),
                "new_words": None if new is None else describe(new, member),
            }
        )


def change_text_lines(change: StateChange) -> Iterator[str]:
    """One line for each member that changed."""
    remarks = {"restart": ["after a restart"], "data_only": ["stNum did not rise"]}.get(
        change.cause, []
    )
    if doubt_ns := change.captured_ns - change.earliest_ns:
        remarks.append(f"up to {doubt_ns / NS_PER_MS:.3f} ms earlier")
    name = change.frame.gocb_ref + " simulated" * change.frame.simulated
    head = f"{change.frame_number:>7}  {time_words(change.captured_ns)}  {name}  st {change.st_num}"
    for changed in change.changed:
        described = [changed.member.description] if changed.member else []
        notes = "; ".join(filter(None, described + remarks))
        yield f"{head}  {changed}" + (f"  ({notes})" if notes else "")
