// One simulated day, played back.

class Replay {
  // `changed` is called whenever the moment changes, or the replay begins or ends.
  constructor(replay, view, changed) {
    Object.assign(this, replay, { view, changed, moment: null, frameRequest: null });
    byId("moment").oninput = (event) => this.goTo(event.target.valueAsNumber);
    byId("stop").onclick = () => {
      this.pause();
      this.goTo(null);
    };
  }

  get active() {
    return this.moment !== null;
  }

  // Show a moment in hours since midnight, or with null leave the replay.
  goTo(moment) {
    this.moment = moment;
    for (const id of ["moment", "speed", "stop"]) byId(id).hidden = !this.active;
    if (this.active) byId("moment").value = moment;
    else byId("play").textContent = "Replay a day";
    this.changed();
  }

  // Pause, go on, or else begin at `hour`.
  toggle(hour) {
    if (this.frameRequest !== null) return this.pause();
    this.goTo(!this.active ? hour : this.moment < this.end - 1e-6 ? this.moment : this.start);
    byId("play").textContent = "Pause";
    let before = null;
    const advance = (now) => {
      const seconds = Math.min((now - (before ?? now)) / 1000, 0.25);
      before = now;
      this.goTo(Math.min(this.end, this.moment + (seconds * byId("speed").value) / 60));
      if (this.moment < this.end) this.frameRequest = requestAnimationFrame(advance);
      else this.pause();
    };
    this.frameRequest = requestAnimationFrame(advance);
  }

  pause() {
    cancelAnimationFrame(this.frameRequest);
    this.frameRequest = null;
    byId("play").textContent = "Play";
  }

  // The vehicles at each station, as last counted.
  counts() {
    const frame = Math.floor(
      ((this.moment - this.start) / (this.end - this.start)) * (this.frames - 1) + 1e-9,
    );
    const stations = this.waiting.length / this.frames;
    const of = (all) => all.subarray(frame * stations, (frame + 1) * stations);
    return { frame, waiting: of(this.waiting), charging: of(this.charging) };
  }

  // Where the vehicles are that drive at this moment, as [east, north].
  *driving() {
    const { start, points } = this.vehicles;
    const hourAt = (point) => points[3 * point + 2];
    for (let vehicle = 0; vehicle + 1 < start.length; vehicle++) {
      let point = start[vehicle];
      if (this.moment < hourAt(point) || this.moment >= hourAt(start[vehicle + 1] - 1)) continue;
      while (hourAt(point + 1) <= this.moment) point++;
      const share = (this.moment - hourAt(point)) / (hourAt(point + 1) - hourAt(point));
      yield [0, 1].map(
        (axis) => (1 - share) * points[3 * point + axis] + share * points[3 * point + 3 + axis],
      );
    }
  }

  draw(pen) {
    const vehicles = [...this.driving()];
    const radius = clamp(
      (160 * this.view.zoom) / Math.sqrt(this.vehicles.start.length) + 0.5 - vehicles.length / 400,
      1.6,
      5,
    );
    for (const [east, north] of vehicles) {
      disc(pen, this.view.x(east), this.view.y(north), radius + 1, "#fff");
      disc(pen, this.view.x(east), this.view.y(north), radius, colour.ink);
    }
  }
}
