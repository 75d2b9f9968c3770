"""The tables and JSON documents of the `goose` commands."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from bench.cli.output import print_table, printable, say

if TYPE_CHECKING:
    from bench.regression import FileResult
    from goose import CaptureReport, ControlBlock, Finding, Scl, Stream, SvCapture, SvChannel

Record = dict[str, Any]

_FINDINGS_SHOWN_OF_A_KIND = 3


def one_line(text: str) -> str:
    """`text`, which may come from the wire, unable to drive the terminal or to begin a line."""
    return printable(text).replace("\n", "\\n")


def _say(text: str = "") -> None:
    say(one_line(text))


def summary_record(report: "CaptureReport") -> Record:
    return {
        "frames": report.frames,
        "first_ns": report.first_ns,
        "last_ns": report.last_ns,
        "streams": [_stream_record(stream) for stream in report.streams],
        "findings": [_finding_record(finding) for finding in report.findings],
        "warnings": report.warnings,
        "damaged": report.damaged,
    }


def _stream_record(stream: "Stream") -> Record:
    from goose import time_quality_words

    frame = stream.first_frame
    return {
        "gocb_ref": stream.gocb_ref,
        "src": stream.src,
        "dst": frame.dst,
        "app_id": frame.app_id,
        "vlan_id": frame.vlan_id,
        "go_id": frame.go_id,
        "dat_set": frame.dat_set,
        "conf_rev": frame.conf_rev,
        "simulated": stream.simulated,
        "time_quality": frame.time_quality,
        "time_quality_words": time_quality_words(frame.time_quality),
        "entries": len(frame.data),
        "names": [member.name for member in stream.members] or None,
        "frames": stream.frames,
        "redundant_frames": stream.redundant_frames,
        "state_changes": stream.state_changes,
        "first_ns": stream.first_ns,
        "last_ns": stream.last_ns,
        "findings": [_finding_record(finding) for finding in stream.findings],
        "retransmission": [vars(gap) for gap in stream.retransmission],
    }


def _finding_record(finding: "Finding") -> Record:
    return {
        "kind": finding.kind,
        "severity": _severity(finding),
        "frame": finding.frame_number,
        "time_ns": finding.time_ns,
        "offset": finding.offset,
        "count": finding.count,
        "message": finding.message,
    }


def _severity(finding: "Finding") -> str:
    return "fault" if finding.kind.is_fault else "note"


def print_summary(report: "CaptureReport", curves: bool) -> None:
    span_s = ((report.last_ns or 0) - (report.first_ns or 0)) / 1e9
    _say(f"GOOSE frames: {report.frames}; streams: {len(report.streams)}; capture: {span_s:.3f} s")
    if report.streams:
        _say()
        headers = ("gocbRef", "source", "APPID", "VLAN", "members", "frames", "changes", "faults")
        print_table(headers, map(_stream_row, report.streams))
    for stream in report.streams:
        _print_findings(f"{_stream_name(stream)} from {stream.src}", stream.findings)
    _print_findings("In no stream", report.findings)
    for stream in report.streams if curves else ():
        rows = [
            (str(g.sq_num), str(g.count), f"{g.min_ms:.3f}", f"{g.mean_ms:.3f}", f"{g.max_ms:.3f}")
            for g in stream.retransmission
        ]
        _say()
        headers_ms = ("gap before sqNum", "count", "min ms", "mean ms", "max ms")
        print_table(headers_ms, rows, f"{_stream_name(stream)} (24 includes all later gaps)")


def _stream_name(stream: "Stream") -> str:
    return one_line(stream.gocb_ref) + " (simulated)" * stream.simulated


def _stream_row(stream: "Stream") -> list[str]:
    frame = stream.first_frame
    vlan = "-" if frame.vlan_id is None else frame.vlan_id
    faults = sum(finding.count for finding in stream.findings if finding.kind.is_fault)
    counts = (vlan, len(frame.data), stream.frames, stream.state_changes, faults)
    return [_stream_name(stream), stream.src, f"0x{frame.app_id:04x}", *map(str, counts)]


def _print_findings(title: str, findings: Sequence["Finding"]) -> None:
    if not findings:
        return
    _say()
    _say(title)
    shown, hidden = Counter[str](), Counter[str]()
    for finding in findings:
        shown[finding.kind] += 1
        if shown[finding.kind] <= _FINDINGS_SHOWN_OF_A_KIND:
            _say(f"  {_severity(finding):5}  {finding.kind}: {finding}")
        else:
            hidden[finding.kind] += finding.count
    for kind, count in hidden.items():
        _say(f"         {kind}: {count} more")


def samples_record(capture: "SvCapture") -> Record:
    return {
        "streams": [
            {
                **vars(stream),
                "samples": stream.samples,
                "channels": [_channel_record(channel) for channel in stream.channels],
                "gaps": [
                    {"start": gap.start, "missing": gap.missing, "frame": gap.frame_number}
                    for gap in stream.gaps
                ],
            }
            for stream in capture.streams
        ],
        "findings": [_finding_record(finding) for finding in capture.findings],
        "warnings": capture.warnings,
    }


def _channel_record(channel: "SvChannel") -> Record:
    import numpy as np

    values = channel.values[~np.isnan(channel.values)]
    return {
        "name": channel.name,
        "unit": channel.unit,
        "min": float(values.min()) if len(values) else None,
        "max": float(values.max()) if len(values) else None,
        "good_samples": int(channel.good.sum()),
    }


def _channel_row(channel: "SvChannel") -> list[str]:
    record = _channel_record(channel)
    ends = ("-" if end is None else f"{end:.2f}" for end in (record["min"], record["max"]))
    return [channel.name, channel.unit or "counts", *ends, str(record["good_samples"])]


def print_samples(capture: "SvCapture") -> None:
    _say(f"Sampled Values streams: {len(capture.streams)}")
    for stream in capture.streams:
        rate = "an unknown rate"
        if stream.sample_rate_hz:
            rate = f"{stream.sample_rate_hz:g} a second ({stream.rate_source})"
        rows = map(_channel_row, stream.channels)
        _say()
        title = f"{stream.sv_id} from {stream.src}: {stream.samples} samples at {rate}"
        print_table(("channel", "unit", "min", "max", "good samples"), rows, one_line(title))
        for warning in stream.warnings:
            _say(f"  {warning}")
    _print_findings("In no stream", capture.findings)


def scl_record(station: "Scl") -> Record:
    return {
        "edition": station.edition,
        "goose": [asdict(block) for block in station.goose],
        "sampled_values": [asdict(block) for block in station.sampled_values],
        "warnings": station.warnings,
    }


def print_scl(station: "Scl") -> None:
    from goose.scl_model import walk
    from goose.values import position_text

    counts = f"{len(station.goose)} GOOSE, {len(station.sampled_values)} Sampled Values"
    _say(f"Edition {station.edition}; control blocks: {counts}")
    for block in (*station.goose, *station.sampled_values):
        rows = [
            (f"[{position_text(position)}]", member.name, member.type or "?", member.description)
            for position, member in walk(block.members)
            if not member.children
        ]
        _say()
        _say(block.reference)
        print_table(("member", "name", "type", "description"), rows, one_line(_settings(block)))


def _settings(block: "ControlBlock") -> str:
    settings = {
        "ID": block.stream_id,
        "confRev": block.conf_rev,
        "to": block.dst,
        "APPID": None if block.app_id is None else f"0x{block.app_id:04x}",
        "VLAN": block.vlan_id,
        "taken by": " ".join(block.subscribers) or None,
    }
    return ", ".join(f"{name} {value}" for name, value in settings.items() if value is not None)


def regression_record(results: Sequence["FileResult"]) -> Record:
    from bench.regression import worst

    return {
        "verdict": worst(result.verdict for result in results),
        "files": [
            {
                "file": str(result.path),
                "verdict": result.verdict,
                "error": result.error,
                "warnings": result.warnings,
                "expectations": [asdict(outcome) for outcome in result.outcomes],
            }
            for result in results
        ],
    }


def print_regression(results: Sequence["FileResult"]) -> None:
    counts = Counter[str]()
    for result in results:
        _say(str(result.path))
        if result.error:
            counts["error"] += 1
            _say(f"  {'ERROR':12}  could not be run")
        for outcome in result.outcomes:
            counts[outcome.verdict] += 1
            passed = outcome.verdict == "pass"
            _say(f"  {'pass' if passed else outcome.verdict.upper():12}  {outcome.name}")
            for detail in outcome.details:
                _say(f"  {'':12}    {detail}")
        _say()
    _say(", ".join(f"{count} {verdict}" for verdict, count in sorted(counts.items())))
