// The animation's clock: play, step, scrub, or type a time.

class Player {
  constructor(onChange) {
    Object.assign(this, { onChange, frame: null, time: report.span[0] });
    for (const id of ["play", "back", "forward", "scrubber", "clock", "rate"]) this[id] = document.getElementById(id);
    [this.first, this.last] = report.span;
    this.dt = Math.min(...report.runs.map((run) => run.dt));
    Object.assign(this.scrubber, { min: this.first, max: this.last, step: this.dt });
    this.play.onclick = () => (this.frame === null ? this.start() : this.pause());
    this.back.onclick = () => this.step(-1);
    this.forward.onclick = () => this.step(1);
    this.scrubber.oninput = () => this.show(this.scrubber.valueAsNumber);
    this.clock.onfocus = () => this.pause();
    this.clock.onchange = () => this.show(this.clock.value === "" ? this.time : this.clock.valueAsNumber);
  }

  show(time) {
    this.time = Math.max(this.first, Math.min(time, this.last));
    this.scrubber.value = this.time;
    this.clock.value = this.frame === null ? tidy(this.time) : this.time.toFixed(1);
    this.onChange();
  }

  goTo(time) {
    this.pause();
    this.show(time);
  }

  // Go to the next control step in a direction, also from a time between two steps.
  step(direction) {
    const steps = (this.time - this.first) / this.dt;
    const next = direction > 0 ? Math.floor(steps + 0.01) + 1 : Math.ceil(steps - 0.01) - 1;
    this.goTo(this.first + next * this.dt);
  }

  start() {
    if (this.time >= this.last) this.show(this.first);
    this.play.textContent = "Pause";
    this.animate(null);
  }

  pause() {
    cancelAnimationFrame(this.frame);
    [this.frame, this.play.textContent] = [null, "Play"];
  }

  animate(before) {
    this.frame = requestAnimationFrame((now) => {
      this.show(this.time + (before === null ? 0 : ((now - before) / 1000) * this.rate.value));
      if (this.time < this.last) this.animate(now);
      else this.pause();
    });
  }
}
