"""A chart of a record as one HTML file that zooms, and works offline."""

from html import escape
from itertools import cycle
from typing import Any

import plotly.graph_objects as go
from plotly.subplots import make_subplots

from bench.records.chart import COLOURS, Chart

_PAGE = """<!doctype html>
<html lang="en">
<head><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>{title}</title></head>
<body style="font-family: system-ui, sans-serif; margin: 1rem">
<h1 style="font-size: 1.1rem">{title}</h1>
{plot}
<ul>{notes}</ul>
</body>
</html>
"""


def render(chart: Chart) -> str:
    heights = [280] * len(chart.panels) + [30 + 20 * len(chart.status)] * bool(chart.status)
    figure = make_subplots(
        len(heights), 1, shared_xaxes=True, row_heights=heights, vertical_spacing=0.1 / len(heights)
    )
    for row, (unit, traces) in enumerate(chart.panels.items(), 1):
        for trace, colour in zip(traces, cycle(COLOURS)):
            line = {"color": colour, "width": 1.2}
            scatter = go.Scatter(
                x=trace.times_ms, y=trace.values, name=_text(trace.name), line=line
            )
            figure.add_trace(scatter.update(mode="lines"), row=row, col=1)
        figure.update_yaxes(title_text=_text(unit), row=row)
    if chart.status:
        _add_status(figure, chart, len(heights))
    _add_marks(figure, chart)
    figure.update_xaxes(range=chart.view_ms, hoverformat=".3f")
    figure.update_xaxes(title_text="ms from the first sample", row=len(heights))
    figure.update_layout(
        template="plotly_white", height=sum(heights) + 150, hovermode="x", margin={"t": 80, "b": 50}
    )
    notes = [f"{mark.label} {mark.ms:.2f} ± {mark.uncertainty_ms:.2f} ms" for mark in chart.marks]
    return _PAGE.format(
        title=escape(chart.title),
        plot=figure.to_html(full_html=False, div_id="record", config={"displaylogo": False}),
        notes="".join(f"<li>{escape(note)}</li>" for note in (*notes, *chart.warnings)),
    )


def _text(name: str) -> str:
    """Plotly reads tags in its labels."""
    return escape(name, quote=False)


def _add_status(figure: Any, chart: Chart, row: int) -> None:
    for lane, trace in enumerate(chart.status):
        scatter = go.Scatter(
            x=trace.times_ms,
            y=0.65 * trace.values - lane,
            name=_text(trace.name),
            mode="lines",
            line={"shape": "hv", "color": COLOURS[0], "width": 1.2},
            showlegend=False,
            hoverinfo="x+name",
        )
        figure.add_trace(scatter, row=row, col=1)
    figure.update_yaxes(
        tickvals=[0.3 - lane for lane in range(len(chart.status))],
        ticktext=[_text(trace.name) for trace in chart.status],
        range=(0.7 - len(chart.status), 1),
        showgrid=False,
        zeroline=False,
        fixedrange=True,
        row=row,
    )


def _add_marks(figure: Any, chart: Chart) -> None:
    shapes, labels = [], []
    for number, mark in enumerate(chart.marks):
        across = {"xref": "x", "yref": "paper", "y0": 0, "y1": 1}
        line = {"color": mark.colour, "dash": "dash", "width": 1}
        doubt = {"x0": mark.ms - mark.uncertainty_ms, "x1": mark.ms + mark.uncertainty_ms}
        shapes.append({"type": "line", "x0": mark.ms, "x1": mark.ms, "line": line, **across})
        shapes.append({"fillcolor": mark.colour, "opacity": 0.15, "line_width": 0} | doubt | across)
        labels.append(
            {"x": mark.ms, "y": 1, "xref": "x", "yref": "paper", "yshift": 20 + 14 * (number % 4)}
            | {"text": mark.text, "showarrow": False, "font": {"color": mark.colour}}
        )
    figure.update_layout(shapes=shapes, annotations=labels)
