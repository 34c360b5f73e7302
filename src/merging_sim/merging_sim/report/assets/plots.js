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

const lineUp = (x, dash) => ({ type: "line", yref: "paper", x0: x, x1: x, y0: 0, y1: 1, line: { dash, width: 1 } });

// Return the layout of a panel for each lane, one above the other and all to one scale.
function lanePanels({ lanes, lines }) {
  const longest = Math.max(...lanes.map(({ start, end }) => end - start));
  const heights = lanes.map(({ start, end }) => Math.max(end - start, 0.5 * longest));
  const total = heights.reduce((sum, height) => sum + height);
  const [layout, axes] = [{ shapes: [], annotations: [] }, []];
  let top = 1;
  lanes.forEach(({ number, name, start, lines: own = lines }, index) => {
    const [suffix, share] = [index ? index + 1 : "", heights[index] / total];
    layout[`yaxis${suffix}`] = {
      ...fixedAxis("x (m)", [start, start + 1.03 * heights[index]]),
      domain: [Math.max(top - share, 0), top - 0.02], zeroline: false,
    };
    layout.shapes.push(...own.map((x) => lineAcross(x, `y${suffix}`)));
    const corner = { xref: "paper", x: 0, xanchor: "left", yref: `y${suffix} domain`, y: 1, yanchor: "top" };
    layout.annotations.push({ ...corner, text: plain(name), showarrow: false, bgcolor: "white" });
    axes[number] = `y${suffix}`;
    top -= share;
  });
  return { layout, axes, bottom: axes[lanes.at(-1).number], rows: total / longest };
}

// Draw a chart. Its title names what it shows and of whom, so that a saved picture explains itself.
// The toolbar shares the top with the title, and the legend is at the foot, clear of both.
function plot(element, title, names, traces, layout) {
  const text = [`<b>${title}</b>`, ...names.map(plain)].join("<br>");
  const margin = { t: 34 + 16 * names.length, r: 8, b: 4, l: 70 };
  element.style.height = `${layout.height + margin.t}px`;
  const frame = {
    title: { text, font: { size: 12 }, x: 0, y: 1, yanchor: "top", pad: { t: 20, l: 2 } },
    legend: { orientation: "h", xref: "container", x: 0, yref: "container", y: 0, yanchor: "bottom" },
    font: { size: 11 }, showlegend: true, margin,
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom", // A finger must scroll the page.
  };
  const xaxis = { ...layout.xaxis, automargin: true }; // This makes room above the legend.
  const letter = report.runs.length > 1 && names.length === 1 && names[0][1] === ":" ? `_${names[0][0]}` : "";
  const filename = title.split(/ \(|,/)[0].toLowerCase().replaceAll(" ", "_") + letter;
  const config = { ...CONFIG, toImageButtonOptions: { filename, width: 1000, scale: 2 } };
  return Plotly.react(element, traces, { ...frame, ...layout, xaxis, height: undefined }, config);
}

// Make drawn charts follow one another's zoom in time, and with `inSpace` along the road too.
function shareZoom(elements, inSpace) {
  for (const element of elements) {
    element.on("plotly_relayout", () => {
      const axes = Object.keys(element.layout).filter((name) => name === "xaxis" || (inSpace && name.startsWith("yaxis")));
      for (const other of elements) {
        const differs = (name) => other.layout[name]?.range.some((end, side) => end !== element.layout[name].range[side]);
        const ranges = axes.filter(differs).map((name) => [`${name}.range`, [...element.layout[name].range]]);
        // Unlike `relayout`, `update` does not send this event again.
        if (ranges.length) Plotly.update(other, {}, Object.fromEntries(ranges));
      }
    });
  }
}

// Return the time, the panel and the value under a pointer, or nothing if it is on no panel.
function pointUnder(element, { clientX, clientY }) {
  for (const panel of element.querySelectorAll(".nsewdrag")) {
    const { left, bottom, width, height } = panel.getBoundingClientRect();
    const yaxis = panel.dataset.subplot.slice(1);
    const shares = [(clientX - left) / width, (bottom - clientY) / height];
    const ranges = [element.layout.xaxis.range, element.layout[yaxis.replace("y", "yaxis")].range];
    const [time, value] = ranges.map(([from, to], side) => from + shares[side] * (to - from));
    if (shares.every((share) => share >= 0 && share <= 1)) return { time, value, yaxis, unit: (ranges[1][1] - ranges[1][0]) / height };
  }
}

// Plotly's own clicks need a mouse, and a data point near it. A click waits to be sure that it is no double-click.
function onSingleClick(element, act) {
  let [timer, lastUp] = [null, -Infinity];
  element.addEventListener("pointerdown", (down) => {
    const point = pointUnder(element, down);
    const lifted = (up) => {
      clearTimeout(timer);
      const isClick = up.type === "pointerup" && Math.hypot(up.clientX - down.clientX, up.clientY - down.clientY) < DRAG;
      if (point && isClick && performance.now() - lastUp > DOUBLE_CLICK) timer = setTimeout(() => act(point), DOUBLE_CLICK);
      lastUp = isClick ? performance.now() : -Infinity;
      for (const type of ["pointerup", "pointercancel"]) removeEventListener(type, lifted);
    };
    for (const type of ["pointerup", "pointercancel"]) addEventListener(type, lifted);
  });
}
