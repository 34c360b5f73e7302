// The view from above, on a canvas.

class RoadView {
  constructor(canvas, run, onChoose) {
    Object.assign(this, { canvas, run, cars: [] });
    const points = run.strips.flatMap((strip) => strip.points);
    const [xs, ys] = [0, 1].map((axis) => points.map((point) => point[axis]));
    const border = 1.7 * run.carSize[0];
    this.left = Math.min(...xs) - border;
    this.top = Math.max(...ys) + 2 * border;
    canvas.width = 2200;
    this.scale = canvas.width / (Math.max(...xs) + border - this.left);
    canvas.height = (this.top - Math.min(...ys) + border) * this.scale;
    canvas.addEventListener("click", (event) => {
      const zoom = canvas.width / canvas.clientWidth;
      const away = (car) => Math.hypot(car.x - event.offsetX * zoom, car.y - event.offsetY * zoom);
      const [nearest] = [...this.cars].sort((one, other) => away(one) - away(other));
      if (nearest) onChoose(nearest.number);
    });
  }

  pixel(x, y) {
    return [(x - this.left) * this.scale, (this.top - y) * this.scale];
  }

  carAt(track, time) {
    const row = rowAt(track, time);
    const next = Math.min(row + 1, track.t.length - 1);
    const share = next === row ? 0 : (time - track.t[row]) / (track.t[next] - track.t[row]);
    const position = track.x[row] + share * (track.x[next] - track.x[row]);
    const [xs, ys, headings] = this.run.poses[track.lane?.[row] ?? track.road];
    const [start, end] = this.run.span;
    const place = Math.round(((position - start) / (end - start)) * (xs.length - 1));
    const sample = Math.max(0, Math.min(xs.length - 1, place));
    if (this.run.lanes) return this.carInLane(track, row, sample);
    const [x, y] = this.pixel(xs[sample], ys[sample]);
    let colour = track.rear_margin[row] < this.run.tightMargin ? style.TIGHT : style.SAFE;
    if (track.violates[row]) colour = style.UNSAFE;
    const [number, size] = [track.number, this.run.carSize];
    return { number, x, y, heading: headings[sample], colour, size, label: `#${number}` };
  }

  // On an on-ramp, a position is that of the front, and `carSize[1]` is the width of a lane.
  carInLane(track, row, sample) {
    const [xs, ys] = this.run.poses[track.lane[row]];
    const beside = this.run.poses[track.also[row]]?.[1] ?? ys;
    const [x, y] = this.pixel(xs[sample] - track.length / 2, 0.6 * ys[sample] + 0.4 * beside[sample]);
    const [number, driver] = [track.number, track.driver[row]];
    const colour = track.violates[row] ? style.UNSAFE : style.DRIVER_FILLS[driver];
    const size = [track.length, style.DRIVER_WIDTHS[driver] * this.run.carSize[1]];
    return { number, x, y, heading: 0, colour, size, label: driver === OURS ? `${number}` : "" };
  }

  draw(time, chosen) {
    const pen = this.canvas.getContext("2d");
    pen.clearRect(0, 0, this.canvas.width, this.canvas.height);
    for (const strip of this.run.strips) {
      Object.assign(pen, { strokeStyle: strip.colour, lineWidth: strip.width * this.scale });
      pen.beginPath();
      for (const [x, y] of strip.points) pen.lineTo(...this.pixel(x, y));
      pen.stroke();
    }
    Object.assign(pen, { fillStyle: style.INK, font: "bold 28px sans-serif", textAlign: "left" });
    pen.fillText(this.run.label, 0, 30);
    Object.assign(pen, { font: "22px sans-serif", textAlign: "center", strokeStyle: style.INK });
    const present = (track) => track.t[0] <= time + 1e-6 && time <= track.t.at(-1) + 1e-6;
    this.cars = this.run.tracks.filter(present).map((track) => this.carAt(track, time));
    const labelled = [];
    for (const car of this.cars) {
      const [length, width] = car.size.map((size) => size * this.scale);
      const above = this.run.lanes ? width / 2 + 3 : width + 8;
      pen.save();
      pen.translate(car.x, car.y);
      // In a queue on an on-ramp, the numbers would run into one another.
      const isNear = (other) => Math.abs(other.x - car.x) < 48 && Math.abs(other.y - car.y) < 22;
      if (car.label && !(this.run.lanes && labelled.some(isNear))) {
        pen.fillText(car.label, 0, car.heading ? width + 26 : -above);
        labelled.push(car);
      }
      pen.rotate(-car.heading);
      Object.assign(pen, { fillStyle: car.colour, lineWidth: car.number === chosen ? 5 : 1 });
      pen.fillRect(-length / 2, -width / 2, length, width);
      // A frame on a vehicle of true length would hide its colour, so it goes around it.
      const room = this.run.lanes && car.number === chosen ? 12 : 0;
      pen.strokeRect(-(length + room) / 2, -(width + room) / 2, length + room, width + room);
      pen.restore();
    }
  }
}
