// The panel of numbers: those of what is selected, and then the model's parameters and every row of its other tables.

import { html, length, minus, shown } from "../../report/web/elements.js";
import { canvas } from "./canvas.js";
import { store } from "./store.js";

// The keys that each kind of row is offered, beside those that it has.
const OFFERED = {
  inputs: ["start", "range"],
  sliders: ["range"],
  slots: ["range"],
  gears: ["ratio", "teeth"],
  cams: ["radius"],
  springs: ["stiffness", "rest"],
};
const NAMING = [
  "name",
  "link",
  "links",
  "joint",
  "point",
  "between",
  "along",
  "curve",
  "carrier",
  "pinion",
  "on",
  "coordinate",
  "drive",
];
const EXAMPLES = { range: "low, high", teeth: "20, 40", start: "as drawn" };

const asText = (value) =>
  value === undefined
    ? ""
    : Array.isArray(value) && !value.some((own) => typeof own !== "number")
      ? value.join(", ")
      : typeof value === "object"
        ? JSON.stringify(value)
        : String(value);

export function field(label, value, onText, attributes = {}) {
  const input = html("input", {
    value,
    "aria-label": label,
    spellcheck: "false",
    onchange: () => onText(input.value),
    ...attributes,
  });
  return html("label", { class: "field" }, html("span", {}, label), input);
}

const setting = (label, path, value, id = label) =>
  field(label, asText(value), (text) => store.change({ do: "set", path, text }), {
    placeholder: EXAMPLES[label] ?? "",
    "aria-label": id,
  });

// A slider and a number, which both set one key of the file.
export function sliderInputs(label, path, value, [min, max]) {
  const oninput = ({ target }) =>
    Number.isFinite(target.valueAsNumber) && store.slide(label, { do: "set", path, text: target.value });
  const shared = { step: "any", value, "aria-label": label, oninput, onblur: () => (store.gesture = null) };
  return [html("input", { type: "range", min, max, ...shared }), html("input", { type: "number", ...shared })];
}

export function showValue(inputs, value) {
  for (const input of inputs) if (input !== document.activeElement || !store.gesture) input.value = shown(value, 8);
}

export function removeSelected() {
  const name = canvas.selected?.point ?? canvas.selected?.link;
  if (name !== undefined) store.change({ do: "remove", name });
}

function naming(kind, name) {
  const rename = async (text) => {
    await store.change({ do: "rename", name, text });
    const isRenamed = ![...store.answer.places, ...store.answer.parts.links].some(([other]) => other === name);
    if (isRenamed) canvas.selected = { [kind]: text.trim() };
    inspector.show();
  };
  return [
    html(
      "div",
      { class: "row title" },
      html("h2", {}, kind === "point" ? "Point" : "Link"),
      html("button", { onclick: removeSelected }, "Delete"),
    ),
    field("Name", name, rename),
  ];
}

function ofPoint(point, place) {
  const move = (axis) => (text) =>
    store.change({
      do: "move",
      point,
      to: place.with(axis, text.trim() && Number.isFinite(Number(text)) ? Number(text) : text),
    });
  return [...naming("point", point), field("x", shown(place[0], 6), move(0)), field("y", shown(place[1], 6), move(1))];
}

function lengthsAmong(points, places) {
  const pairs = points.flatMap((b, k) =>
    points.slice(points.length > 4 ? Math.max(k - 2, 0) : 0, k).map((a) => [a, b]),
  );
  return pairs.map((ends) => {
    const typed = store.answer.lengths.find(([a, b]) => ends.includes(a) && ends.includes(b))?.[2];
    const value = typed ?? shown(length(minus(places.get(ends[0]), places.get(ends[1]))), 6);
    return field(`Length ${ends.join("-")}`, String(value), (text) => store.change({ do: "length", ends, text }));
  });
}

function ofLink(link, points, places) {
  const [dx, dy] = minus(places.get(points.at(points.length > 1 ? 1 : 0)), places.get(points[0]));
  const turn = (text) => store.change({ do: "angle", link, text });
  const angle = points.length > 1 ? [field("Angle (°)", shown((Math.atan2(dy, dx) * 180) / Math.PI, 6), turn)] : [];
  return [...naming("link", link), ...lengthsAmong(points, places), ...angle];
}

function* ofTables({ masses = {}, ...model }) {
  const titled = (title, remove) =>
    html(
      "div",
      { class: "row title" },
      html("h3", {}, title),
      html("button", { "aria-label": `Remove ${title}`, onclick: () => store.change(remove) }, "×"),
    );
  for (const [table, rows] of Object.entries(model).filter(
    ([, own]) => Array.isArray(own) && own[0]?.constructor === Object,
  ))
    for (const [number, row] of rows.entries()) {
      const title = `${table.replace(/(?<!gear)s$/, "")} ${NAMING.flatMap((key) => row[key] ?? [])
        .slice(0, 2)
        .join(", ")}`;
      const keys = [...new Set([...Object.keys(row), ...(OFFERED[table] ?? [])])].filter(
        (key) => !NAMING.includes(key) && asText(row[key]).length < 200,
      );
      yield titled(title, { do: "remove", table, number });
      yield* keys.map((key) => setting(key, [table, number, key], row[key], `${key} of ${title}`));
    }
  for (const [link, entry] of Object.entries(masses)) {
    yield titled(`mass of ${link}`, { do: "set", path: ["masses", link], text: "" });
    for (const [number, row] of [entry].flat().entries())
      for (const key of ["density", "mass", ...(row.mass === undefined ? [] : ["centre", "inertia"])])
        yield setting(
          key,
          ["masses", link, ...(Array.isArray(entry) ? [number] : []), key],
          row[key],
          `${key} of ${link}`,
        );
  }
}

// In space: a row of three fields for each point and each axis, and one for each length, as the file has them.
function* placeFields({ points = {}, axes = {}, lengths = {}, links = {} }) {
  const row = (name, path, label, place) => {
    const input = (value, k) =>
      html("input", {
        value,
        title: value,
        "aria-label": `${"xyz"[k]} of ${label}`,
        spellcheck: "false",
        onchange: ({ target }) => store.change({ do: "set", path: [...path, name, k], text: target.value }),
      });
    return html("div", { class: "field triple" }, html("span", {}, name), ...place.map(input));
  };
  const frames = Object.entries(links).filter(([, own]) => !Array.isArray(own));
  for (const [title, table, path, label] of [
    ["Points", points, ["points"], (name) => name],
    ...frames.map(([link, own]) => [`In the frame of ${link}`, own, ["links", link], (name) => `${name} in ${link}`]),
    ["Axes", axes, ["axes"], (name) => `the axis ${name}`],
  ]) {
    if (Object.keys(table).length) yield html("h2", {}, title);
    yield* Object.entries(table).map(([name, place]) => row(name, path, label(name), place));
  }
  if (Object.keys(lengths).length) yield html("h2", {}, "Lengths");
  yield* Object.entries(lengths).map(([key, value]) => setting(key, ["lengths", key], value, `Length ${key}`));
}

class Inspector {
  selection = html("div");
  parameters = html("div");
  tables = html("div");
  places = html("div");
  element = html("section", {}, this.parameters, this.places, this.tables);
  /** @type {Map<string, HTMLInputElement[]>} */ sliders = new Map();

  show(isNew = false) {
    const [{ model }, places, links] = [store.work, new Map(store.answer.places), new Map(store.answer.parts.links)];
    const [{ point, link } = {}, focused] = [canvas.selected ?? undefined, document.activeElement];
    const isTyping = focused instanceof HTMLInputElement && focused.value !== focused.defaultValue;
    this.selection.replaceChildren(
      ...(places.has(point)
        ? ofPoint(point, places.get(point))
        : links.has(link)
          ? ofLink(link, links.get(link), places)
          : []),
    );
    const own = ["name", "units", "output"].map((key) => setting(key, [key], model[key]));
    const gravity = model.gravity ? [setting("gravity", ["gravity"], model.gravity)] : [];
    this.tables.replaceChildren(html("h2", {}, "Model"), ...own, ...gravity, ...ofTables(model));
    this.places.replaceChildren(...(store.answer.track.solids ? placeFields(model) : []));
    this.showParameters(isNew);
    // The fields are new, so the one that had the focus is given it again.
    const heir = [this.selection, this.element]
      .flatMap((part) => [...part.querySelectorAll("input")])
      .find((input) => input.ariaLabel === focused?.ariaLabel);
    if (focused?.isConnected || !heir) return;
    if (isTyping && !focused.dataset.isSent) heir.value = focused.value;
    heir.focus();
  }

  showParameters(isNew) {
    const values = store.answer.parameters.filter(([, value]) => value !== null);
    if (isNew || values.map(([name]) => name).join() !== [...this.sliders.keys()].join()) {
      this.sliders = new Map(values.map(([name, value]) => [name, this.slider(name, value)]));
      const rows = [...this.sliders].map(([name, inputs]) =>
        html("div", { class: "row slider" }, html("span", {}, name), ...inputs),
      );
      this.parameters.replaceChildren(...(rows.length ? [html("h2", {}, "Parameters"), ...rows] : []));
    }
    for (const [name, value] of values) showValue(this.sliders.get(name), value);
  }

  slider(name, value) {
    const reach = Math.abs(value) || 1;
    return sliderInputs(name, ["parameters", name], value, [value - reach, value + reach]);
  }
}

export const inspector = new Inspector();
for (const part of [inspector.selection, inspector.element])
  part.addEventListener("change", ({ target }) => (target.dataset.isSent = "true"), true);
