"""The results of the `wave` commands, for a person to read."""

from math import ceil

from bench.cli.output import print_table, say
from bench.records.summaries import Json


def _time(values: Json, name: str, otherwise: str = "") -> str:
    if values[f"{name}_ms"] is None:
        return otherwise
    return _within(values[f"{name}_ms"], values[f"{name}_uncertainty_ms"])


def _within(ms: float, uncertainty_ms: float) -> str:
    """Two decimals, with bounds that still hold the exact ones."""
    return f"{ms:.2f} ± {ceil((uncertainty_ms + abs(round(ms, 2) - ms)) * 100) / 100:.2f}"


def _number(value: float | None) -> str:
    return "" if value is None else f"{value:.6g}"


def show_record(info: Json, *, all_status: bool) -> None:
    rates = ", ".join(f"{rate:g}" for rate in info["rates_hz"])
    span = f"{info['samples']} over {info['duration_ms']:g} ms"
    facts = {
        "Station": info["station"],
        "Device": info["device"],
        "Line frequency": info["frequency_hz"] and f"{info['frequency_hz']:g} Hz",
        "Samples": f"{span}, at {rates} Hz" if rates else span,
        "First sample": info["start"],
        "Trigger": info["trigger_ms"] is not None and f"at {info['trigger_ms']:g} ms",
        "Clock": _clock(info),
    }
    for label, fact in facts.items():
        if fact:
            say(f"{label:<16}{fact}")
    if info["analog"]:
        say()
        print_table(
            ["Analog", "Unit", "Min", "Max", "Side", "Ratio"],
            (
                [
                    channel["name"],
                    channel["unit"],
                    _number(channel["min"]),
                    _number(channel["max"]),
                    {"P": "primary", "S": "secondary", None: "not stated"}[channel["side"]],
                    f"{channel['primary']:g}:{channel['secondary']:g}",
                ]
                for channel in info["analog"]
            ),
        )
    shown = [channel for channel in info["status"] if all_status or channel["changes"]]
    if shown:
        say()
        rows = ([c["name"], str(int(c["initial"])), str(c["changes"])] for c in shown)
        print_table(["Status", "Starts at", "Changes"], rows)
    if hidden := len(info["status"]) - len(shown):
        say(f"\n{hidden} status channels never change; --all lists them.")


def _clock(info: Json) -> str:
    if info["time_quality"] is None:
        return ""
    if info["clock_error_s"] is None:
        return "not reliable"
    return f"within {info['clock_error_s']:g} s" if info["clock_error_s"] else "locked"


def show_timing(timing: Json, *, trip: str | None) -> None:
    say(f"Currents: {', '.join(timing['currents'])} ({timing['frequency_hz']:g} Hz)")
    if not timing["faults"]:
        say("No fault: no current rises to 1.6 times the load before it, or to --pickup.")
    for number, fault in enumerate(timing["faults"], 1):
        lasted_ms = fault["seen_until_ms"] - fault["inception_ms"]
        rows = [
            ["Inception", _time(fault, "inception")],
            *([[f"Trip ({trip})", _time(fault, "trip", "none")]] if trip else []),
            ["Cleared", _time(fault, "cleared", "NOT CLEARED")],
            ["Last pole open", _time(fault, "last_interruption", "-")],
            ["Duration", _time(fault, "duration", f"> {lasted_ms:.0f}")],
        ]
        say()
        print_table([f"Fault {number}", "ms"], rows)
        say()
        print_table(
            ["Phase", "Faulted", "Before, rms", "During, rms", "Unit", "Interrupted, ms"],
            (
                [
                    pole["name"],
                    "yes" if pole["faulted"] else "no",
                    _amount(pole["prefault_rms"]),
                    f"{_amount(pole['rms'])} ± {_amount(pole['rms_uncertainty'], 2)}",
                    pole["unit"],
                    _time(pole, "interruption", "-"),
                ]
                for pole in fault["poles"]
            ),
        )
    if timing["edges"]:
        say()
        print_table(
            ["Status", "Edge", "ms"],
            (
                [edge["name"], "rises" if edge["rising"] else "falls", _time(edge, "time")]
                for edge in sorted(timing["edges"], key=lambda edge: edge["time_ms"])
            ),
        )


def _amount(value: float, digits: int = 4) -> str:
    return f"{round(float(f'{value:.{digits}g}'), 5):.10g}"


def show_alignment(result: Json) -> None:
    say(f"A: {', '.join(result['channels_a'])}")
    say(f"B: {', '.join(result['channels_b'])}")
    offset = _within(result["offset_ms"], result["uncertainty_ms"])
    say(f"An instant lies {offset} ms further into B than into A.")
    say(f"Taken at the event {result['at_ms']:g} ms into A; misfit {result['misfit']:.1%}.")
    if (clock_ms := result["clock_offset_ms"]) is not None:
        say(f"B's clock is {abs(clock_ms):.2f} ms {'ahead of' if clock_ms >= 0 else 'behind'} A's.")
