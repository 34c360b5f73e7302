// The view from above, on a canvas. It is laid out in CSS pixels, so text keeps its size on a phone.

const FONT_SIZE = 12; // px
const BORDER = { left: 8, right: 8, top: 42, bottom: 34 }; // px; room for the labels
const LEAST_LANE = 36; // px; an on-ramp's lane must hold a vehicle and its number
const LEAST_CAR = [9, 5]; // px
const TALLEST = 520; // px, for the roads of all runs together
const REACH = 24; // px from a vehicle within which a click chooses it

function faultColour(track, row) {
  if (track.violates[row]) return style.UNSAFE;
  return track.unsolved[row] ? style.INFEASIBLE : null;
}

// The marks repeat the colours, as in the terminal.
const faultMarks = (track, row) => (track.violates[row] ? "!" : "") + (track.unsolved[row] ? "×" : "");

class RoadView {
  constructor(canvas, run, onChoose) {
    Object.assign(this, { canvas, run, cars: [], waiting: [], pen: canvas.getContext("2d") });
    this.fit();
    canvas.addEventListener("click", (event) => {
      const away = (car) => Math.hypot(car.x - event.offsetX, car.y - event.offsetY);
      const [nearest] = this.cars.filter((car) => away(car) < REACH).sort((a, b) => away(a) - away(b));
      // By the second click of a double-click, another vehicle may have driven under the pointer.
      if (nearest && event.detail < 2) onChoose(nearest.number);
    });
  }

  // Scale the roads to the canvas's width. An on-ramp is stretched across, as its lanes are narrow.
  fit() {
    const points = this.run.strips.flatMap((strip) => strip.points);
    const [xs, ys] = [0, 1].map((axis) => points.map((point) => point[axis]));
    const verge = this.run.hasLaneChanges ? 0 : this.run.strips[0].width / 2;
    [this.left, this.top] = [Math.min(...xs) - verge, Math.max(...ys) + verge];
    const [across, down] = [Math.max(...xs) + verge - this.left, this.top - Math.min(...ys) + verge];
    this.width = this.canvas.clientWidth;
    this.scale = (this.width - BORDER.left - BORDER.right) / across;
    if (!this.run.hasLaneChanges) this.scale = Math.min(this.scale, TALLEST / report.runs.length / down);
    this.scaleDown = this.run.hasLaneChanges ? Math.max(this.scale, LEAST_LANE / this.run.laneWidth) : this.scale;
    this.height = Math.ceil(down * this.scaleDown) + BORDER.top + BORDER.bottom;
    this.canvas.style.height = `${this.height}px`;
    this.canvas.width = this.width * devicePixelRatio;
    this.canvas.height = this.height * devicePixelRatio;
  }

  pixel(x, y) {
    return [BORDER.left + (x - this.left) * this.scale, BORDER.top + (this.top - y) * this.scaleDown];
  }

  // Return the X, Y and heading at a position along a lane.
  pose(lane, position) {
    const [start, end] = this.run.poseSpans[lane];
    const last = this.run.poses[lane][0].length - 1;
    const sample = Math.max(0, Math.min(last, Math.round(((position - start) / (end - start)) * last)));
    return this.run.poses[lane].map((values) => values[sample]);
  }

  carAt(track, time) {
    const row = rowAt(track, time);
    const next = Math.min(row + 1, track.t.length - 1);
    const share = next === row ? 0 : (time - track.t[row]) / (track.t[next] - track.t[row]);
    const position = track.x[row] + share * (track.x[next] - track.x[row]);
    const car = this.run.hasLaneChanges ? this.carInLane(track, row, position) : this.carOnRoad(track, row, position);
    const fault = faultColour(track, row);
    return { ...car, number: track.number, fault, colour: fault ?? car.colour, marks: faultMarks(track, row) };
  }

  carOnRoad(track, row, position) {
    const [east, north, heading] = this.pose(track.road, position);
    const [x, y] = this.pixel(east, north);
    const colour = track.rear_margin[row] < this.run.tightMargin ? style.TIGHT : style.SAFE;
    const size = this.run.carSize.map((metres, axis) => Math.max(metres * this.scale, LEAST_CAR[axis]));
    return { x, y, heading, colour, size, isLabelled: true };
  }

  // On an on-ramp, a position is that of the front. A vehicle in two lanes is drawn between them.
  carInLane(track, row, position) {
    const [east, north] = this.pose(track.lane[row], position);
    const beside = track.also[row] < 0 ? north : this.pose(track.also[row], position)[1];
    const [x, y] = this.pixel(east - track.length / 2, 0.6 * north + 0.4 * beside);
    const driver = track.driver[row];
    const width = style.DRIVER_WIDTHS[driver] * this.run.laneWidth * this.scaleDown;
    const size = [Math.max(track.length * this.scale, 2.5), width];
    return { x, y, heading: 0, colour: style.DRIVER_FILLS[driver], size, isLabelled: driver === OURS };
  }

  draw(time, chosen) {
    const { pen, run } = this;
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.clearRect(0, 0, this.width, this.height);
    Object.assign(pen, { font: `${FONT_SIZE}px sans-serif`, textBaseline: "middle" });
    this.cars = run.tracks.filter((track) => isPresent(track, time)).map((track) => this.carAt(track, time));
    this.waiting = report.roadNames.map((_, road) => waitingAt(run, road, time));
    run.strips.forEach((strip) => this.drawStrip(strip));
    this.waiting.forEach((count, road) => count && this.drawQueue(road, count));
    this.cars.forEach((car) => this.drawCar(car, car.number === chosen));
    this.drawLabels(chosen);
  }

  drawStrip({ points, colour, width }) {
    Object.assign(this.pen, { strokeStyle: colour, lineWidth: width * this.scaleDown });
    this.pen.beginPath();
    for (const [x, y] of points) this.pen.lineTo(...this.pixel(x, y));
    this.pen.stroke();
  }

  // Draw a box for each vehicle that waits, as far as there is room, beside its road's entry.
  drawQueue(road, count) {
    const { pen } = this;
    const lanes = report.roadNames.map((_, number) => this.run.lanes.find((lane) => lane.number === number) ?? this.run.lanes[0]);
    const entries = lanes.map(({ number, start }) => this.pixel(...this.pose(number, start)));
    const isAbove = road === (entries[0][1] <= entries[1][1] ? 0 : 1);
    const [x, y] = [Math.min(entries[road][0], this.width / 2), isAbove ? 8 : this.height - 8];
    const text = `${report.roadNames[road]}: ${count} waiting`;
    Object.assign(pen, { fillStyle: style.INK, textAlign: "left" });
    pen.fillText(text, x, y);
    const start = x + pen.measureText(text).width + 6;
    pen.fillStyle = style.ROAD_COLOURS[road];
    for (let box = 0; box < count && start + 9 * box < this.width; box++) pen.fillRect(start + 9 * box, y - 4, 7, 8);
  }

  drawCar({ x, y, heading, colour, size: [length, width] }, isChosen) {
    const { pen } = this;
    pen.save();
    pen.translate(x, y);
    pen.rotate(-heading);
    Object.assign(pen, { fillStyle: colour, strokeStyle: style.INK, lineWidth: 0.5 });
    pen.fillRect(-length / 2, -width / 2, length, width);
    pen.strokeRect(-length / 2, -width / 2, length, width);
    pen.lineWidth = 1.5;
    if (isChosen) pen.strokeRect(-length / 2 - 2.5, -width / 2 - 2.5, length + 5, width + 5);
    pen.restore();
  }

  // Where labels would run into one another, those of the chosen vehicle and of faults win.
  drawLabels(chosen) {
    const { pen } = this;
    const urgency = (car) => (car.number === chosen ? 2 : car.fault ? 1 : 0);
    const wanted = this.cars.filter((car) => car.isLabelled || urgency(car)).sort((a, b) => urgency(b) - urgency(a));
    this.labels = [];
    pen.textAlign = "center";
    for (const car of wanted) {
      const text = `${this.run.hasLaneChanges ? "" : "#"}${car.number}${car.marks}`;
      const width = pen.measureText(text).width + 3;
      const x = Math.max(width / 2, Math.min(car.x, this.width - width / 2));
      const height = Math.abs(car.size[0] * Math.sin(car.heading)) + Math.abs(car.size[1] * Math.cos(car.heading));
      const y = car.y + (car.heading ? 1 : -1) * (height / 2 + 0.8 * FONT_SIZE); // below on the ramp
      const hides = (other) => Math.abs(other.x - x) < (other.width + width) / 2 && Math.abs(other.y - y) < FONT_SIZE;
      if (this.labels.some(hides)) continue;
      this.labels.push({ text, x, y, width });
      pen.fillStyle = car.fault ?? style.INK;
      pen.fillText(text, x, y);
    }
  }
}
