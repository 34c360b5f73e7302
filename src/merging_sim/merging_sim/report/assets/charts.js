// The time-space diagram and one vehicle's charts, with Plotly.

const CONFIG = { responsive: true, displaylogo: false };
const MOST_POINTS = 40000;
const LONGEST_FIRST_VIEW = 300; // s

const gaps = (values) => Array.from(values, (value) => (Number.isNaN(value) ? null : value));

function drawTimeSpace(element, run, onChoose, focus) {
  const stride = Math.ceil(run.rowCount / MOST_POINTS);
  const trace = (name, color, width) => ({
    name, x: [], y: [], customdata: [], mode: "lines", line: { color, width },
    hovertemplate: "#%{customdata}: t = %{x:.1f} s, x = %{y:.1f} m<extra></extra>",
  });
  const roads = report.roadNames.map((name, road) => trace(name, style.ROAD_COLOURS[road], 1.2));
  const faults = trace("below the safe gap", style.UNSAFE, 3.5);
  // Row -1 adds a null point, which breaks the line.
  const add = (to, track, row) => {
    to.x.push(track.t[row] ?? null);
    to.y.push(track.x[row] ?? null);
    to.customdata.push(track.number);
  };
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
  const xaxis = { title: { text: "time (s)" } };
  if (run.tracks.at(-1).t.at(-1) - run.tracks[0].t[0] > LONGEST_FIRST_VIEW) {
    xaxis.range = [focus - LONGEST_FIRST_VIEW / 2, focus + LONGEST_FIRST_VIEW / 2];
    xaxis.title.text += "; double-click for the whole run";
  }
  const mergingPoint = {
    type: "line", xref: "paper", x0: 0, x1: 1, y0: run.length, y1: run.length,
    line: { dash: "dash", width: 1 },
  };
  const layout = {
    height: 340, margin: { t: 35, r: 10, b: 45 }, title: { text: run.label, x: 0, font: { size: 14 } },
    legend: { orientation: "h", x: 0.5, xanchor: "center", y: 1.12 }, showlegend: true,
    xaxis, yaxis: { title: { text: "x (m)" } }, shapes: [mergingPoint],
  };
  return Plotly.newPlot(element, [...roads, faults], layout, { ...CONFIG, doubleClick: "autosize" })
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
