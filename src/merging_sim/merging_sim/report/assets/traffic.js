// The traffic as a whole: the queue, the flow, the speed map, and flow against density.

const LANE_SYMBOLS = ["circle-open", "triangle-up-open", "square-open", "diamond-open"];

const SAMPLES = 400;

const allLabels = () => report.runs.map((run) => run.label);
const atPlace = (label, place) => (place.name ? `${label}, at ${place.name}` : label);
const placeIn = (run, name) => run.places.find((place) => place.name === name) ?? run.places[0];

// The pointer reads the nearest point, so a long step gets points all along it.
function stairs(name, times, values, line) {
  const [first, last] = [times[0], times.at(-1)];
  const even = Array.from({ length: SAMPLES }, (_, index) => first + ((last - first) * index) / SAMPLES);
  const x = [...new Set([...times, ...even])].sort((a, b) => a - b);
  return { name, x, y: x.map((time) => values[lastUpTo(times, time)]), mode: "lines", line: { shape: "hv", ...line } };
}

function drawOverTime(element, title, unit, name, traces, least) {
  const yaxis = axis(unit, { rangemode: "tozero", hoverformat: ".0f", autorangeoptions: { include: least } });
  const layout = { height: 220, hovermode: "x unified", xaxis: timeAxis(report.span), yaxis };
  return plot(element, title, report.runs.map((run) => atPlace(run.label, placeIn(run, name))), traces, layout);
}

// One run's queue is split by road. Two runs' queues would be too many lines for that.
function queueTraces(run, index, { name: isMerge, queue, flow }) {
  if (!queue) return [];
  const { t, counts } = queue;
  const [end, isAlone] = [flow.edges.at(-1), report.runs.length === 1];
  const line = (name, values, look) => stairs(seriesName(run, name), [...t, Math.max(end, t.at(-1))], [...values, 0], look);
  const color = isAlone ? style.INK : style.RUN_COLOURS[index];
  const total = t.map((_, row) => counts.reduce((sum, own) => sum + own[row], 0));
  const names = isMerge ? ["other lanes", "minor lane"] : report.roadNames;
  const roads = counts.map((own, road) => line(names[road], own, { color: style.ROAD_COLOURS[road], width: 1 }));
  return [...(isAlone ? roads : []), line("all waiting", total, { color, width: 1.5 })];
}

function drawQueue(element, name) {
  const traces = report.runs.flatMap((run, index) => queueTraces(run, index, placeIn(run, name)));
  element.hidden = !traces.length;
  // The axis reaches at least 4, as a shorter one would be marked in fractions of a vehicle.
  return drawOverTime(element, "Queue", "vehicles waiting", name, traces, 4);
}

function drawFlow(element, name) {
  const traces = report.runs.flatMap((run, index) => {
    const { flow } = placeIn(run, name);
    return Object.entries({ merging: "solid", arriving: "dot" }).filter(([kind]) => flow[kind]).map(([kind, dash]) =>
      stairs(seriesName(run, kind), flow.edges, [...flow[kind], flow[kind].at(-1)], { color: style.RUN_COLOURS[index], dash }));
  });
  return drawOverTime(element, `Flow, over ${report.interval} s`, "vehicles/h", name, traces, 0);
}

// A line rises where the same humans spend more in B than in A.
function drawAlong(element) {
  const [[x, ...first], [, ...second]] = report.runs.map((run) => run.humans);
  const traces = ["time (s)", "energy (m²/s³)"].map((name, which) => ({
    name, x, y: x.map((_, cell) => second[which][cell] - first[which][cell]), mode: "lines",
  }));
  const shapes = report.runs[0].places[0].lines.map((line) => lineUp(line, "dash"));
  const yaxis = axis("B − A, for each driver", { hoverformat: ".2f" });
  const layout = { height: 230, hovermode: "x unified", xaxis: axis("x (m); dashes mark the merges", { zeroline: false }), yaxis, shapes };
  return plot(element, "Spent on the road, up to each x", allLabels(), traces, layout);
}

// All runs share one scale of colour, so that their maps can be compared.
function drawSpeedMap(element, run) {
  const speeds = report.runs.flatMap(({ speedMaps }) => speedMaps.flatMap((map) => map.speeds.flat()));
  const { layout, axes, bottom, rows } = lanePanels(run.places[0]);
  const traces = run.speedMaps.map(({ t, x, speeds: z }, index) => ({
    type: "heatmap", x: t, y: x, z, yaxis: axes[run.places[0].lanes[index].number], coloraxis: "coloraxis", hoverongaps: false,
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
      const { name, number } = run.places[0].lanes[place];
      const color = report.runs.length > 1 ? style.RUN_COLOURS[index] : (style.ROAD_COLOURS[number] ?? style.INK);
      return {
        name: seriesName(run, plain(name)), x: density, y: flow, customdata: regions, mode: "markers",
        marker: { color, symbol: LANE_SYMBOLS[number % LANE_SYMBOLS.length] },
        hovertemplate: "%{x:.1f} vehicles/km, %{y:.0f} vehicles/h<br>" +
          "x = %{customdata[0]} to %{customdata[1]} m, t = %{customdata[2]} to %{customdata[3]} s",
      };
    }));
  const xaxis = axis("density (vehicles/km)", { rangemode: "tozero" });
  const yaxis = axis("flow (vehicles/h)", { rangemode: "tozero" });
  return plot(element, "Flow against density", allLabels(), traces, { height: 360, xaxis, yaxis });
}
