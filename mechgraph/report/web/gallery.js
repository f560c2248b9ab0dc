// Designs, each moving over its task, in an order that the reader chooses.

const ORDERS = {
  rank: (design, k) => k,
  error: (design) => design.error ?? Infinity,
  "error between the positions": (design) => design.structural_error ?? Infinity,
  "transmission angle": (design) => -design.transmission_angle,
  "link ratio": (design) => design.link_ratio,
  links: (design) => design.links,
};

function card(design, k) {
  const stage = design.track && new Stage();
  const figures = [
    design.error !== null && `error ${shown(design.error, 3)}`,
    design.structural_error !== null && `${shown(design.structural_error, 3)} between the positions`,
    `transmission ${design.transmission_angle.toFixed(1)}°`,
    `link ratio ${shown(design.link_ratio, 3)}`,
    design.turns_fully ? "turns fully" : "rocks",
  ];
  const defects = Object.entries(design.reasons).map(([name, why]) => html("p", { class: "wrong" }, `${name}: ${why}`));
  const element = html("section", {}, html("h2", {}, `${k + 1}. ${design.name}`), ...(stage ? [stage.element] : []));
  element.append(html("p", {}, figures.filter(Boolean).join(", ")), ...defects, html("p", { class: "faint" }, design.file));
  return { design, k, stage, element };
}

const cards = DATA.designs.map(card);
const grid = html("div", { class: "cards" }, ...cards.map(({ element }) => element));
const sort = () => {
  const key = ({ design, k }) => ORDERS[menu.value](design, k);
  grid.append(...[...cards].sort((a, b) => key(a) - key(b) || a.k - b.k).map(({ element }) => element));
};
const menu = html("select", { onchange: sort }, ...Object.keys(ORDERS).map((name) => html("option", {}, name)));
let isPlaying = !prefersStill;
const toggle = html("button", { onclick: () => (toggle.textContent = (isPlaying = !isPlaying) ? "Pause" : "Play") });
toggle.textContent = isPlaying ? "Pause" : "Play";
document.body.append(
  html("h1", {}, `Designs by ${DATA.method}`),
  ...[DATA.complete ? "These are all." : "There may be others.", ...DATA.notes].map((note) => html("p", { class: "faint" }, note)),
  html("div", { class: "row" }, toggle, html("label", {}, "Sort by ", menu)),
  grid,
);

const staged = cards.filter(({ stage }) => stage);
for (const { design, stage } of staged) {
  stage.marks = design.marks.length ? design.marks : DATA.guides.flat();
  stage.load(design.parts, design.track);
}
(function tick(time) {
  const visible = staged.filter(({ element }) => Math.abs(element.getBoundingClientRect().top) < innerHeight);
  for (const { stage } of isPlaying ? visible : []) stage.show(frameAt(time / 600, stage.count, false));
  requestAnimationFrame(tick);
})(0);
