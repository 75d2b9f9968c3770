"""What a TOML file cannot say can be a Python test on the same capture."""

from bench.pytest_plugin import ReadCapture


def test_the_breaker_travels_for_under_30_ms(goose_capture: ReadCapture) -> None:
    capture = goose_capture("feeder_trip.pcapng", scl="station.scd")
    moving = capture.signal("FEEDERPROT/LLN0$GO$gcb01", "XCBR1.Pos.stVal", asserted="intermediate")
    starts, arrives = moving.edges
    assert arrives.latest_ns - starts.earliest_ns < 30_000_000
