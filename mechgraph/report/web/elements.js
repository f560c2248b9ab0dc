// Making elements, and plane vectors as [x, y]. Text only ever goes in as text.

export const DATA = JSON.parse(document.getElementById("data").textContent);

export function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== false) element.setAttribute(name, value);
  }
  element.append(...children);
  return element;
}

/** @type {(tag: string, attributes?: object, ...children: (Node | string)[]) => any} */
export const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
/** @type {(tag: string, attributes?: object, ...children: (Node | string)[]) => any} */
export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const colour = (k) => `var(--c${k % 8})`;
export const shown = (value, digits = 5) => (value === null ? "∞" : String(Number(value.toPrecision(digits))));
export const listed = (points) => points.map(([x, y]) => `${x.toFixed(1)},${y.toFixed(1)}`).join(" ");
export const prefersStill = matchMedia("(prefers-reduced-motion: reduce)").matches;

export const plus = (a, b, times = 1) => [a[0] + times * b[0], a[1] + times * b[1]];
export const minus = (a, b) => plus(a, b, -1);
export const length = (a) => Math.hypot(...a);
export const unit = (a) => (length(a) ? [a[0] / length(a), a[1] / length(a)] : [1, 0]);
export const turned = (a, angle) => [
  a[0] * Math.cos(angle) - a[1] * Math.sin(angle),
  a[0] * Math.sin(angle) + a[1] * Math.cos(angle),
];
export const isFinitePoint = (point) => point[0] !== null && point[1] !== null;

// The value that a share of the values stay below.
export function quantile(values, share) {
  const sorted = values.filter(Number.isFinite).sort((a, b) => a - b);
  return sorted[Math.round(share * (sorted.length - 1))] ?? 0;
}

// The frame to show after so many seconds. A motion that does not close is run out and back.
export function frameAt(seconds, count, closed) {
  const share = (seconds / 5) % (closed ? 1 : 2);
  return Math.min(Math.floor((share > 1 ? 2 - share : share) * count), count - 1);
}
