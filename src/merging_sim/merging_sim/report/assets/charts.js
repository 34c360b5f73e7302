// The time-space diagram and one vehicle's charts, with Plotly.

const CONFIG = { responsive: true, displaylogo: false };
const MOST_POINTS = 40000;
const LONGEST_FIRST_VIEW = 300; // s

const gaps = (values) => Array.from(values, (value) => (Number.isNaN(value) ? null : value));

const trace = (name, color, width, dash) => ({
  name, x: [], y: [], customdata: [], mode: "lines", line: { color, width, dash },
  hovertemplate: "#%{customdata}: t = %{x:.1f} s, x = %{y:.1f} m<extra></extra>",
});

// Row -1 adds a null point, which breaks the line.
function add(to, track, row) {
  to.x.push(track.t[row] ?? null);
  to.y.push(track.x[row] ?? null);
  to.customdata.push(track.number);
}

const lineAcross = (x, yref = "y") => ({
  type: "line", xref: "paper", yref, x0: 0, x1: 1, y0: x, y1: x, line: { dash: "dash", width: 1 },
});

// Return the traces and the layout of an on-ramp, which has a panel for each lane.
function byLane(run, stride) {
  const heights = run.lanes.map(({ span }) => Math.max(span[1] - span[0], 0.3 * run.span[1]));
  const total = heights.reduce((sum, height) => sum + height);
  const layout = { height: 100 + (220 * total) / run.span[1], shapes: [] };
  const traces = [];
  let top = 1;
  run.lanes.forEach(({ number, name, span }, index) => {
    const [suffix, share] = [index ? index + 1 : "", heights[index] / total];
    layout[`yaxis${suffix}`] = {
      title: { text: `${name}: x (m)` }, range: [span[0], span[0] + 1.03 * heights[index]],
      domain: [Math.max(top - share, 0), top - 0.02],
    };
    top -= share;
    layout.shapes.push(...run.window.map((x) => lineAcross(x, `y${suffix}`)));
    const looks = [[0.7], [1.3, "dot"], [2]];
    traces[number] = [
      ...looks.map((look, driver) => trace(style.DRIVER_LABELS[driver], style.DRIVER_COLOURS[driver], ...look)),
      trace("ours, below the gap that it owes", style.UNSAFE, 3.5),
    ].map((one) => ({ ...one, yaxis: `y${suffix}`, legendgroup: one.name, showlegend: number === 0 }));
  });
  for (const track of run.tracks) {
    const traceAt = (row) => traces[track.lane[row]]?.[track.violates[row] ? OURS + 1 : track.driver[row]];
    track.t.forEach((_, row) => {
      const [own, next] = [traceAt(row), traceAt(row + 1)];
      if (row % stride === 0 || own !== traceAt(row - 1) || own !== next) add(own, track, row);
      if (own === next) return;
      if (next) add(own, track, row + 1);
      add(own, track, -1);
    });
  }
  return [traces.flat(), layout];
}

function byRoad(run, stride) {
  const roads = report.roadNames.map((name, road) => trace(name, style.ROAD_COLOURS[road], 1.2));
  const faults = trace("below the safe gap", style.UNSAFE, 3.5);
  for (const track of run.tracks) {
    track.t.forEach((_, row) => {
      const sampled = row % stride === 0;
      if (sampled || row === track.t.length - 1) add(roads[track.road], track, row);
      if (!track.violates[row]) return;
      if (sampled || !track.violates[row - 1]) add(faults, track, row);
      if (!track.violates[row + 1]) {
        add(faults, track, Math.min(row + 1, track.t.length - 1));
        add(faults, track, -1);
      }
    });
    add(roads[track.road], track, -1);
  }
  return [[...roads, faults], { height: 340, yaxis: { title: { text: "x (m)" } }, shapes: [lineAcross(run.length)] }];
}

function drawTimeSpace(element, run, onChoose, focus) {
  const [traces, panels] = (run.lanes ? byLane : byRoad)(run, Math.ceil(run.rowCount / MOST_POINTS));
  const xaxis = { title: { text: "time (s)" }, anchor: `y${run.lanes?.length ?? ""}` };
  if (run.tracks.at(-1).t.at(-1) - run.tracks[0].t[0] > LONGEST_FIRST_VIEW) {
    // A SUMO run may be cut off in full traffic, so its view stays within the run.
    const end = run.lanes ? run.tracks.reduce((most, track) => Math.max(most, track.t.at(-1)), 0) : Infinity;
    const middle = Math.min(focus, end - LONGEST_FIRST_VIEW / 2);
    xaxis.range = [middle - LONGEST_FIRST_VIEW / 2, middle + LONGEST_FIRST_VIEW / 2];
    xaxis.title.text += "; double-click for the whole run";
  }
  const layout = {
    margin: { t: 35, r: 10, b: 45 }, title: { text: run.label, x: 0, font: { size: 14 } },
    legend: { orientation: "h", x: 0.5, xanchor: "center", y: run.lanes ? 1.05 : 1.12 }, showlegend: true,
    xaxis, ...panels,
  };
  return Plotly.newPlot(element, traces, layout, { ...CONFIG, doubleClick: "autosize" })
    .then(() => element.on("plotly_click", (event) => onChoose(event.points[0].customdata)));
}

// Return the outline of a band: one closed shape for each stretch in which it has values.
function bandOutline(track, series) {
  const [x, y] = [[], []];
  let rows = [];
  for (let row = 0; row <= track.t.length; row++) {
    if (Number.isFinite(track[series.column][row])) {
      rows.push(row);
    } else if (rows.length) {
      for (const one of rows) x.push(track.t[one]), y.push(track[series.column][one]);
      for (const one of rows.reverse()) x.push(track.t[one]), y.push(track[series.from][one]);
      x.push(null), y.push(null);
      rows = [];
    }
  }
  return { x, y };
}

function seriesTrace(track, series, color) {
  if (series.kind === "band") {
    const look = { mode: "none", fill: "toself", fillcolor: `${color}30`, hoverinfo: "skip" };
    return { ...bandOutline(track, series), ...look };
  }
  const trace = { x: Array.from(track.t), y: gaps(track[series.column]), mode: "lines", line: { color } };
  if (series.kind === "dashes") trace.line.dash = "dash";
  if (series.kind === "dots") Object.assign(trace, { mode: "markers", marker: { color, size: 7, symbol: "x" } });
  if (series.kind === "steps") {
    trace.line.shape = "hv";
    trace.y = trace.y.map((row) => report.rowNames[row]);
  }
  return trace;
}

function drawVehicle(element, number) {
  const traces = [];
  const count = report.panels.length;
  const layout = {
    height: 210 * count, margin: { t: 10, r: 10, l: 70 }, hovermode: "x unified", showlegend: true,
    xaxis: { title: { text: "time (s)" }, anchor: `y${count}` },
  };
  report.panels.forEach((panel, index) => {
    const suffix = index ? index + 1 : "";
    const top = 1 - index / count;
    layout[`yaxis${suffix}`] = {
      title: { text: panel.title, standoff: 12 }, domain: [top - 0.9 / count, top], automargin: true,
      type: panel.series[0].kind === "steps" ? "category" : "linear",
    };
    layout[`legend${suffix}`] = { y: top, yanchor: "top", font: { size: 11 } };
    report.runs.forEach((run, which) => {
      const track = run.tracks.find((one) => one.number === number);
      for (const series of track ? panel.series : []) {
        if (!track[series.column].some(Number.isFinite)) continue;
        const name = report.runs.length > 1 ? `${run.label[0]}: ${series.label}` : series.label;
        const place = { name, yaxis: `y${suffix}`, legend: `legend${suffix}` };
        traces.push({ ...seriesTrace(track, series, style.RUN_COLOURS[which]), ...place });
      }
    });
  });
  return Plotly.react(element, traces, layout, CONFIG);
}
