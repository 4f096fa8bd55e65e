// What the charts and the map share. Users' text enters the page only as text nodes.

const byId = (id) => document.getElementById(id);
const colour = Object.fromEntries(
  ["ink", "muted", "rule", "wash", "blue", "sky", "orange", "vermilion"].map((name) => [
    name,
    getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim(),
  ]),
);

// The inverse of `packed` in packing.py.
function unpack({ packed, scale, bytes }) {
  const text = atob(bytes);
  const raw = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) raw[i] = text.charCodeAt(i);
  if (packed === "i4") return new Int32Array(raw.buffer);
  if (packed === "f4") return new Float32Array(raw.buffer);
  return Float32Array.from(new Uint16Array(raw.buffer), (bits) => scale * halfFloat(bits));
}

function halfFloat(bits) {
  const exponent = (bits >> 10) & 31;
  const fraction = (bits & 1023) / 1024;
  if (exponent === 31) return NaN;
  return (bits >> 15 ? -1 : 1) * (exponent ? (1 + fraction) * 2 ** (exponent - 15) : fraction * 2 ** -14);
}

const data = JSON.parse(byId("data").textContent, (_, value) => (value?.packed ? unpack(value) : value));

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

function html(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

function keyEntry(mark, hue, label, style = "") {
  return html("span", {}, html("i", { class: `swatch ${mark}`, style: `color:${hue};${style}` }), label);
}

const known = Number.isFinite;
const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
const largest = (values) => values.reduce((most, value) => (value > most ? value : most), 0);
const shortened = (text, most) =>
  [...text].length > most ? `${[...text].slice(0, most - 1).join("")}…` : text;
const WHOLE = new Intl.NumberFormat("en-US", { maximumFractionDigits: 0 });
const THREE_DIGITS = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 3 });

// Three digits, or all those before the point.
function number(value) {
  if (!known(value)) return "–";
  if (value !== 0 && Math.abs(value) < 1e-4) return Number(value.toPrecision(2)).toExponential();
  return (Math.abs(value) >= 100 ? WHOLE : THREE_DIGITS).format(value + 0);
}

function percent(share) {
  if (share > 0 && share < 0.005) return "<1%";
  return share >= 0.995 && share < 1 ? ">99%" : `${Math.round(100 * share)}%`;
}

function clock(hours) {
  const minutes = Math.floor(hours * 60 + 1e-6);
  return [Math.floor(minutes / 60), minutes % 60].map((part) => String(part).padStart(2, "0")).join(":");
}

// The least of 1, 2 and 5 times a power of ten that is at least `size`.
function roundStep(size) {
  const power = 10 ** Math.floor(Math.log10(size));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= size * (1 - 1e-9));
}

// A row of the tooltip, or none if the value is unknown.
function detail(label, value, unit = "", format = number) {
  return known(value) ? [[label, `${format(value)} ${unit}`.trim()]] : [];
}

function showTooltip({ clientX, clientY }, title, rows) {
  const tooltip = byId("tooltip");
  const lines = rows.map(([label, value]) => html("p", {}, label, html("b", {}, value)));
  tooltip.replaceChildren(html("strong", {}, title), ...lines);
  tooltip.hidden = false;
  const { offsetWidth: width, offsetHeight: height } = tooltip;
  const fits = clientX + 16 + width < document.documentElement.clientWidth;
  tooltip.style.left = `${Math.max(4, fits ? clientX + 16 : clientX - 16 - width)}px`;
  tooltip.style.top = `${clamp(clientY + 12, 4, innerHeight - height - 4)}px`;
}

function hideTooltip() {
  byId("tooltip").hidden = true;
}

addEventListener("scroll", hideTooltip, { passive: true });
