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

// Add each row of some tracks to the trace that `traceAt` picks for it, if it picks any.
function addTracks(tracks, stride, traceAt) {
  for (const track of tracks) {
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
function panelTraces(run, stride, yaxis, holds) {
  const tracks = run.tracks.filter((track) => track.t.some((_, row) => holds(track, row)));
  const lines = run.hasLaneChanges
    ? DRIVER_LINES.map((look, n) => lineTrace(style.DRIVER_LABELS[n], { ...look, color: style.DRIVER_COLOURS[n] }))
    : report.roadNames.map((name, road) => lineTrace(name, { width: 1.2, color: style.ROAD_COLOURS[road] }));
  const unsolved = lineTrace("infeasible", { width: 7, color: style.INFEASIBLE });
  const violating = lineTrace("too close", { width: 3.5, color: style.UNSAFE });
  addTracks(tracks, stride, (track, row) => holds(track, row) && lines[track.driver?.[row] ?? track.road]);
  addTracks(tracks, stride, (track, row) => holds(track, row) && track.unsolved[row] && unsolved);
  addTracks(tracks, stride, (track, row) => holds(track, row) && track.violates[row] && violating);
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

const isIn = ({ number, start, end }, track, row) =>
  !track.lane || (track.lane[row] === number && track.x[row] >= start && track.x[row] <= end);

function drawTimeSpace(element, run, place, time) {
  const lanes = run.hasLaneChanges ? place.lanes : place.lanes.slice(0, 1);
  const onePanel = { yaxis: axis("x (m)"), shapes: place.lines.map((x) => lineAcross(x)) };
  const { layout, axes, bottom, rows } = run.hasLaneChanges
    ? lanePanels(place)
    : { layout: onePanel, axes: ["y"], bottom: "y", rows: 1.2 };
  let count = 0;
  for (const track of run.tracks) track.t.forEach((_, row) => (count += lanes.some((lane) => isIn(lane, track, row))));
  const stride = Math.ceil(count / MOST_POINTS);
  const panels = lanes.map((lane) => panelTraces(run, stride, axes[lane.number], (track, row) => isIn(lane, track, row)));
  const passes = place.name ? [] : [passTrace(run, axes.find(Boolean))];
  const traces = [...panels.flat(), ...passes].filter((trace) => trace.x.length);
  for (const trace of traces) trace.showlegend = trace === traces.find(({ name }) => name === trace.name);
  const xaxis = { ...timeAxis(report.span, firstView(time)), anchor: bottom };
  element.laneOf = (yaxis) => lanes.find((lane) => axes[lane.number] === yaxis);
  const title = `Time and space${stride > 1 ? ` (one point in ${stride * run.stride})` : ""}`;
  return plot(element, title, [atPlace(run.label, place)], traces, { ...layout, xaxis, height: 90 + 190 * rows });
}

// Return the vehicle whose line is nearest to a point of the diagram, if any is within reach.
function trackAtPoint(element, run, { time, value, yaxis, unit }) {
  const distance = (track) => {
    const row = rowAt(track, time);
    const x = track.x[row] + track.v[row] * (time - track.t[row]);
    return isPresent(track, time) && isIn(element.laneOf(yaxis), track, row) ? Math.abs(x - value) / unit : Infinity;
  };
  const nearest = run.tracks.reduce((best, track) => (distance(track) < distance(best) ? track : best));
  return distance(nearest) < 3 * REACH ? nearest : null;
}
