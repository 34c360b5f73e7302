// What all charts share: their frame, their toolbar, linked time axes, and clicks.

const DOUBLE_CLICK = 400; // ms
const CONFIG = {
  responsive: true,
  displaylogo: false,
  displayModeBar: true,
  // Naming every button keeps out those that Plotly adds, one of which uploads the chart.
  modeBarButtons: [["toImage", "zoom2d", "pan2d", "autoScale2d"]],
  showSendToCloud: false,
  showTips: false,
  doubleClick: "autosize",
  doubleClickDelay: DOUBLE_CLICK,
};

// Plotly reads a subset of HTML, so users' text must be escaped.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

// Return the name of a run's series. A chart's title says which run each letter stands for.
const seriesName = (run, name) => (report.runs.length > 1 ? `${run.label[0]}: ${name}` : name);

const axis = (title, more) => ({ title: { text: title, standoff: 6 }, exponentformat: "none", ...more });

// Return an axis that a double-click sets to exactly `whole`.
const fixedAxis = (title, whole, range = whole) =>
  axis(title, { range: [...range], autorangeoptions: { minallowed: whole[0], maxallowed: whole[1] } });

const timeAxis = (whole, range) => ({ ...fixedAxis("time (s)", whole, range), hoverformat: ".2~f", zeroline: false });

const lineAcross = (y, yref = "y") => ({
  type: "line", xref: "paper", yref, x0: 0, x1: 1, y0: y, y1: y, line: { dash: "dash", width: 1 },
});

// Return the layout of a panel for each lane, one above the other and all to one scale.
function lanePanels(run) {
  const longest = Math.max(...run.lanes.map(({ start, end }) => end - start));
  const heights = run.lanes.map(({ start, end }) => Math.max(end - start, 0.4 * longest));
  const total = heights.reduce((sum, height) => sum + height);
  const [layout, axes] = [{ shapes: [] }, []];
  let top = 1;
  run.lanes.forEach(({ number, name, start }, index) => {
    const [suffix, share] = [index ? index + 1 : "", heights[index] / total];
    layout[`yaxis${suffix}`] = {
      ...fixedAxis(`${name}: x (m)`, [start, start + 1.03 * heights[index]]),
      domain: [Math.max(top - share, 0), top - 0.02], zeroline: false,
    };
    layout.shapes.push(...run.mergeLines.map((x) => lineAcross(x, `y${suffix}`)));
    axes[number] = `y${suffix}`;
    top -= share;
  });
  return { layout, axes, bottom: axes[run.lanes.at(-1).number], rows: total / longest };
}

// Draw a chart. Its title names what it shows and of whom, so that a saved picture explains itself.
// The toolbar shares the top with the title, and the legend is at the foot, clear of both.
function plot(element, title, names, traces, layout) {
  const text = [`<b>${title}</b>`, ...names.map(plain)].join("<br>");
  const margin = { t: 34 + 16 * names.length, r: 8, b: 4, l: 66 };
  element.style.height = `${layout.height + margin.t}px`;
  const frame = {
    title: { text, font: { size: 12 }, x: 0, y: 1, yanchor: "top", pad: { t: 20, l: 2 } },
    legend: { orientation: "h", xref: "container", x: 0, yref: "container", y: 0, yanchor: "bottom" },
    font: { size: 11 }, showlegend: true, margin,
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom", // A finger must scroll the page.
  };
  const xaxis = { ...layout.xaxis, automargin: true }; // This makes room above the legend.
  const filename = title.split(/ \(|,/)[0].toLowerCase().replaceAll(" ", "_");
  const config = { ...CONFIG, toImageButtonOptions: { filename, width: 1000, scale: 2 } };
  return Plotly.react(element, traces, { ...frame, ...layout, xaxis, height: undefined }, config);
}

// Make drawn charts follow one another's zoom in time.
function shareTime(elements) {
  for (const element of elements) {
    element.on("plotly_relayout", () => {
      const { range } = element.layout.xaxis;
      const differs = (other) => other.layout.xaxis.range.some((end, side) => end !== range[side]);
      // Unlike `relayout`, `update` does not send this event again.
      for (const other of elements.filter(differs)) Plotly.update(other, {}, { "xaxis.range": [...range] });
    });
  }
}

// Plotly reports each half of a double-click as a click, so a click must wait to be sure that it is one.
function onSingleClick(element, act) {
  let [timer, lastDouble] = [null, -Infinity];
  element.on("plotly_click", ({ points: [point] }) => {
    clearTimeout(timer);
    if (performance.now() - lastDouble > DOUBLE_CLICK) timer = setTimeout(() => act(point), DOUBLE_CLICK);
  });
  element.on("plotly_doubleclick", () => {
    clearTimeout(timer);
    lastDouble = performance.now();
  });
}
