// Wire the controls to the views.

const views = [];

async function start() {
  await Promise.all(report.runs.map(loadTracks));
  const [play, scrubber, clock, rate, vehicle, find, missing, charts] =
    ["play", "scrubber", "clock", "rate", "vehicle", "find", "missing", "charts"]
      .map((id) => document.getElementById(id));
  const tracks = report.runs.flatMap((run) => run.tracks);
  const first = tracks.reduce((least, track) => Math.min(least, track.t[0]), Infinity);
  const last = tracks.reduce((most, track) => Math.max(most, track.t.at(-1)), -Infinity);
  const trackOf = (number) => tracks.find((track) => track.number === number);
  let [time, chosen, frame] = [first, report.vehicle, null];

  function show(when) {
    time = Math.min(when, last);
    scrubber.value = time;
    clock.value = `${time.toFixed(1)} s`;
    for (const view of views) view.draw(time, chosen);
  }

  function choose(number) {
    missing.textContent = trackOf(number) ? "" : "There is no such vehicle.";
    if (!trackOf(number)) return undefined;
    vehicle.value = chosen = number;
    show(time);
    return drawVehicle(charts, number);
  }

  function tightestMoment() {
    const margins = Array.from(trackOf(chosen).rear_margin, (value) => (Number.isNaN(value) ? Infinity : value));
    return trackOf(chosen).t[margins.reduce((best, value, row) => (value < margins[best] ? row : best), 0)];
  }

  function pause() {
    cancelAnimationFrame(frame);
    [frame, play.textContent] = [null, "Play"];
  }

  function animate(before) {
    frame = requestAnimationFrame((now) => {
      show(time + (before === null ? 0 : ((now - before) / 1000) * rate.value));
      if (time < last) animate(now);
      else pause();
    });
  }

  play.onclick = () => {
    if (frame !== null) return pause();
    if (time >= last) show(first);
    play.textContent = "Pause";
    return animate(null);
  };
  Object.assign(scrubber, { min: first, max: last, oninput: () => show(Number(scrubber.value)) });
  vehicle.onchange = () => choose(Number(vehicle.value));
  find.onclick = () => {
    show(tightestMoment());
    views[0].canvas.scrollIntoView();
  };

  const canvases = document.querySelectorAll("canvas");
  const diagrams = document.querySelectorAll(".time-space");
  report.runs.forEach((run, index) => views.push(new RoadView(canvases[index], run, choose)));
  time = tightestMoment();
  await choose(chosen);
  await Promise.all(report.runs.map((run, index) => drawTimeSpace(diagrams[index], run, choose, time)));
  document.body.dataset.ready = "true";
}

start();
