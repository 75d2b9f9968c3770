import pytest

from bench.compare import compare
from bench.results import Interval, Results, ShotResult


def run(*times_ms, currents_ka=(2, 4, 8)):
    shots = [
        ShotResult(
            number=1,
            id="a",
            scheme="inverse",
            current_ka=current_ka,
            verdict="pass",
            basis="measured",
            intervals={"trip": Interval(ms=ms, uncertainty_ms=0.5, basis="measured")},
        )
        for ms, current_ka in zip(times_ms, currents_ka, strict=True)
    ]
    return Results.model_construct(verdict="pass", shots=shots, energy=[])


@pytest.mark.parametrize(
    ("times_ms", "moved"),
    [
        ((801, 399, 201), []),
        ((960, 480, 240), ["inverse, at 2 kA"]),
        ((800, 400, 400), ["inverse, at 8 kA"]),
    ],
)
def test_the_spread_of_a_curve_hides_no_move(times_ms, moved):
    assert [move.where for move in compare(run(800, 400, 200), run(*times_ms)).moved] == moved


def test_one_early_trip_is_a_move():
    base, new = (run(*ms, currents_ka=(4, 4, 4)) for ms in ((300, 301, 302), (30, 301, 302)))
    assert [move.what for move in compare(base, new).moved] == ["trip, fastest"]
