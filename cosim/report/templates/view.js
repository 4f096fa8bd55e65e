// The part of the city that is in sight, and how the reader moves it.

class View {
  // `points` are arrays of east, north, east, north and so on. `changed` is called after every move.
  constructor(stage, points, changed) {
    Object.assign(this, {
      stage,
      changed,
      west: Infinity,
      east: -Infinity,
      south: Infinity,
      north: -Infinity,
    });
    for (const flat of points) {
      for (let i = 0; i < flat.length; i += 2) {
        this.west = Math.min(this.west, flat[i]);
        this.east = Math.max(this.east, flat[i]);
        this.south = Math.min(this.south, flat[i + 1]);
        this.north = Math.max(this.north, flat[i + 1]);
      }
    }
    this.fit();
    this.listen();
  }

  x(east) {
    return this.left + east * this.scale;
  }

  y(north) {
    return this.top - north * this.scale;
  }

  fit() {
    this.width = this.stage.clientWidth;
    this.height = this.stage.clientHeight;
    const scales = [
      (this.width - Math.min(150, this.width / 4)) / (this.east - this.west),
      (this.height - 70) / (this.north - this.south),
    ];
    this.scale = known(Math.min(...scales)) ? Math.min(...scales) : 1;
    this.zoom = 1;
    this.left = (this.width - (this.west + this.east) * this.scale) / 2;
    this.top = (this.height + (this.south + this.north) * this.scale) / 2;
  }

  zoomBy(wanted, x = this.width / 2, y = this.height / 2) {
    const factor = clamp(this.zoom * wanted, 0.5, 2000) / this.zoom;
    this.zoom *= factor;
    this.scale *= factor;
    this.left = x + (this.left - x) * factor;
    this.top = y + (this.top - y) * factor;
    this.changed();
  }

  pointer({ clientX, clientY }) {
    const { left, top } = this.stage.getBoundingClientRect();
    return [clientX - left, clientY - top];
  }

  // A canvas's context, blank, and sharp on any screen.
  blank(canvas) {
    const [width, height] = [this.width, this.height].map((size) => Math.round(size * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    const pen = canvas.getContext("2d");
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.clearRect(0, 0, this.width, this.height);
    return Object.assign(pen, { lineCap: "round", lineJoin: "round", textBaseline: "middle" });
  }

  drawScaleBar(pen) {
    const metres = roundStep(50 / this.scale);
    const [length, y] = [metres * this.scale, this.height - 14];
    Object.assign(pen, { fillStyle: colour.muted, font: `12px ${getComputedStyle(this.stage).fontFamily}` });
    pen.fillRect(14, y, length, 2);
    pen.fillText(metres < 1000 ? `${number(metres)} m` : `${number(metres / 1000)} km`, 14, y - 9);
  }

  listen() {
    const surface = byId("markers");
    const refit = () => {
      this.fit();
      this.changed();
    };
    let held = null;
    surface.onpointerdown = (event) => {
      held = [event.clientX - this.left, event.clientY - this.top];
      surface.setPointerCapture(event.pointerId);
    };
    surface.onlostpointercapture = () => (held = null);
    surface.addEventListener("pointermove", (event) => {
      if (!held) return;
      [this.left, this.top] = [event.clientX - held[0], event.clientY - held[1]];
      this.changed();
    });
    surface.ondblclick = (event) => this.zoomBy(2, ...this.pointer(event));
    surface.onwheel = (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      this.zoomBy(Math.exp(-clamp(event.deltaY, -40, 40) / 120), ...this.pointer(event));
    };
    byId("zoom-in").onclick = () => this.zoomBy(1.6);
    byId("zoom-out").onclick = () => this.zoomBy(1 / 1.6);
    byId("zoom-fit").onclick = refit;
    addEventListener("resize", () => this.stage.clientWidth === this.width || refit());
  }
}

// The figures of one road or station in one hour. A column that is the same in all hours has one row.
function figuresOf({ hourly, ids }, row, index) {
  const columns = Object.entries(hourly);
  return Object.fromEntries(
    columns.map(([name, values]) => [name, values[(row * ids.length + index) % values.length]]),
  );
}
