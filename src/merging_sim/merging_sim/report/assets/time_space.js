// The time-space diagram: a line for each vehicle, with its faults and its passes.

const MOST_POINTS = 40000;
const LONGEST_FIRST_VIEW = 300; // s
const DRIVER_LINES = [{ width: 0.7 }, { width: 1.3, dash: "dot" }, { width: 2 }];

const lineTrace = (name, line) => ({
  name, line, x: [], y: [], customdata: [], mode: "lines", legendgroup: name,
  hovertemplate: "#%{customdata}: t = %{x:.1f} s, x = %{y:.1f} m<extra></extra>",
});

// Row -1 adds a null point, which breaks the line.
function addPoint(trace, track, row) {
  trace.x.push(track.t[row] ?? null);
  trace.y.push(track.x[row] ?? null);
  trace.customdata.push(track.number);
}

// Add each row of a run to the trace that `traceAt` picks for it, if it picks any.
function addTracks(run, traceAt) {
  const stride = Math.ceil(run.rowCount / MOST_POINTS);
  for (const track of run.tracks) {
    const traces = Array.from(track.t, (_, row) => traceAt(track, row));
    traces.forEach((own, row) => {
      if (!own) return;
      const ends = own !== traces[row + 1];
      if (row % stride === 0 || own !== traces[row - 1] || ends) addPoint(own, track, row);
      if (ends && row + 1 < traces.length) addPoint(own, track, row + 1);
      if (ends) addPoint(own, track, -1);
    });
  }
}

// Return the traces of one panel. The lines go by driver on an on-ramp, and otherwise by road.
function panelTraces(run, yaxis, holds) {
  const lines = run.hasLaneChanges
    ? DRIVER_LINES.map((look, n) => lineTrace(style.DRIVER_LABELS[n], { ...look, color: style.DRIVER_COLOURS[n] }))
    : report.roadNames.map((name, road) => lineTrace(name, { width: 1.2, color: style.ROAD_COLOURS[road] }));
  const unsolved = lineTrace("infeasible", { width: 7, color: style.INFEASIBLE });
  const violating = lineTrace("too close", { width: 3.5, color: style.UNSAFE });
  addTracks(run, (track, row) => holds(track, row) && lines[track.driver?.[row] ?? track.road]);
  addTracks(run, (track, row) => holds(track, row) && track.unsolved[row] && unsolved);
  addTracks(run, (track, row) => holds(track, row) && track.violates[row] && violating);
  return [...lines, unsolved, violating].map((trace) => ({ ...trace, yaxis }));
}

const passTrace = ({ passes, mergingPoint }, yaxis) => ({
  name: "passed another", yaxis, mode: "markers", marker: { symbol: "triangle-up", size: 9, color: style.INK },
  x: passes.map(({ time }) => time), y: passes.map(() => mergingPoint),
  customdata: passes.map(({ vehicle }) => vehicle), text: passes.map(({ text }) => text), hoverinfo: "text",
});

// A long run opens on the minutes around `time`, as its lines would otherwise merge into one.
function firstView(time) {
  const [first, last] = report.span;
  const start = Math.max(first, Math.min(time - LONGEST_FIRST_VIEW / 2, last - LONGEST_FIRST_VIEW));
  return [start, Math.min(last, start + LONGEST_FIRST_VIEW)];
}

function drawTimeSpace(element, run, time) {
  const onePanel = { yaxis: axis("x (m)"), shapes: run.mergeLines.map((x) => lineAcross(x)) };
  const { layout, axes, bottom, rows } = run.hasLaneChanges
    ? lanePanels(run)
    : { layout: onePanel, axes: ["y"], bottom: "y", rows: 1.2 };
  const panels = axes.map((yaxis, lane) => panelTraces(run, yaxis, (track, row) => (track.lane?.[row] ?? 0) === lane));
  const traces = [...panels.flat(), passTrace(run, axes.find(Boolean))].filter((trace) => trace.x.length);
  for (const trace of traces) trace.showlegend = trace === traces.find(({ name }) => name === trace.name);
  const xaxis = { ...timeAxis(report.span, firstView(time)), anchor: bottom };
  return plot(element, "Time and space", [run.label], traces, { ...layout, xaxis, height: 90 + 190 * rows });
}
