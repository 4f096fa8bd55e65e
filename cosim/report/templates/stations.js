// The stations, on the map and in the list beside it.
// Both show an hour's expected load or, given the replay's `counts`, chargers in use and the queue.

const MOST_LISTED = 100;
const FEW_STATIONS = 12;
const MOST_QUEUE_DOTS = 8;

function disc(pen, x, y, radius, hue, share = 1) {
  pen.fillStyle = hue;
  pen.beginPath();
  pen.moveTo(x, y);
  pen.arc(x, y, radius, -Math.PI / 2, 2 * Math.PI * (share - 0.25));
  pen.fill();
}

class Stations {
  constructor(stations, view, notableOdds) {
    Object.assign(this, stations, { view, notableOdds, font: getComputedStyle(view.stage).fontFamily });
    this.mostKwh = largest(stations.hourly.expected) || 1;
    this.listed = this.ids.length > FEW_STATIONS ? this.ranking.slice(0, MOST_LISTED) : [...this.ids.keys()];
    this.centres = [];
  }

  get radius() {
    return clamp((70 * Math.sqrt(this.view.zoom)) / Math.sqrt(this.ids.length), 3.5, 15);
  }

  // Stations at one node stand side by side.
  place() {
    const seen = new Map();
    this.centres = this.ids.map((_, station) => {
      const [east, north] = this.at.subarray(2 * station, 2 * station + 2);
      const before = seen.get(`${east} ${north}`) ?? 0;
      seen.set(`${east} ${north}`, before + 1);
      const away = 2.1 * this.radius * Math.sqrt(before);
      return [
        this.view.x(east) + away * Math.sin(2.4 * before),
        this.view.y(north) + away * Math.cos(2.4 * before),
      ];
    });
  }

  draw(pen, row, counts) {
    const { radius } = this;
    this.place();
    for (const station of [...this.ranking].reverse()) {
      const [x, y] = this.centres[station];
      const { expected, limit, odds } = figuresOf(this, row, station);
      const alarming = counts ? counts.waiting[station] > 0 : odds >= this.notableOdds;
      const load = known(limit) ? expected / limit : expected / this.mostKwh;
      const share = counts ? counts.charging[station] / this.chargers[station] : load;
      disc(pen, x, y, radius + 1.5, "#fff");
      disc(pen, x, y, radius, alarming ? colour.vermilion : colour.ink);
      disc(pen, x, y, radius * (alarming ? 0.76 : 0.9), "#fff");
      disc(pen, x, y, radius * 0.64, colour.blue, clamp(share || 0, 0, 1));
      if (counts) this.drawQueue(pen, x, y, counts.waiting[station]);
    }
    this.drawNames(pen);
  }

  drawQueue(pen, x, y, waiting) {
    const size = Math.max(1.6, this.radius / 4.2);
    for (let place = 0; place < Math.min(waiting, MOST_QUEUE_DOTS); place++) {
      disc(pen, x - this.radius - (place + 0.9) * 2.4 * size, y, size, colour.vermilion);
    }
  }

  // The most pressed stations first, leaving out names that would cover another name or station.
  drawNames(pen) {
    const { radius } = this;
    const font = `700 ${radius > 10 ? 13 : 11}px ${this.font}`;
    Object.assign(pen, { font, fillStyle: colour.ink, strokeStyle: "#fff", lineWidth: 4 });
    const taken = this.centres.map(([x, y]) => [x - radius, x + radius, y]);
    const inSight = ([x, y]) => x > 0 && x < this.view.width && y > 0 && y < this.view.height;
    for (const station of this.ranking
      .filter((each) => inSight(this.centres[each]))
      .slice(0, 2 * FEW_STATIONS)) {
      const name = shortened(this.ids[station], 22);
      const [[x, y], { width }] = [this.centres[station], pen.measureText(name)];
      const isFree = (left) =>
        left > 0 &&
        left + width < this.view.width &&
        !taken.some(
          ([from, to, level]) => from < left + width && left < to && Math.abs(level - y) < radius + 5,
        );
      const left = [x + radius + 5, x - radius - 5 - width].find(isFree);
      if (left === undefined) continue;
      taken.push([left, left + width, y]);
      pen.strokeText(name, left, y);
      pen.fillText(name, left, y);
    }
  }

  // The station at a point on the screen, or -1.
  near(x, y) {
    const away = (station) => Math.hypot(this.centres[station][0] - x, this.centres[station][1] - y);
    const nearest = this.ranking.reduce((best, station) => (away(station) < away(best) ? station : best));
    return away(nearest) <= this.radius + 3 ? nearest : -1;
  }

  details(station, row, counts) {
    const { expected, realized, limit, odds, wait, price, surcharge } = figuresOf(this, row, station);
    return [
      ...detail("Charging now", counts?.charging[station], "vehicles"),
      ...detail("Waiting now", counts?.waiting[station], "vehicles"),
      ...detail("Expected load", expected, "kWh"),
      ...detail("Realized mean", realized, "kWh"),
      ...detail("Limit", limit, "kWh"),
      ...detail("Risk of an overload", known(limit) ? odds : NaN, "", percent),
      ...detail("Mean wait", wait, "min"),
      ...detail("Price", price, "per kWh"),
      ...detail("Surcharge", surcharge, "per kWh"),
      ...detail("Chargers", this.chargers[station]),
    ];
  }

  list(row, counts) {
    const some =
      this.listed.length < this.ids.length ? `, at ${this.listed.length} of ${this.ids.length} stations` : "";
    byId("list-title").textContent = (counts ? "Chargers in use, and queues" : "Expected load") + some;
    const entries = this.listed.map((station) =>
      counts ? this.queueEntry(station, counts) : this.loadEntry(station, row),
    );
    const rows = entries.map(({ text, alarm, bars, limit }, k) => {
      const meter = bars.map(([share, hue]) =>
        html("i", { style: `width:${100 * share}%;background:${hue}` }),
      );
      if (limit <= 1) meter.push(html("u", { style: `left:calc(${100 * limit}% - 2px)` }));
      const name = this.ids[this.listed[k]];
      const figures = html("span", {}, text, ...(alarm ? [" · ", html("em", {}, alarm)] : []));
      return html(
        "div",
        { class: "station" },
        html("b", { title: name }, name),
        figures,
        html("div", { class: "meter" }, ...meter),
      );
    });
    byId("station-list").replaceChildren(...rows);
    byId("station-key").replaceChildren(...this.key(counts));
  }

  loadEntry(station, row) {
    const { expected, limit, odds } = figuresOf(this, row, station);
    const full = (this.fullKwh ??= Math.max(
      this.mostKwh,
      Math.min(largest(this.hourly.limit), 2 * this.mostKwh),
    ));
    return {
      text: `${WHOLE.format(expected)}${known(limit) ? ` of ${WHOLE.format(limit)}` : ""} kWh`,
      alarm: odds >= this.notableOdds && `${percent(odds)} risk`,
      bars: [[expected / full, colour.blue]],
      limit: limit / full,
    };
  }

  queueEntry(station, { charging, waiting }) {
    const full = (this.fullVehicles ??= 1.5 * largest(this.chargers) || 1);
    const inUse = charging[station] / full;
    return {
      text: `${number(charging[station])} of ${number(this.chargers[station])}`,
      alarm: waiting[station] > 0 && `${number(waiting[station])} waiting`,
      bars: [
        [inUse, colour.blue],
        [Math.min(waiting[station] / full, 1 - inUse), colour.vermilion],
      ],
      limit: this.chargers[station] / full,
    };
  }

  key(counts) {
    const pie = (label) =>
      keyEntry(
        "ring",
        colour.ink,
        label,
        `border-width:1px;background:conic-gradient(${colour.blue} 70%,#fff 0)`,
      );
    if (counts) {
      return [
        pie("Share in use"),
        keyEntry("dot", colour.vermilion, "Waiting"),
        keyEntry("dot", colour.ink, "Driving"),
      ];
    }
    const limits = this.hourly.limit;
    const whole = limits.every(known)
      ? "the limit"
      : limits.some(known)
        ? "the limit, or else of the top load"
        : "the top load";
    const ring = keyEntry(
      "ring",
      colour.vermilion,
      `Risk of an overload, ${percent(this.notableOdds)} or more`,
    );
    return [
      ...(limits.some(known) ? [keyEntry("whisker", colour.ink, "Limit", "width:2px")] : []),
      pie(`Share of ${whole}`),
      ...(this.hourly.odds.some(known) ? [ring] : []),
    ];
  }
}
