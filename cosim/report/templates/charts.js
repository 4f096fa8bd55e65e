// Draws the charts that blocks.py describes, as SVG.

const MARGIN = { left: 62, right: 10, top: 8, bottom: 38 };
const LETTER_PX = 6.8;
const COMPACT = new Intl.NumberFormat("en-US", { notation: "compact" });
const FAINT = "#808080"; // Lines of this grey are a backdrop: thin, and without figures on hover.

// Where a chart's values lie in a panel that is so wide.
function frameOf(chart, width) {
  const [bottom, top] = chart.y_range.map(chart.log ? Math.log10 : Number);
  const first = chart.x[0] - 0.5;
  const unit = (width - MARGIN.left - MARGIN.right) / (chart.x.at(-1) + 0.5 - first);
  const nameWidth = LETTER_PX * Math.min(16, largest((chart.names ?? []).map((name) => name.length)));
  const upright = nameWidth + 6 > unit && Boolean(chart.names);
  const plotHeight = chart.panels.length > 1 ? 140 : 260;
  const floor = MARGIN.top + plotHeight;
  return {
    width,
    unit,
    upright,
    floor,
    height: floor + MARGIN.bottom + (upright ? Math.max(0, nameWidth - 10) : 0),
    x: (value) => MARGIN.left + (value - first) * unit,
    y: (value) => floor - (plotHeight * ((chart.log ? Math.log10(value) : value) - bottom)) / (top - bottom),
  };
}

function multiples(step, from, to) {
  const first = Math.ceil(from / step - 1e-9);
  const count = Math.floor(to / step + 1e-9) - first + 1;
  return Array.from({ length: count }, (_, k) => (first + k) * step);
}

function yTicks({ log, y_range: [bottom, top] }) {
  if (!log) return multiples(roundStep((top - bottom) / 5), bottom, top);
  const [from, to] = [bottom, top].map((end) => Math.round(Math.log10(end)));
  return multiples(Math.ceil((to - from) / 8), from, to).map((power) => 10 ** power);
}

function xTicks(chart, frame) {
  const least = (chart.names ? (frame.upright ? 14 : 1) : 36) / frame.unit;
  const step = chart.names ? Math.ceil(least) : ([1, 2, 3].find((each) => each >= least) ?? roundStep(least));
  return multiples(step, chart.x[0], chart.x.at(-1));
}

function axes(chart, frame) {
  const text = (x, y, anchor, words, turned = false) => {
    const transform = `translate(${x} ${y}) rotate(${turned ? -90 : 0})`;
    return svg("text", { transform, "text-anchor": anchor, dy: "0.32em" }, words);
  };
  const right = frame.width - MARGIN.right;
  const rule = (y, stroke) => svg("path", { d: `M${MARGIN.left} ${y}H${right}`, stroke });
  const xLabel = (value) => (chart.names ? shortened(chart.names[value], 16) : number(value));
  const yLabel = chart.log
    ? (value) => value.toExponential(0)
    : chart.y_range[1] < 1e5
      ? number
      : COMPACT.format;
  const [below, anchor] = frame.upright ? [5, "end"] : [12, "middle"];
  return [
    ...yTicks(chart).flatMap((value) => [
      rule(frame.y(value), colour.rule),
      text(MARGIN.left - 6, frame.y(value), "end", yLabel(value)),
    ]),
    rule(frame.floor, colour.muted),
    ...xTicks(chart, frame).map((at) =>
      text(frame.x(at), frame.floor + below, anchor, xLabel(at), frame.upright),
    ),
    text((MARGIN.left + right) / 2, frame.height - 8, "middle", chart.x_label),
    text(7, (MARGIN.top + frame.floor) / 2, "middle", chart.y_label, true),
  ];
}

// One path for a whole series.
function mark(chart, frame, { mark: kind, colour: hue, y: values, low }) {
  const drawn = (i) => known(values[i]) && values[i] <= chart.y_range[1] && (!chart.log || values[i] > 0);
  const path = (piece, look) => {
    const pieces = values.map((value, i) =>
      drawn(i)
        ? piece(frame.x(chart.x[i]), frame.y(value), chart.log ? frame.floor : frame.y(low?.[i] ?? 0), i)
        : "",
    );
    return svg("path", { d: pieces.join(""), ...look });
  };
  const stroke = (width, cap = "round") => ({
    fill: "none",
    stroke: hue,
    "stroke-width": width,
    "stroke-linecap": cap,
    "stroke-linejoin": "round",
  });
  const box = (half) => (x, y, base) => `M${x - half} ${y}h${2 * half}V${base}h${-2 * half}z`;
  const { unit } = frame;
  switch (kind) {
    case "line": {
      const piece = (x, y, _, i) =>
        drawn(i - 1) ? `L${x} ${y}` : drawn(i + 1) ? `M${x} ${y}` : `M${x - 5} ${y}h10`;
      return path(piece, hue === FAINT ? { ...stroke(1), opacity: 0.45 } : stroke(2));
    }
    case "dot":
      return path((x, y) => `M${x} ${y}h0`, stroke(clamp(unit * 0.42, 4.5, 10)));
    case "limit": {
      const length = chart.names ? Math.min(0.9 * unit, 120) : unit;
      return path((x, y) => `M${x - length / 2} ${y}h${length}`, stroke(1.4, "butt"));
    }
    case "whisker":
      return path((x, y, base) => `M${x} ${y}V${base}`, stroke(clamp(unit * 0.18, 1, 3.5), "butt"));
    case "band":
      return path(box(unit / 2), { fill: hue, opacity: 0.3 });
    default:
      return path(box(Math.min(unit * 0.36, 45)), { fill: hue, opacity: 0.6 });
  }
}

function describe({ label, mark: kind, colour: hue, y, low }, i) {
  if (!known(y[i]) || hue === FAINT) return [];
  const isRange = kind === "band" || kind === "whisker";
  return [[label, isRange ? `${number(low[i])} to ${number(y[i])}` : number(y[i] - (low?.[i] ?? 0))]];
}

function drawPanel(chart, panel, width) {
  const frame = frameOf(chart, width);
  const guide = svg("path", { stroke: colour.muted, "stroke-dasharray": "2 3" });
  const picture = svg(
    "svg",
    { viewBox: `0 0 ${width} ${frame.height}`, role: "img", "aria-label": `${chart.title} ${panel.title}` },
    ...axes(chart, frame),
    guide,
    ...panel.series.map((series) => mark(chart, frame, series)),
  );
  picture.onpointermove = (event) => {
    const away = (i) => Math.abs(frame.x(chart.x[i]) - event.clientX + left);
    const { left } = picture.getBoundingClientRect();
    const i = chart.x.reduce((best, _, each) => (away(each) < away(best) ? each : best), 0);
    guide.setAttribute("d", `M${frame.x(chart.x[i])} ${MARGIN.top}V${frame.floor}`);
    const place = [chart.x_label, chart.names?.[i] ?? number(chart.x[i])];
    const title = [panel.title, chart.y_label].filter(Boolean).join(" · ");
    showTooltip(event, title, [place, ...panel.series.flatMap((series) => describe(series, i))]);
  };
  picture.onpointerleave = () => {
    guide.removeAttribute("d");
    hideTooltip();
  };
  return picture;
}

function setUpChart(holder) {
  const chart = data.charts[holder.dataset.chart];
  const entries = new Map(chart.panels[0].series.map((series) => [series.label, series]));
  const key = [...entries.values()].map((series) => keyEntry(series.mark, series.colour, series.label));
  const panels = html("div", { class: "panels" });
  const more = html("button");
  let count = data.firstPanels;
  let drawnAt = 0;

  function draw() {
    const shown = chart.panels.slice(0, count);
    panels.replaceChildren(...shown.map(({ title }) => html("div", {}, html("h3", { title }, title))));
    const width = panels.firstChild.clientWidth;
    shown.forEach((panel, k) => panels.children[k].append(drawPanel(chart, panel, width)));
    more.hidden = shown.length === chart.panels.length;
    more.textContent = `These are ${shown.length} of ${chart.panels.length} stations. Show all`;
    drawnAt = holder.clientWidth;
  }

  more.onclick = () => {
    [count, chart.y_range] = [Infinity, chart.whole_range];
    draw();
  };
  holder.append(html("div", { class: "key" }, ...key), panels, more);
  draw();
  addEventListener("resize", () => holder.clientWidth === drawnAt || draw());
}

document.querySelectorAll("[data-chart]").forEach(setUpChart);
