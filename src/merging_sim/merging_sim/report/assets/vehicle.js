// One vehicle's charts, and its figures at one moment. `tracks` has its track in each run, if any.

const WIDEST_GAP = 100; // m that the chart of gaps opens on

const gaps = (values) => Array.from(values, (value) => (Number.isNaN(value) ? null : value));

const vehicleName = (track) => `#${track.number}${track.name ? ` (SUMO's ${track.name})` : ""}`;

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

function seriesTraces(track, series, name, color) {
  const trace = { name, x: Array.from(track.t), y: gaps(track[series.column]), mode: "lines", line: { color } };
  if (series.kind === "dashes") trace.line.dash = "dash";
  if (series.kind === "dots") Object.assign(trace, { mode: "markers", marker: { color, size: 7, symbol: "x" } });
  if (series.kind === "steps") {
    trace.line.shape = "hv";
    trace.y = trace.y.map((row) => report.rowNames[row].replace(/_(?=[a-z]{7})/, "_<br>")); // Long names wrap.
  }
  if (series.kind !== "band") return [trace];
  // A filled shape shows no values under the pointer, so an unseen line along its top carries them.
  const fill = { name, mode: "none", fill: "toself", fillcolor: `${color}30`, hoverinfo: "skip" };
  const ends = { customdata: gaps(track[series.from]), hovertemplate: "%{customdata:.3~f} to %{y:.3~f}" };
  return [{ ...bandOutline(track, series), ...fill }, { ...trace, ...ends, line: { width: 0 }, showlegend: false }];
}

// A violation is small beside a free road's margin, so the axis opens on it.
function marginAxis(traces) {
  const least = traces.reduce((low, { y }) => y.reduce((lowest, value) => Math.min(lowest, value ?? 0), low), 0);
  return least < 0 ? { range: [1.3 * least, -3 * least] } : { rangemode: "tozero" };
}

function gapTraces(run, track, color) {
  const others = run.tracks.filter((other) => other.leader.includes(track.number));
  const behind = Array.from(track.t, (time) => followerAt(others, track, time)?.gap ?? null);
  return [["ahead", gaps(track.gap), "solid"], ["behind", behind, "dash"]].map(([name, y, dash]) =>
    ({ name: seriesName(run, name), x: Array.from(track.t), y, mode: "lines", line: { color, dash } }));
}

function drawVehicle(elements, gapsElement, tracks) {
  const shown = report.runs.map((run, index) => ({ run, track: tracks[index], color: style.RUN_COLOURS[index] }))
    .filter(({ track }) => track);
  const names = shown.map(({ run, track }) => `${vehicleName(track)} in ${run.label}`);
  const ends = shown.flatMap(({ track }) => [track.t[0], track.t.at(-1)]);
  const draw = (element, title, traces, more) => {
    const shapes = shown.flatMap(({ run, track }) => changesOf(run, track).map(({ time }) => lineUp(time, "dot")));
    const xaxis = timeAxis([Math.min(...ends), Math.max(...ends)]);
    const yaxis = axis("", { hoverformat: ".4~f", ...more });
    return plot(element, title, names, traces, { height: 220, hovermode: "x unified", xaxis, yaxis, shapes });
  };
  const inLanes = shown.filter(({ run }) => run.hasLaneChanges);
  gapsElement.hidden = !inLanes.length;
  const drawn = report.panels.map((panel, index) => {
    const traces = shown.flatMap(({ run, track, color }) => panel.series
      .filter(({ column }) => track[column].some(Number.isFinite))
      .flatMap((series) => seriesTraces(track, series, seriesName(run, series.label), color)));
    const type = panel.series[0].kind === "steps" ? "category" : "linear";
    const more = panel.series[0].column === "rear_margin" ? marginAxis(traces) : {};
    return draw(elements[index], panel.title[0].toUpperCase() + panel.title.slice(1), traces, { type, ...more });
  });
  const between = inLanes.flatMap(({ run, track, color }) => gapTraces(run, track, color));
  return Promise.all([...drawn, inLanes.length && draw(gapsElement, "Gaps (m)", between, { range: [0, WIDEST_GAP] })]);
}

// Return a vehicle's figures in the last step that the page holds up to this time.
function readout(run, track, time) {
  if (!track) return "The chosen vehicle is not in this run.";
  if (!isPresent(track, time)) {
    return `${vehicleName(track)} is on the road from ${tidy(track.t[0])} to ${tidy(track.t.at(-1))} s.`;
  }
  const row = rowAt(track, time);
  const [v, u, lower, upper, margin] = ["v", "u", "lower", "upper", "rear_margin"].map((name) => track[name][row]);
  const parts = [`speed ${v} m/s`, `acceleration ${u} m/s²`];
  if (track.lane) {
    const behind = followerAt(run.tracks, track, time);
    parts.unshift(style.DRIVER_LABELS[track.driver[row]], `lane ${run.laneNames[track.lane[row]]}`);
    parts.push(track.leader[row] < 0 ? "no leader" : `${track.gap[row].toFixed(1)} m behind #${track.leader[row]}`);
    if (behind) parts.push(`${behind.gap.toFixed(1)} m ahead of #${behind.follower.number}`);
  } else if (track.leader[row] >= 0) parts.push(`behind #${track.leader[row]}`);
  if (track.unsolved[row]) parts.push("infeasible");
  else if (Number.isFinite(upper)) parts.push(`feasible commands ${lower} to ${upper} m/s²`);
  if (Number.isFinite(margin)) parts.push(`margin ${margin} m`);
  return `${vehicleName(track)} at ${tidy(track.t[row])} s: ${parts.join(", ")}`;
}
