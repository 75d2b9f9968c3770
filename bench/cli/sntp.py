"""The `sntp` commands."""

import math
from collections import Counter
from contextlib import suppress
from typing import Annotated

import typer

from bench.cli.output import JsonFlag, print_json, print_table, tell, warn

app = typer.Typer(help="Serve time to the relays, and read their clocks.", no_args_is_help=True)


def _seconds(value: float | None) -> float | None:
    if value is not None and not 0 < value < 1e9:
        raise typer.BadParameter("give a number of seconds above 0")
    return value


@app.command()
def serve(
    bind: Annotated[
        str, typer.Option(metavar="ADDRESS", help="This host's address on the relays' network.")
    ],
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")] = 123,
    stratum: Annotated[
        int, typer.Option(min=1, max=15, help="Lower it for a relay that refuses this one.")
    ] = 10,
    duration_s: Annotated[
        float | None,
        typer.Option(
            "--duration", metavar="SECONDS", callback=_seconds, help="Default: until Ctrl-C."
        ),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Serve this host's clock, then list who asked for it."""
    from bench.sntp import Server

    requests: Counter[str] = Counter()
    with Server(bind, port, stratum=stratum) as server, suppress(KeyboardInterrupt):
        tell(f"serving this host's clock on {bind} port {server.port}; Ctrl-C stops")
        for client in server.serve(duration_s or math.inf):
            requests[client] += 1
            if requests[client] == 1:
                tell(f"{client} asked for the time")
    if as_json:
        print_json({"clients": [{"address": a, "requests": n} for a, n in requests.items()]})
    else:
        print_table(["client", "requests"], ([a, str(n)] for a, n in requests.items()))


@app.command()
def query(
    host: Annotated[str, typer.Argument(metavar="HOST", help="host, host:port or [IPv6]:port")],
    timeout_s: Annotated[
        float, typer.Option(metavar="SECONDS", callback=_seconds, help="For each reply.")
    ] = 1.0,
    as_json: JsonFlag = False,
) -> None:
    """Show how far a device's clock is ahead of this host's. Sets nothing."""
    import bench.sntp
    from bench.errors import BenchError

    answer = bench.sntp.query(host, timeout_s=timeout_s)
    if answer is None:
        raise BenchError(
            f"{host} does not answer SNTP; check the address and the link. Many relays only ask "
            "for the time and never tell it: declare such a relay's clock_error_ms"
        )
    if not answer.synchronised:
        warn(f"{host} says that its clock is not synchronised")
    times_ms = {
        "offset_ms": answer.offset_ns / 1e6,
        "uncertainty_ms": answer.uncertainty_ns / 1e6,
        "delay_ms": answer.delay_ns / 1e6,
    }
    if as_json:
        state = {"stratum": answer.stratum, "synchronised": answer.synchronised}
        print_json({"host": host, **times_ms, **state})
    else:
        print_table(
            ["host", "ahead, ms", "± ms", "round trip, ms", "stratum"],
            [[host, *(f"{ms:.3f}" for ms in times_ms.values()), str(answer.stratum)]],
        )
