// Making elements, and plane vectors as [x, y]. Text only ever goes in as text.

const DATA = JSON.parse(document.getElementById("data").textContent);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== false) element.setAttribute(name, value);
  }
  element.append(...children);
  return element;
}

const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const colour = (k) => `var(--c${k % 8})`;
const shown = (value, digits = 5) => (value === null ? "∞" : String(Number(value.toPrecision(digits))));
const listed = (points) => points.map(([x, y]) => `${x.toFixed(1)},${y.toFixed(1)}`).join(" ");
const prefersStill = matchMedia("(prefers-reduced-motion: reduce)").matches;

const plus = (a, b, times = 1) => [a[0] + times * b[0], a[1] + times * b[1]];
const minus = (a, b) => plus(a, b, -1);
const length = (a) => Math.hypot(a[0], a[1]);
const unit = (a) => (length(a) ? [a[0] / length(a), a[1] / length(a)] : [1, 0]);
const turned = (a, angle) => [
  a[0] * Math.cos(angle) - a[1] * Math.sin(angle),
  a[0] * Math.sin(angle) + a[1] * Math.cos(angle),
];
const isFinitePoint = (point) => point[0] !== null && point[1] !== null;

// The value that a share of the values stay below.
function quantile(values, share) {
  const sorted = values.filter(Number.isFinite).sort((a, b) => a - b);
  return sorted[Math.round(share * (sorted.length - 1))] ?? 0;
}

// The frame to show after so many seconds. A motion that does not close is run out and back.
function frameAt(seconds, count, closed) {
  const share = (seconds / 5) % (closed ? 1 : 2);
  return Math.min(Math.floor((share > 1 ? 2 - share : share) * count), count - 1);
}
