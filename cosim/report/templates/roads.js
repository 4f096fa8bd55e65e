// The roads on the map. Those with figures come first, in the order of `ids`.

const WIDTH_CLASSES = 12;
const PLAIN_ROAD = "#cbd2d9";

class Roads {
  constructor(roads, view) {
    Object.assign(this, roads, { view, count: roads.start.length - 1 });
    this.most = { ev: largest(roads.hourly.ev), flow: largest(roads.hourly.flow) };
    this.anyToll = largest(roads.hourly.toll) > 0;
  }

  // The width in pixels of the day's largest flow, which is less where roads are dense.
  get widest() {
    return clamp((130 * this.view.zoom) / Math.sqrt(this.count), 3, 8);
  }

  inHour(column, row) {
    const [values, count] = [this.hourly[column], this.ids.length];
    return values.length > count ? values.subarray(row * count, (row + 1) * count) : values;
  }

  // A road's points on the screen, as x, y, x, y and so on, moved to its right by `aside` pixels.
  onScreen(road, aside) {
    const { view, points } = this;
    const [first, last, line] = [this.start[road], this.start[road + 1] - 1, []];
    for (let point = first; point <= last; point++) {
      const [before, after] = [2 * Math.max(point - 1, first), 2 * Math.min(point + 1, last)];
      const [east, north] = [points[after] - points[before], points[after + 1] - points[before + 1]];
      const share = aside / (Math.hypot(east, north) || 1);
      line.push(view.x(points[2 * point]) + north * share, view.y(points[2 * point + 1]) + east * share);
    }
    return line;
  }

  stroke(pen, roads, hue, width, aside = width / 2 + 0.4) {
    Object.assign(pen, { strokeStyle: hue, lineWidth: width });
    const size = [this.view.width, this.view.height];
    for (const road of roads) {
      const line = this.onScreen(road, aside);
      const isOutside = (axis) =>
        line.every((at, i) => i % 2 !== axis || at < 0) ||
        line.every((at, i) => i % 2 !== axis || at > size[axis]);
      if (isOutside(0) || isOutside(1)) continue;
      pen.beginPath();
      for (let i = 0; i < line.length; i += 2) pen.lineTo(line[i], line[i + 1]);
      pen.stroke();
    }
  }

  // How a flow looks that is this share of the largest.
  look(share) {
    const size = Math.sqrt(share);
    return {
      width: Math.max(0.8, size * this.widest),
      hue: `hsl(202 ${60 + 40 * size}% ${76 - 48 * size}%)`,
    };
  }

  draw(pen, row, layer, faded) {
    const [flows, tolls] = [this.inHour(layer, row), this.inHour("toll", row)];
    this.stroke(pen, Array(this.count).keys(), PLAIN_ROAD, this.widest > 4 ? 1.5 : 0.7, 0);
    const classes = Array.from({ length: WIDTH_CLASSES + 1 }, () => []);
    flows.forEach((flow, road) => {
      const rank = flow > 0 ? Math.round(WIDTH_CLASSES * Math.sqrt(flow / this.most[layer])) : 0;
      if (rank > 0 || tolls[road] > 0) classes[rank].push(road);
    });
    for (const tolled of [false, true]) {
      classes.forEach((roads, rank) => {
        const { hue, width } = this.look((rank / WIDTH_CLASSES) ** 2);
        const chosen = roads.filter((road) => tolls[road] > 0 === tolled);
        this.stroke(
          pen,
          chosen,
          tolled ? colour.orange : hue,
          tolled ? Math.max(width, 0.6 * this.widest) : width,
        );
      });
    }
    if (faded) {
      pen.fillStyle = `${colour.wash}a6`;
      pen.fillRect(0, 0, this.view.width, this.view.height);
    }
  }

  key(layer) {
    const shares = this.most[layer] > 0 ? [1 / 16, 1 / 4, 1] : [];
    const entries = shares.map((share) => {
      const { hue, width } = this.look(share);
      const flow = number(Number((share * this.most[layer]).toPrecision(2)));
      return keyEntry("line", hue, share === 1 ? `${flow} veh/h` : flow, `height:${width}px`);
    });
    return [...entries, ...(this.anyToll ? [keyEntry("line", colour.orange, "Tolled", "height:4px")] : [])];
  }

  // The road with figures that is nearest to a point on the screen, or -1 if none is near.
  at(x, y) {
    let [nearest, least] = [-1, 8];
    for (let road = 0; road < this.ids.length; road++) {
      const line = this.onScreen(road, 2);
      for (let i = 2; i < line.length; i += 2) {
        const [dx, dy] = [line[i] - line[i - 2], line[i + 1] - line[i - 1]];
        const [toX, toY] = [x - line[i - 2], y - line[i - 1]];
        const along = clamp((toX * dx + toY * dy) / (dx ** 2 + dy ** 2), 0, 1);
        const away = Math.hypot(along * dx - toX, along * dy - toY);
        if (away < least) [nearest, least] = [road, away];
      }
    }
    return nearest;
  }

  details(road, row) {
    const { ev, flow, limit, minutes, toll, odds } = figuresOf(this, row, road);
    const rounded = (value) => number(Number(value.toPrecision(3))); // No more digits were packed.
    return [
      ...detail("Electric vehicles", ev, "veh/h", rounded),
      ...detail("All traffic", flow, "veh/h", rounded),
      ...detail("Limit", limit, "veh/h", rounded),
      ...detail("Risk of passing it", known(limit) ? odds : NaN, "", percent),
      ...detail("Travel time", minutes, "min", rounded),
      ...detail("Toll", toll, "per vehicle", rounded),
    ];
  }
}
