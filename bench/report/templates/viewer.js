"use strict";
// Draws one shot at a time, so that the page stays quick however many it holds.
const shots = new Map(JSON.parse(document.getElementById("shots-data").textContent).map((s) => [s.id, s]));
const rows = [...document.querySelectorAll("#shot-list tbody tr")];
const plots = document.getElementById("plots");
const PHASES = [["#174a7c", "solid"], ["#c2570c", "5px,2px"], ["#2f7d4f", "2px,2px"]];
const MISSING = -32768;
const PRINT_WIDTH_PX = 680, PRINT_HEIGHT_PX = 860;

// Plotly reads a few HTML tags in any label, and names come from users' files.
const plain = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;").replace(/%/g, "&#37;");

function fill(id, table) {
  const body = document.getElementById(id);
  body.replaceChildren();
  for (const cells of table) {
    const row = body.insertRow();
    for (const text of cells) row.insertCell().textContent = text;
  }
}

function unpack(packed, scale) {
  const bytes = Uint8Array.from(atob(packed), (char) => char.charCodeAt(0));
  return Array.from(new Int16Array(bytes.buffer), (count) => (count === MISSING ? null : count * scale));
}

function currentTraces(record, yaxis) {
  return record.values.map((packed, phase) => {
    const [color, dash] = PHASES[phase % PHASES.length];
    return {
      y: unpack(packed, record.scale), x0: record.start_ms, dx: record.step_ms, yaxis, mode: "lines",
      name: plain(`${record.device} ${record.names[phase]}`), line: { color, dash, width: 1.2 },
      hovertemplate: "%{x:.2f} ms, %{y:.4~s}",
    };
  });
}

function laneTrace(lane, base, endMs, yaxis) {
  const x = [lane.start_ms, ...lane.flips_ms, lane.end_ms ?? endMs];
  const levels = x.map((_, at) => lane.initial !== (Math.min(at, lane.flips_ms.length) % 2 === 1));
  return [
    { x: [x[0], x.at(-1)], y: [base, base], yaxis, mode: "lines", line: { width: 0 }, hoverinfo: "skip", showlegend: false },
    {
      x, y: levels.map((high) => base + (high ? 0.7 : 0)), yaxis, mode: "lines", fill: "tonexty", fillcolor: "#9cc0e4",
      line: { shape: "hv", color: "#174a7c", width: 1.2 }, name: plain(lane.signal), showlegend: false, hovertemplate: "%{x:.2f} ms",
    },
  ];
}

// Whatever shares an origin shares a time axis; a clock with no tie gets a plot of its own.
function draw(shot, origin) {
  const records = shot.currents.filter((record) => record.origin === origin);
  const lanes = shot.lanes.filter((lane) => lane.origin === origin);
  const marks = shot.marks.filter((mark) => mark[0] === origin);
  const names = [...lanes.map((lane) => lane.signal), "events"];
  const heights = [...records.map(() => 150), 21 * names.length];
  const total = heights.reduce((sum, height) => sum + height + 14, 0);
  const layout = {
    height: total + 90, meta: { fullHeight: total + 90 }, margin: { l: 20, r: 20, t: 40, b: 50 }, font: { size: 11 }, hovermode: "closest",
    legend: { orientation: "h", traceorder: "normal", yanchor: "bottom", y: 1 }, shapes: [],
  };
  const axisOf = (panel) => (panel ? `y${panel + 1}` : "y");
  let top = total;
  heights.forEach((height, panel) => {
    const axis = { domain: [(top - height) / total, top / total], fixedrange: true, automargin: true };
    const record = records[panel];
    layout[axisOf(panel).replace("y", "yaxis")] = record
      ? { ...axis, title: { text: plain(`${record.device}, ${record.unit}`) } }
      : { ...axis, tickvals: names.map((_, at) => 0.35 - at), ticktext: names.map(plain), range: [0.8 - names.length, 0.9], showgrid: false, zeroline: false };
    top -= height + 14;
  });

  const traces = records.flatMap((record, panel) => currentTraces(record, axisOf(panel)));
  const ends = traces.flatMap((trace) => [trace.x0, trace.x0 + trace.dx * trace.y.length]);
  const lastMs = [...ends, ...lanes.flatMap((lane) => lane.flips_ms)].reduce((a, b) => Math.max(a, b), 1) * 1.1;
  const bottom = axisOf(records.length);
  lanes.forEach((lane, at) => traces.push(...laneTrace(lane, -at, lastMs, bottom)));
  traces.push({
    x: marks.map((mark) => mark[1]), y: marks.map(() => 0.35 - lanes.length), yaxis: bottom, mode: "markers",
    text: marks.map((mark) => plain(`${mark[2]}: ${mark[3]}`)), marker: { symbol: "diamond", color: "#1b2430", size: 7 },
    showlegend: false, hovertemplate: "%{x:.2f} ms, %{text}<extra></extra>",
  });
  layout.xaxis = {
    anchor: bottom, title: { text: plain(`ms from the ${origin}`) }, showspikes: true, spikemode: "across", spikethickness: 1,
    ...(ends.length && { range: [Math.min(...ends), Math.max(...ends)] }),
  };
  const buttons = [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "autoScale2d", "resetScale2d", "toImage"]];
  Plotly.newPlot(plots.appendChild(document.createElement("div")), traces, layout, { displaylogo: false, responsive: true, modeBarButtons: buttons });
}

// Scrolls the list alone: scrollIntoView would move the page as well.
function reveal(row) {
  const list = row.closest(".scroll");
  const top = row.offsetTop - list.scrollTop;
  if (!row.hidden && (top < 0 || top > list.clientHeight)) list.scrollTop = row.offsetTop - list.clientHeight / 2;
}

function show(id) {
  const shot = shots.get(id);
  for (const row of rows) row.classList.toggle("chosen", row.querySelector("button").dataset.shot === id);
  reveal(document.querySelector("#shot-list .chosen"));
  document.getElementById("viewer-title").textContent = `Shot ${id}: ${shot.about}`;
  for (const table of ["intervals", "checks", "events", "files"]) fill(table, shot[table]);
  for (const plot of plots.children) Plotly.purge(plot);
  plots.replaceChildren();
  const origins = [...shot.currents, ...shot.lanes].map((one) => one.origin).concat(shot.marks.map((mark) => mark[0]));
  for (const origin of new Set(origins)) draw(shot, origin);
}

document.addEventListener("click", (event) => {
  const link = event.target.closest("[data-shot]") ?? event.target.closest("#shot-list tbody tr")?.querySelector("button");
  if (link) show(link.dataset.shot);
});
document.getElementById("filter").addEventListener("input", (event) => {
  const wanted = event.target.value.toLowerCase().split(/\s+/);
  for (const row of rows) {
    const cells = row.textContent.toLowerCase().split(/\s+/);
    // "fail" asks for the verdict, not for a case called "DJ2_failed".
    const has = (word) => (["pass", "fail", "error"].includes(word) ? row.dataset.verdict === word : cells.some((cell) => cell.includes(word)));
    row.hidden = !wanted.every(has);
  }
  document.getElementById("shown").textContent = `${rows.filter((row) => !row.hidden).length} of ${rows.length}`;
});
for (const [moment, width, tallest] of [["beforeprint", PRINT_WIDTH_PX, PRINT_HEIGHT_PX], ["afterprint", null, Infinity]]) {
  const fit = (plot) => Plotly.relayout(plot, { width, height: Math.min(plot.layout.meta.fullHeight, tallest) });
  window.addEventListener(moment, () => [...plots.children].forEach(fit));
}
const firstTrouble = rows.find((row) => row.dataset.verdict !== "pass");
show(firstTrouble?.querySelector("button").dataset.shot ?? document.getElementById("viewer").dataset.first);
