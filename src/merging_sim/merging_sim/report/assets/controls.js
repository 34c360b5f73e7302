// Wire the links and the controls to the views.

const byId = (id) => document.getElementById(id);
const all = (selector) => [...document.querySelectorAll(selector)];

const views = [];
let chosen = []; // the chosen vehicle's track in each run that has it

function redraw() {
  const lead = Number(byId("vehicle-run").value);
  if (camera.follows && chosen[lead] && isPresent(chosen[lead], player.time)) {
    const [east, north] = views[lead].poseOf(chosen[lead], player.time);
    camera.sight = { east, north, across: camera.sight?.across ?? CLOSE_UP };
  }
  views.forEach((view, index) => view.draw(player.time, chosen[index]?.number));
  all(".readout").forEach((line, index) => (line.textContent = readout(report.runs[index], chosen[index], player.time)));
}

const camera = new Camera(redraw);
const player = new Player(redraw);

// Choose a vehicle by its number in one run. In the other run, it may have another number.
async function choose(runIndex, number) {
  const track = trackOf(report.runs[runIndex], number);
  byId("missing").textContent = track ? "" : "There is no such vehicle.";
  if (!track) return;
  chosen = report.runs.map((run, index) => (index === runIndex ? track : trackOf(run, track.twin)));
  [byId("vehicle").value, byId("vehicle-run").value] = [number, runIndex];
  redraw();
  listChanges(byId("changes"), chosen);
  byId("needed").hidden = !byId("changes").children.length;
  await drawVehicle(all(".vehicle-chart"), byId("gaps"), chosen);
}

function choosePlace(name) {
  byId("place").value = name;
  return Promise.all([
    drawQueue(byId("queue"), name),
    drawFlow(byId("flow"), name),
    ...report.runs.map((run, index) => drawTimeSpace(all(".time-space")[index], run, placeIn(run, name), player.time)),
  ]);
}

function lookAtPlace(name) {
  const [east, north] = report.runs.map((run) => placeIn(run, name).centre).find(Boolean) ?? [];
  camera.look(name ? { east, north, across: 2 * CLOSE_UP } : null);
}

// In a network, the view keeps to the chosen vehicle until it is moved by hand.
const follow = () => camera.look(camera.sight, report.runs[byId("vehicle-run").value].hasLaneChanges);

// Make a step in the browser's history, so that Back returns to this place, moment and vehicle.
function leaveFor(id) {
  const [run, vehicle] = [Number(byId("vehicle-run").value), chosen[byId("vehicle-run").value].number];
  const link = all("a").indexOf(document.activeElement);
  history.replaceState({ time: player.time, place: byId("place").value, run, vehicle, link }, "");
  history.pushState(null, "", `#${id}`);
  byId(id).focus({ preventScroll: true });
  byId(id).scrollIntoView({ block: id === "above" ? "nearest" : "start" });
}

async function comeBack({ time, place, run, vehicle, link }) {
  player.goTo(time);
  if (place !== byId("place").value) await choosePlace(place);
  await choose(run, vehicle);
  all("a")[link]?.focus({ preventScroll: true });
}

// Show a moment from above, and bring it into the time-space diagrams if it is out of their view.
function visit(time) {
  leaveFor("above");
  player.goTo(time);
  const [diagram] = all(".time-space");
  const [from, to] = diagram.layout.xaxis.range;
  if (time < from || time > to) Plotly.relayout(diagram, { "xaxis.range": firstView(time) });
}

function tightestMoment(track) {
  const margins = Array.from(track.rear_margin, (value) => (Number.isNaN(value) ? Infinity : value));
  return track.t[margins.reduce((best, value, row) => (value < margins[best] ? row : best), 0)];
}

function takeLink(event) {
  const { run, vehicle, time, place } = event.target.closest("a")?.dataset ?? {};
  if (place === undefined && time === undefined) return;
  event.preventDefault();
  if (place) {
    leaveFor("traffic");
    choosePlace(place);
    return lookAtPlace(place);
  }
  visit(Number(time));
  if (!vehicle) return;
  choose(Number(run), Number(vehicle));
  follow();
}

function wireControls() {
  const typedRun = () => Number(byId("vehicle-run").value);
  byId("vehicle").onchange = byId("vehicle-run").onchange = () => choose(typedRun(), byId("vehicle").valueAsNumber);
  byId("find").onclick = () => (visit(tightestMoment(chosen[typedRun()] ?? chosen.find(Boolean))), follow());
  byId("place").onchange = ({ target }) => (choosePlace(target.value), lookAtPlace(target.value));
  byId("nearer").onclick = () => camera.move(views[0], 2);
  byId("further").onclick = () => camera.move(views[0], 0.5);
  byId("whole").onclick = () => camera.look(null);
  addEventListener("click", takeLink);
  addEventListener("popstate", ({ state }) => state && comeBack(state));
  addEventListener("resize", () => {
    for (const view of views) view.fit();
    redraw();
  });
}

async function drawCharts() {
  const [maps, diagrams, overTime] = [all(".speed-map"), all(".time-space"), [byId("queue"), byId("flow")]];
  const ofVehicle = all(".vehicle-chart, #gaps:not([hidden])");
  await Promise.all([
    choosePlace(""),
    drawFlowDensity(byId("flow-density")),
    byId("along") && drawAlong(byId("along")),
    ...report.runs.map((run, index) => drawSpeedMap(maps[index], run)),
  ]);
  for (const group of [[...overTime, ...maps], ofVehicle]) shareZoom(group, false);
  for (const group of [maps, diagrams]) shareZoom(group, true);
  for (const chart of [...overTime, ...maps]) onSingleClick(chart, ({ time }) => visit(time));
  for (const chart of ofVehicle) onSingleClick(chart, ({ time }) => (visit(time), follow()));
  diagrams.forEach((diagram, index) => onSingleClick(diagram, (point) => {
    const track = trackAtPoint(diagram, report.runs[index], point);
    player.goTo(point.time);
    if (track) choose(index, track.number).then(follow);
  }));
}

async function start() {
  await Promise.all(report.runs.map(loadTracks));
  all("canvas").forEach((canvas, index) =>
    views.push(new RoadView(canvas, report.runs[index], camera, (number) => choose(index, number))));
  player.show(report.focus.time);
  await choose(report.focus.run, report.focus.vehicle);
  if (report.runs.some((run) => run.tracks.some((track) => track.violates.some(Boolean) || track.unsolved.some(Boolean)))) follow();
  await drawCharts();
  wireControls();
  document.body.dataset.ready = "true";
}

start();
