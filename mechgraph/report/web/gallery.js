// Designs, each moving over its task, in an order that the reader chooses.

import { colour, DATA, frameAt, html, prefersStill, shown, svg } from "./elements.js";
import { SpatialStage } from "./space.js";
import { Stage } from "./stage.js";
import { ticks } from "./charts.js";

const ORDERS = {
  rank: (design, k) => k,
  error: (design) => design.error ?? Infinity,
  "error between the positions": (design) => design.structural_error ?? Infinity,
  "transmission angle": (design) => -design.transmission_angle,
  "link ratio": (design) => design.link_ratio,
  material: (design) => design.material,
  links: (design) => design.links,
};

// A browser allows only a few pictures in 3D at once, so designs in space share one stage.
const shared = DATA.designs.some(({ track }) => track?.solids) ? new SpatialStage() : null;
const opened = html("div", { id: "opened" });
let chosen = null;

function card(design, k, isOpened = false) {
  const stage = design.track && (shared ? isOpened && shared : new Stage());
  const show = () => {
    openDesign(k);
    opened.scrollIntoView({ block: "nearest" });
  };
  const figures = [
    design.misses && `misses by ${design.misses}`,
    design.error !== null && `error ${shown(design.error, 3)}`,
    design.structural_error !== null && `${shown(design.structural_error, 3)} between the positions`,
    `transmission ${design.transmission_angle.toFixed(1)}°`,
    `link ratio ${shown(design.link_ratio, 3)}`,
    `material ${shown(design.material, 4)}`,
    design.turns_fully ? "turns fully" : "rocks",
  ];
  const defects = Object.entries(design.reasons).map(([name, why]) => html("p", { class: "wrong" }, `${name}: ${why}`));
  const element = html(
    "section",
    { id: `design-${k + 1}` },
    html("h2", {}, `${k + 1}. ${design.name}`),
    ...(stage ? [stage.element] : design.track ? [html("button", { onclick: show }, "Show")] : []),
  );
  element.append(
    html("p", {}, figures.filter(Boolean).join(", ")),
    ...defects,
    html("a", { href: design.file, class: "faint" }, design.file),
  );
  return { design, k, stage, element };
}

// Error against material. A point opens its design beside the chart.
function front(designs) {
  const [width, height, left, below] = [520, 340, 58, 34];
  const isLogarithmic = designs.every(({ error }) => error > 0);
  const rise = (error) => (isLogarithmic ? Math.log10(error) : error);
  const padded = (values) => {
    const [low, high] = [Math.min(...values), Math.max(...values)];
    const margin = 0.06 * (high - low || Math.abs(high) || 1);
    return [low - margin, high + margin];
  };
  const [xs, ys] = [padded(designs.map(({ material }) => material)), padded(designs.map(({ error }) => rise(error)))];
  const place = (x, y) => [
    left + ((width - left) * (x - xs[0])) / (xs[1] - xs[0]),
    ((height - below) * (ys[1] - y)) / (ys[1] - ys[0]),
  ];
  const label = (x, y, anchor, text) => svg("text", { x, y, "text-anchor": anchor, class: "faint" }, text);
  const plot = svg("svg", {
    class: "front",
    viewBox: `0 -16 ${width} ${height + 18}`,
    role: "group",
    "aria-label": "Error against material",
  });
  const marks = isLogarithmic
    ? [...new Set(ticks(...ys).map((value) => Number((10 ** value).toPrecision(1))))]
    : ticks(...ys);
  for (const value of marks) {
    const [, y] = place(0, rise(value));
    plot.append(
      svg("path", { d: `M${left},${y}H${width}`, stroke: "var(--rule)" }),
      label(left - 5, y + 4, "end", shown(value)),
    );
  }
  for (const value of ticks(...xs)) plot.append(label(place(value, 0)[0], height - 18, "middle", shown(value)));
  plot.append(label(width, height - 2, "end", "material"), label(0, -5, "start", "error"));
  const places = designs.map(({ material, error }) => place(material, rise(error)));
  plot.append(
    svg("path", { d: places.map(([x, y], k) => (k ? `V${y}H${x}` : `M${x},${y}`)).join(""), stroke: "var(--path)" }),
  );

  const sizes = [...new Set(designs.map(({ links }) => links))].sort((a, b) => a - b);
  const open = (k) => {
    points.forEach((point, n) => point.setAttribute("r", n === k ? 8 : 5));
    openDesign(k);
  };
  const points = places.map(([cx, cy], k) =>
    svg(
      "circle",
      {
        cx,
        cy,
        fill: colour(sizes.indexOf(designs[k].links)),
        tabindex: 0,
        role: "button",
        onclick: () => open(k),
        onfocus: () => open(k),
      },
      svg("title", {}, `${k + 1}. ${designs[k].name}`),
    ),
  );
  plot.append(...points);
  const key = html(
    "div",
    { class: "legend" },
    ...sizes.map((n, k) => html("span", { style: `color:${colour(k)}` }, `● ${n} links`)),
  );
  return { element: html("div", { class: "columns even" }, html("div", {}, plot, key), opened), open };
}

function begin({ design, stage }) {
  if (!stage) return;
  stage.marks = design.marks.length ? design.marks : DATA.guides.flat();
  stage.load(design.parts, design.track);
}

function openDesign(k) {
  chosen = card(DATA.designs[k], k, true);
  chosen.element.removeAttribute("id");
  opened.replaceChildren(chosen.element);
  begin(chosen);
}

const chart = DATA.front && front(DATA.designs);
const cards = DATA.designs.map((design, k) => card(design, k));
const grid = html("div", { class: "cards" }, ...cards.map(({ element }) => element));
const sort = () => {
  const key = ({ design, k }) => ORDERS[menu.value](design, k);
  grid.append(...[...cards].sort((a, b) => key(a) - key(b) || a.k - b.k).map(({ element }) => element));
};
const menu = html("select", { onchange: sort }, ...Object.keys(ORDERS).map((name) => html("option", {}, name)));
let isPlaying = !prefersStill;
const toggle = html("button", {
  onclick: () => {
    isPlaying = !isPlaying;
    toggle.textContent = isPlaying ? "Pause" : "Play";
  },
});
toggle.textContent = isPlaying ? "Pause" : "Play";
document.body.append(
  html("h1", {}, `Designs by ${DATA.method}`),
  ...[DATA.complete ? "These are all." : "There may be others.", ...DATA.notes].map((note) =>
    html("p", { class: "faint" }, note),
  ),
  chart ? chart.element : opened,
  html("div", { class: "row" }, toggle, html("label", {}, "Sort by ", menu)),
  grid,
);

cards.forEach(begin);
shared?.followPointer();
if (chart) chart.open(0);
else if (shared) openDesign(0);
(function tick(time) {
  const isVisible = ({ element, stage }) => stage && Math.abs(element.getBoundingClientRect().top) < innerHeight;
  const visible = [...cards, ...(chosen ? [chosen] : [])].filter(isVisible);
  for (const { stage } of isPlaying ? visible : []) stage.show(frameAt(time / 600, stage.count, false));
  requestAnimationFrame(tick);
})(0);
