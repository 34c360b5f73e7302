// The traffic as a whole: the queue, the flow, the speed map, and flow against density.

const LANE_SYMBOLS = ["circle-open", "triangle-up-open", "square-open", "diamond-open"];

const allLabels = () => report.runs.map((run) => run.label);
const stairs = (name, x, y, line) => ({ name, x, y, mode: "lines", line: { shape: "hv", ...line } });

function drawOverTime(element, title, unit, traces, least) {
  const yaxis = axis(unit, { rangemode: "tozero", hoverformat: ".0f", autorangeoptions: { include: least } });
  const layout = { height: 220, hovermode: "x unified", xaxis: timeAxis(report.span), yaxis };
  return plot(element, title, allLabels(), traces, layout);
}

// One run's queue is split by road. Two runs' queues would be too many lines for that.
function queueTraces(run, index) {
  if (!run.queue) return [];
  const { t, counts, neverIn } = run.queue;
  const [end, isAlone] = [run.flow.edges.at(-1), report.runs.length === 1];
  const line = (name, values, look) => stairs(seriesName(run, name), [...t, end], [...values, 0], look);
  const color = isAlone ? style.INK : style.RUN_COLOURS[index];
  const total = t.map((_, row) => counts.reduce((sum, own) => sum + own[row], 0));
  const roads = counts.map((own, road) =>
    line(report.roadNames[road], own, { color: style.ROAD_COLOURS[road], width: 1 }));
  const leftOut = {
    name: seriesName(run, "never got in"), x: [end], y: [neverIn],
    mode: "markers", marker: { color }, cliponaxis: false,
  };
  return [...(isAlone ? roads : []), line("all waiting", total, { color, width: 1.5 }), ...(neverIn ? [leftOut] : [])];
}

function drawQueue(element) {
  element.hidden = !report.runs.some((run) => run.queue);
  // The axis reaches at least 4, as a shorter one would be marked in fractions of a vehicle.
  return drawOverTime(element, "Queue", "vehicles waiting", report.runs.flatMap(queueTraces), 4);
}

function drawFlow(element) {
  const traces = report.runs.flatMap((run, index) =>
    Object.entries({ merging: "solid", arriving: "dot" }).map(([name, dash]) => {
      const flows = [...run.flow[name], run.flow[name].at(-1)];
      return stairs(seriesName(run, name), run.flow.edges, flows, { color: style.RUN_COLOURS[index], dash });
    }));
  return drawOverTime(element, `Flow, over ${report.interval} s`, "vehicles/h", traces, 0);
}

// All runs share one scale of colour, so that their maps can be compared.
function drawSpeedMap(element, run) {
  const speeds = report.runs.flatMap(({ speedMaps }) => speedMaps.flatMap((map) => map.speeds.flat()));
  const { layout, axes, bottom, rows } = lanePanels(run);
  const traces = run.speedMaps.map(({ t, x, speeds: z }, index) => ({
    type: "heatmap", x: t, y: x, z, yaxis: axes[run.lanes[index].number], coloraxis: "coloraxis", hoverongaps: false,
    hovertemplate: "t = %{x:.0f} s, x = %{y:.1f} m: %{z:.2f} m/s<extra></extra>",
  }));
  const colorbar = {
    orientation: "h", yref: "container", y: 0, yanchor: "bottom", ypad: 2, thickness: 10, len: 0.9,
    title: { text: "m/s", side: "right" },
  };
  const coloraxis = { colorscale: "Viridis", cmin: 0, cmax: speeds.reduce((a, b) => Math.max(a, b), 0), colorbar };
  const xaxis = { ...timeAxis(report.span), anchor: bottom };
  const height = 110 + 120 * rows;
  return plot(element, "Speed", [run.label], traces, { ...layout, xaxis, coloraxis, height, showlegend: false });
}

function drawFlowDensity(element) {
  const traces = report.runs.flatMap((run, index) =>
    run.flowDensity.map(({ density, flow, regions }, place) => {
      const { name, number } = run.lanes[place];
      const color = report.runs.length > 1 ? style.RUN_COLOURS[index] : (style.ROAD_COLOURS[number] ?? style.INK);
      return {
        name: seriesName(run, name), x: density, y: flow, customdata: regions, mode: "markers",
        marker: { color, symbol: LANE_SYMBOLS[number % LANE_SYMBOLS.length] },
        hovertemplate: "%{x:.1f} vehicles/km, %{y:.0f} vehicles/h<br>" +
          "x = %{customdata[0]} to %{customdata[1]} m, t = %{customdata[2]} to %{customdata[3]} s",
      };
    }));
  const xaxis = axis("density (vehicles/km)", { rangemode: "tozero" });
  const yaxis = axis("flow (vehicles/h)", { rangemode: "tozero" });
  return plot(element, "Flow against density", allLabels(), traces, { height: 360, xaxis, yaxis });
}
