// Wire the links and the controls to the views.

const byId = (id) => document.getElementById(id);
const all = (selector) => [...document.querySelectorAll(selector)];

const views = [];
let chosen = []; // the chosen vehicle's track in each run that has it

const player = new Player(() => {
  views.forEach((view, index) => view.draw(player.time, chosen[index]?.number));
  all(".readout").forEach((line, index) => (line.textContent = readout(chosen[index], player.time)));
});

// Choose a vehicle by its number in one run. In the other run, it may have another number.
async function choose(runIndex, number) {
  const track = trackOf(report.runs[runIndex], number);
  byId("missing").textContent = track ? "" : "There is no such vehicle.";
  if (!track) return;
  chosen = report.runs.map((run, index) => (index === runIndex ? track : trackOf(run, track.twin)));
  [byId("vehicle").value, byId("vehicle-run").value] = [number, runIndex];
  player.show(player.time);
  await drawVehicle(all(".vehicle-chart"), chosen);
}

// Show a moment from above, and bring it into the time-space diagrams if it is out of their view.
function visit(time) {
  player.goTo(time);
  byId("above").scrollIntoView({ block: "nearest" });
  const [diagram] = all(".time-space");
  const [from, to] = diagram.layout.xaxis.range;
  if (time < from || time > to) Plotly.relayout(diagram, { "xaxis.range": firstView(time) });
}

function tightestMoment(track) {
  const margins = Array.from(track.rear_margin, (value) => (Number.isNaN(value) ? Infinity : value));
  return track.t[margins.reduce((best, value, row) => (value < margins[best] ? row : best), 0)];
}

function wireControls() {
  const typedRun = () => Number(byId("vehicle-run").value);
  byId("vehicle").onchange = byId("vehicle-run").onchange = () => choose(typedRun(), byId("vehicle").valueAsNumber);
  byId("find").onclick = () => visit(tightestMoment(chosen[typedRun()] ?? chosen.find(Boolean)));
  for (const link of all("a[data-time]")) {
    link.onclick = (event) => {
      event.preventDefault();
      const { run, vehicle, time } = link.dataset;
      if (vehicle) choose(Number(run), Number(vehicle));
      visit(Number(time));
    };
  }
  addEventListener("resize", () => {
    for (const view of views) view.fit();
    player.show(player.time);
  });
}

async function drawCharts() {
  const [maps, diagrams, overTime] = [all(".speed-map"), all(".time-space"), [byId("queue"), byId("flow")]];
  await Promise.all([
    drawQueue(byId("queue")),
    drawFlow(byId("flow")),
    drawFlowDensity(byId("flow-density")),
    ...report.runs.map((run, index) => drawSpeedMap(maps[index], run)),
    ...report.runs.map((run, index) => drawTimeSpace(diagrams[index], run, player.time)),
  ]);
  for (const group of [[...overTime, ...maps], diagrams, all(".vehicle-chart")]) shareTime(group);
  for (const chart of [...overTime, ...maps]) onSingleClick(chart, ({ x }) => visit(x));
  diagrams.forEach((diagram, index) => onSingleClick(diagram, ({ x, customdata }) => {
    player.goTo(x);
    choose(index, customdata);
  }));
}

async function start() {
  await Promise.all(report.runs.map(loadTracks));
  all("canvas").forEach((canvas, index) =>
    views.push(new RoadView(canvas, report.runs[index], (number) => choose(index, number))));
  player.show(report.focus.time);
  await choose(report.focus.run, report.focus.vehicle);
  await drawCharts();
  wireControls();
  document.body.dataset.ready = "true";
}

start();
