// The view from above, on a canvas. It is laid out in CSS pixels, so text keeps its size on a phone.

const FONT_SIZE = 12; // px
const BORDER = { across: 16, down: 76 }; // px in all; room for the labels
const NETWORK_HEIGHT = 300; // px, for one run
const CAR_WIDTH = 1.9; // m
const LEAST_ROAD = 1.5; // px
const LEAST_POINT = [9, 5]; // px
const LEAST_CAR = [4, 3]; // px
const TALLEST = 520; // px, for the roads of all runs together
const REACH = 24; // px from a vehicle within which a click chooses it

function faultColour(track, row) {
  if (track.violates[row]) return style.UNSAFE;
  return track.unsolved[row] ? style.INFEASIBLE : null;
}

// The marks repeat the colours, as in the terminal.
const faultMarks = (track, row) => (track.violates[row] ? "!" : "") + (track.unsolved[row] ? "×" : "");

class RoadView {
  constructor(canvas, run, camera, onChoose) {
    Object.assign(this, { canvas, run, camera, cars: [], waiting: [], pen: canvas.getContext("2d") });
    this.fit();
    camera.attach(this, (x, y) => {
      const away = (car) => Math.hypot(car.x - x, car.y - y);
      const [nearest] = this.cars.filter((car) => away(car) < REACH).sort((a, b) => away(a) - away(b));
      if (nearest) onChoose(nearest.number);
    });
  }

  // Size the canvas, and find the sight that has the whole road in it.
  fit() {
    const points = this.run.strips.flatMap((strip) => strip.points);
    const [[west, east], [south, north]] = [0, 1].map((axis) =>
      [Math.min, Math.max].map((pick) => points.reduce((best, point) => pick(best, point[axis]), points[0][axis])));
    const [across, down] = [east - west, north - south].map((metres) => metres + this.run.strips[0].width);
    this.width = this.canvas.clientWidth;
    const tallest = this.run.hasLaneChanges ? NETWORK_HEIGHT / report.runs.length ** 0.6 : TALLEST / report.runs.length;
    const scale = Math.min((this.width - BORDER.across) / across, (tallest - BORDER.down * this.run.hasLaneChanges) / down);
    this.whole = { east: (west + east) / 2, north: (south + north) / 2, across: this.width / scale };
    this.height = Math.ceil(this.run.hasLaneChanges ? tallest : down * scale + BORDER.down);
    this.canvas.style.height = `${this.height}px`;
    this.canvas.width = this.width * devicePixelRatio;
    this.canvas.height = this.height * devicePixelRatio;
  }

  sight() {
    return this.camera.sight ?? this.whole;
  }

  get scale() {
    return this.width / this.sight().across;
  }

  pixel(east, north) {
    const sight = this.sight();
    return [this.width / 2 + (east - sight.east) * this.scale, this.height / 2 - (north - sight.north) * this.scale];
  }

  // Return east, north and heading at a position on a lane, which runs straight on past its ends.
  pose(lane, position) {
    const line = this.run.lines[lane];
    const first = Math.min(lastUpTo(line.x, position), line.x.length - 2);
    const share = (position - line.x[first]) / (line.x[first + 1] - line.x[first]);
    const between = (values, part) => values[first] + part * (values[first + 1] - values[first]);
    return [between(line.east, share), between(line.north, share), between(line.heading, Math.max(0, Math.min(share, 1)))];
  }

  // In a network, a position is that of the front. A vehicle in two lanes is drawn between them.
  poseOf(track, time) {
    const row = rowAt(track, time);
    const [elapsed, next] = [time - track.t[row], row + 1];
    // Where a vehicle follows a link, x may jump.
    const isSteady = next < track.t.length && track.x[next] >= track.x[row] && track.lane?.[next] === track.lane?.[row];
    const speed = isSteady ? (track.x[next] - track.x[row]) / (track.t[next] - track.t[row]) : track.v[row];
    const position = track.x[row] + speed * elapsed;
    if (!this.run.hasLaneChanges) return this.pose(track.road, position);
    const [own, other] = [track.lane[row], track.also[row] < 0 ? track.lane[row] : track.also[row]]
      .map((lane) => this.pose(lane, position - track.length / 2));
    return [0.6 * own[0] + 0.4 * other[0], 0.6 * own[1] + 0.4 * other[1], own[2]];
  }

  carAt(track, time) {
    const row = rowAt(track, time);
    const [east, north, heading] = this.poseOf(track, time);
    const [x, y] = this.pixel(east, north);
    const fault = faultColour(track, row);
    const [metres, least, colour] = this.run.hasLaneChanges
      ? [[track.length, CAR_WIDTH], LEAST_CAR, style.DRIVER_FILLS[track.driver[row]]]
      : [this.run.carSize, LEAST_POINT, track.rear_margin[row] < this.run.tightMargin ? style.TIGHT : style.SAFE];
    const size = metres.map((value, axis) => Math.max(value * this.scale, least[axis]));
    const isOurs = (track.driver?.[row] ?? OURS) === OURS;
    return { x, y, heading, size, isOurs, number: track.number, fault, colour: fault ?? colour, marks: faultMarks(track, row) };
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
    const seen = this.cars.filter(({ x, y }) => x > -REACH && x < this.width + REACH && y > 0 && y < this.height);
    seen.forEach((car) => this.drawCar(car, car.number === chosen));
    this.drawLabels(seen, chosen);
    if (run.hasLaneChanges) this.drawScale();
  }

  drawStrip({ points, colour, width }) {
    Object.assign(this.pen, { strokeStyle: colour, lineWidth: Math.max(width * this.scale, LEAST_ROAD) });
    this.pen.beginPath();
    for (const [x, y] of points) this.pen.lineTo(...this.pixel(x, y));
    this.pen.stroke();
  }

  drawScale() {
    const { pen } = this;
    const metres = 10 ** Math.floor(Math.log10(this.sight().across / 3));
    const left = this.width - 8 - metres * this.scale;
    Object.assign(pen, { fillStyle: style.INK, textAlign: "right" });
    pen.fillRect(left, this.height - 9, metres * this.scale, 2);
    pen.fillText(`${metres} m`, left - 5, this.height - 8);
  }

  // Draw a box for each vehicle that waits, as far as there is room.
  drawQueue(road, count) {
    const { pen } = this;
    const [x, y] = [8, road ? this.height - 8 : 8];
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

  // Where labels would run into one another, those of the chosen vehicle, of faults and of ours win.
  drawLabels(cars, chosen) {
    const { pen } = this;
    const urgency = (car) => (car.number === chosen ? 3 : car.fault ? 2 : Number(car.isOurs));
    const isNear = !this.run.hasLaneChanges || this.scale > 1;
    const wanted = cars.filter((car) => isNear || urgency(car) > 1).sort((a, b) => urgency(b) - urgency(a));
    const merges = isNear ? [] : this.run.places.slice(1);
    this.labels = [];
    pen.textAlign = "center";
    pen.fillStyle = style.INK;
    merges.forEach(({ centre }, index) => pen.fillText(`(${index + 1})`, this.pixel(...centre)[0], this.pixel(...centre)[1] + 22));
    for (const car of wanted) {
      const text = `${this.run.hasLaneChanges ? "" : "#"}${car.number}${car.marks}`;
      const width = pen.measureText(text).width + 3;
      const ahead = this.run.hasLaneChanges ? (car.size[0] + width) / 2 + 3 : 0; // There it stays in its own lane.
      const x = Math.max(width / 2, Math.min(car.x + ahead * Math.cos(car.heading), this.width - width / 2));
      const height = Math.abs(car.size[0] * Math.sin(car.heading)) + Math.abs(car.size[1] * Math.cos(car.heading));
      const beside = (car.heading ? 1 : -1) * (height / 2 + 0.8 * FONT_SIZE); // below on the ramp
      const y = car.y + (ahead ? -ahead * Math.sin(car.heading) : beside);
      const hides = (other) => Math.abs(other.x - x) < (other.width + width) / 2 && Math.abs(other.y - y) < 0.8 * FONT_SIZE;
      if (this.labels.some(hides)) continue;
      this.labels.push({ text, x, y, width });
      pen.fillStyle = car.fault ?? style.INK;
      pen.fillText(text, x, y);
    }
  }
}
