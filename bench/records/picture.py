"""A chart of a record as PNG, SVG or PDF."""

import io
import warnings
from itertools import cycle
from typing import Any

from matplotlib import font_manager, rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bench.records.chart import COLOURS, Chart

# Channel names are often Chinese or Japanese, which matplotlib's own font lacks.
_FALLBACK_FONTS = (
    "Noto Sans CJK SC",
    "Noto Sans CJK JP",
    "Microsoft YaHei",
    "PingFang SC",
    "WenQuanYi Zen Hei",
    "Arial Unicode MS",
)


def draw(chart: Chart, file_format: str) -> tuple[bytes, list[str]]:
    """The file's content, and warnings."""
    installed = {font.name for font in font_manager.fontManager.ttflist}
    settings: Any = {
        # Names are text, whatever dollar signs they hold.
        "text.parse_math": False,
        "text.usetex": False,
        "font.family": ["DejaVu Sans", *(font for font in _FALLBACK_FONTS if font in installed)],
        "font.size": 9,
        "axes.grid": True,
        "grid.alpha": 0.25,
        "agg.path.chunksize": 10_000,
    }
    content = io.BytesIO()
    with rc_context(settings), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        _figure(chart).savefig(content, format=file_format, dpi=130)
    if any("missing from" in str(warning.message) for warning in caught):
        return content.getvalue(), ["no installed font has all the names' letters; plot to .html"]
    return content.getvalue(), []


def _figure(chart: Chart) -> Figure:
    heights = [2.6] * len(chart.panels) + [0.3 + 0.22 * len(chart.status)] * bool(chart.status)
    figure = Figure(figsize=(12, sum(heights) + 1.3), layout="constrained")
    rows = figure.subplots(len(heights), 1, sharex=True, height_ratios=heights, squeeze=False)[:, 0]
    figure.suptitle(chart.title[:140])
    for axes, (unit, traces) in zip(rows, chart.panels.items(), strict=False):
        lines = [
            axes.plot(trace.times_ms, trace.values, color=colour, lw=1)[0]
            for trace, colour in zip(traces, cycle(COLOURS))
        ]
        names = [trace.name[:50] for trace in traces]
        axes.legend(lines, names, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        axes.set_ylabel(unit)
    if chart.status:
        _draw_status(rows[-1], chart)
    _draw_marks(list(rows), chart)
    rows[-1].set(xlim=chart.view_ms, xlabel="ms from the first sample")
    return figure


def _draw_status(axes: Axes, chart: Chart) -> None:
    for lane, trace in enumerate(chart.status):
        top = 0.65 * trace.values - lane
        axes.fill_between(
            trace.times_ms, -lane, top, step="post", color=COLOURS[0], alpha=0.3, lw=0
        )
        axes.step(trace.times_ms, top, where="post", color=COLOURS[0], lw=0.8)
    lanes = [0.3 - lane for lane in range(len(chart.status))]
    axes.set_yticks(lanes, [trace.name[:40] for trace in chart.status], fontsize=8)
    axes.set_ylim(0.7 - len(lanes), 1)
    axes.grid(visible=False, axis="y")


def _draw_marks(rows: list[Axes], chart: Chart) -> None:
    visible = [mark for mark in chart.marks if chart.view_ms[0] <= mark.ms <= chart.view_ms[1]]
    for number, mark in enumerate(visible):
        for axes in rows:
            axes.axvline(mark.ms, color=mark.colour, lw=0.9, ls="--")
            doubt = (mark.ms - mark.uncertainty_ms, mark.ms + mark.uncertainty_ms)
            axes.axvspan(*doubt, color=mark.colour, alpha=0.15, lw=0)
        rows[0].annotate(
            mark.text,
            (mark.ms, 1),
            xycoords=("data", "axes fraction"),
            xytext=(0, 4 + 11 * (number % 4)),
            textcoords="offset points",
            ha="center",
            color=mark.colour,
        )
