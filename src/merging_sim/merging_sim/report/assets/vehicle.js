// One vehicle's charts, and its figures at one moment. `tracks` has its track in each run, if any.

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

function drawVehicle(elements, tracks) {
  const shown = report.runs.map((run, index) => ({ run, track: tracks[index], color: style.RUN_COLOURS[index] }))
    .filter(({ track }) => track);
  const names = shown.map(({ run, track }) => `${vehicleName(track)} in ${run.label}`);
  const ends = shown.flatMap(({ track }) => [track.t[0], track.t.at(-1)]);
  const span = [Math.min(...ends), Math.max(...ends)];
  return Promise.all(report.panels.map((panel, index) => {
    const traces = shown.flatMap(({ run, track, color }) => panel.series
      .filter(({ column }) => track[column].some(Number.isFinite))
      .flatMap((series) => seriesTraces(track, series, seriesName(run, series.label), color)));
    const yaxis = axis("", { type: panel.series[0].kind === "steps" ? "category" : "linear", hoverformat: ".4~f" });
    const title = panel.title[0].toUpperCase() + panel.title.slice(1);
    const layout = { height: 220, hovermode: "x unified", xaxis: timeAxis(span), yaxis };
    return plot(elements[index], title, names, traces, layout);
  }));
}

// Return a vehicle's figures in the last step that the page holds up to this time.
function readout(track, time) {
  if (!track) return "The chosen vehicle is not in this run.";
  if (!isPresent(track, time)) {
    return `${vehicleName(track)} is on the road from ${tidy(track.t[0])} to ${tidy(track.t.at(-1))} s.`;
  }
  const row = rowAt(track, time);
  const [v, u, lower, upper, margin] = ["v", "u", "lower", "upper", "rear_margin"].map((name) => track[name][row]);
  const parts = [`speed ${v} m/s`, `acceleration ${u} m/s²`];
  if (track.unsolved[row]) parts.push("infeasible");
  else if (Number.isFinite(upper)) parts.push(`feasible commands ${lower} to ${upper} m/s²`);
  if (Number.isFinite(margin)) parts.push(`margin ${margin} m`);
  return `${vehicleName(track)} at ${tidy(track.t[row])} s: ${parts.join(", ")}`;
}
