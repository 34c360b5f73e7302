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
    const [xs, ys, headings] = this.run.poses[track.road];
    const [start, end] = this.run.span;
    const place = Math.round(((position - start) / (end - start)) * (xs.length - 1));
    const sample = Math.max(0, Math.min(xs.length - 1, place));
    const [x, y] = this.pixel(xs[sample], ys[sample]);
    let colour = track.rear_margin[row] < this.run.tightMargin ? style.TIGHT : style.SAFE;
    if (track.violates[row]) colour = style.UNSAFE;
    return { number: track.number, x, y, heading: headings[sample], colour };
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
    const [length, width] = this.run.carSize.map((size) => size * this.scale);
    const present = (track) => track.t[0] <= time + 1e-6 && time <= track.t.at(-1) + 1e-6;
    this.cars = this.run.tracks.filter(present).map((track) => this.carAt(track, time));
    for (const car of this.cars) {
      pen.save();
      pen.translate(car.x, car.y);
      pen.fillText(`#${car.number}`, 0, car.heading ? width + 26 : -width - 8);
      pen.rotate(-car.heading);
      Object.assign(pen, { fillStyle: car.colour, lineWidth: car.number === chosen ? 5 : 1 });
      pen.fillRect(-length / 2, -width / 2, length, width);
      pen.strokeRect(-length / 2, -width / 2, length, width);
      pen.restore();
    }
  }
}
