"""Pictures of a dynamic study and of a sweep, as PNG, SVG or PDF."""

import io
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from arcflash import ARC_RATINGS_CAL_CM2, DynamicResult, Results, round_up
from arcflash.checks import Array
from bench.atomic import write_atomically
from bench.inputs.text import xml_text

_ENERGY = "Incident energy, cal/cm²"
_AXIS_NAMES = {
    "voc_kv": "Voltage, kV",
    "ibf_ka": "Bolted current, kA",
    "gap_mm": "Electrode gap, mm",
    "distance_mm": "Working distance, mm",
    "height_mm": "Enclosure height, mm",
    "width_mm": "Enclosure width, mm",
    "opening_mm": "Enclosure height and width, mm",
    "t_ms": "Arc duration, ms",
}
# Names are text, whatever dollar signs they hold.
_SETTINGS: Any = {
    "text.parse_math": False,
    "text.usetex": False,
    "axes.grid": True,
    "grid.alpha": 0.3,
}


def plot_dynamic(path: Path, outcome: DynamicResult, name: str) -> None:
    """The currents and the accumulated energy of the governing run, beside the simpler methods."""
    run, governs = outcome.governing, outcome.result.governs
    with rc_context(_SETTINGS):
        figure = Figure(figsize=(9, 7), layout="constrained")
        currents = figure.add_subplot(2, 1, 1)
        energy = figure.add_subplot(2, 1, 2, sharex=currents)
        capped = ", capped at 2 s" if outcome.result.capped else ""
        figure.suptitle(f"{xml_text(name)}: {governs} arcing current{capped}")

        for number, (source, source_ka) in enumerate(run.sources_ka.items()):
            label = f"bolted: {xml_text(source)}"
            currents.stairs(source_ka, run.edges_ms, label=label, color=f"C{number}", baseline=None)
        currents.stairs(run.ibf_ka, run.edges_ms, label="bolted: all", color="grey", baseline=None)
        currents.stairs(run.iarc_ka, run.edges_ms, label="arcing", color="k", lw=2, baseline=None)
        edges_ms = [0.0]
        for _, length_ms in run.segments:
            edges_ms.append(edges_ms[-1] + length_ms)
        means_ka = [mean_ka for mean_ka, _ in run.segments]
        currents.stairs(means_ka, edges_ms, label="Das's segments", color="grey", ls=":")
        currents.set(ylabel="Current, kA")

        constant = getattr(outcome.constant, governs)
        label = f"dynamic: {round_up(run.exposure.e_cal_cm2, 0.01):.2f}"
        energy.plot(run.edges_ms, run.accumulated_cal_cm2, color="k", lw=2, label=label)
        label = f"Das's segments: {round_up(run.das.e_cal_cm2, 0.01):.2f}"
        energy.plot(run.das.t_ms, run.das.e_cal_cm2, "o", color="grey", label=label)
        label = f"constant current: {round_up(constant.e_cal_cm2, 0.01):.2f}"
        energy.plot([0, constant.t_ms], [0, constant.e_cal_cm2], "--", color="C3", label=label)
        energy.set(xlabel="Time, ms", ylabel=_ENERGY)
        _mark_ratings(energy)
        for axes in (currents, energy):
            axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)
        _save(figure, path)


def plot_sweep(
    path: Path, field: str, values: Array, series: Mapping[str, Results], title: str
) -> None:
    """Energy, boundary and arcing currents against `field`, a line for each of `series`."""
    with rc_context(_SETTINGS):
        figure = Figure(figsize=(8, 9), layout="constrained")
        energy, boundary, current = (figure.add_subplot(3, 1, row) for row in (1, 2, 3))
        capped = any(results.capped.any() for results in series.values())
        figure.suptitle(title + (", capped at 2 s" if capped else ""))
        for number, (name, results) in enumerate(series.items()):
            colour = f"C{number}"
            energy.plot(values, results.e_cal_cm2, color=colour, label=name)
            boundary.plot(values, results.afb_mm / 1000, color=colour)
            current.plot(values, results.full.iarc_ka, color=colour)
            current.plot(values, results.reduced.iarc_ka, "--", color=colour)
        energy.set(ylabel=_ENERGY)
        energy.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)
        _mark_ratings(energy)
        boundary.set(ylabel="Arc-flash boundary, m", ylim=0)
        current.set(xlabel=_AXIS_NAMES[field], ylabel="Arcing current, kA (dashed: reduced)")
        _save(figure, path)


def _mark_ratings(axes: Axes) -> None:
    _, top = axes.set_ylim(bottom=0)
    for rating in ARC_RATINGS_CAL_CM2:
        if top / 20 < rating < 0.95 * top:
            axes.axhline(rating, color="grey", lw=0.8, ls=":")
            at = axes.get_yaxis_transform()
            axes.text(0.005, rating, f"{rating:g}", transform=at, color="grey", va="bottom")


def _save(figure: Figure, path: Path) -> None:
    file = io.BytesIO()
    # A letter that the font lacks shows as a box, which is warning enough in a legend.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=130)
    write_atomically(path, file.getvalue())
