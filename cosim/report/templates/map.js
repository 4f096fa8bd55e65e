// Joins the view, the roads, the stations and the replay, and redraws only what has changed.

class CityMap {
  constructor(map) {
    Object.assign(this, { hours: map.hours, toScale: map.toScale, pointer: null, drawn: {} });
    const draw = () => this.draw();
    this.view = new View(document.querySelector(".stage"), [map.roads.points, map.stations.at], draw);
    this.roads = new Roads(map.roads, this.view);
    this.stations = new Stations(map.stations, this.view, map.notableOdds);
    this.replay = map.replay && new Replay(map.replay, this.view, draw);
    if (this.replay) byId("play").onclick = () => this.replay.toggle(this.hours[this.row]);
    byId("hour").oninput = byId("layer").onchange = draw;
    for (const [type, isOver] of [
      ["pointermove", true],
      ["pointerup", true],
      ["pointerleave", false],
    ]) {
      byId("markers").addEventListener(type, (event) => {
        if (!isOver && event.pointerType === "touch") return; // A tap's details stay until the next.
        this.pointer = isOver && !event.buttons ? event : null;
        hideTooltip();
        this.draw();
      });
    }
    this.draw();
  }

  get row() {
    return byId("hour").valueAsNumber;
  }

  // Whether something has to be drawn anew, because what it depends on is not as last time.
  isStale(name, ...inputs) {
    const before = this.drawn[name];
    this.drawn[name] = inputs.join();
    return this.drawn[name] !== before;
  }

  draw() {
    const { view, roads, stations, replay, hours } = this;
    const counts = replay?.active ? replay.counts() : null;
    if (counts) byId("hour").value = hours.findLastIndex((hour) => hour <= replay.moment);
    const [row, layer, period] = [this.row, byId("layer").value, this.period()];
    byId("hour").hidden = Boolean(counts) || hours.length === 1;
    byId("hour").setAttribute("aria-valuetext", period);
    byId("clock").textContent = counts ? clock(replay.moment) : period;

    if (this.isStale("roads", row, layer, !counts, view.left, view.top, view.scale, view.width)) {
      const pen = view.blank(byId("roads"));
      roads.draw(pen, row, layer, Boolean(counts));
      if (this.toScale) view.drawScaleBar(pen);
      byId("road-key").replaceChildren(...roads.key(layer));
    }
    if (this.isStale("list", row, counts?.frame)) stations.list(row, counts);
    const pen = view.blank(byId("markers"));
    if (this.pointer) this.explain(pen, counts);
    if (counts) replay.draw(pen);
    stations.draw(pen, row, counts);
  }

  period() {
    const hour = this.hours[this.row];
    return `${clock(hour)}–${clock(hour + 1)}`;
  }

  // Give the figures of the station or road under the pointer.
  explain(pen, counts) {
    const { roads, stations, pointer, row } = this;
    const point = this.view.pointer(pointer);
    const station = stations.near(...point);
    const road = station < 0 ? roads.at(...point) : -1;
    if (station >= 0) {
      showTooltip(
        pointer,
        `Station ${stations.ids[station]}, ${this.period()}`,
        stations.details(station, row, counts),
      );
    } else if (road >= 0) {
      roads.stroke(pen, [road], colour.ink, 3.5);
      showTooltip(pointer, `Road ${roads.ids[road]}, ${this.period()}`, roads.details(road, row));
    }
  }
}

const cityMap = new CityMap(data.map);
