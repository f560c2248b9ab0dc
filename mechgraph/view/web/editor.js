// The editor's page: its layout, its keys, and the first visit.

import { DATA, html, plus } from "../../report/web/elements.js";
import { board, stageInUse } from "./board.js";
import { canvas } from "./canvas.js";
import { designer } from "./design.js";
import { fileControls, openBundled, openButton, pictureButton, pictureFields, save, watchFile } from "./files.js";
import { inputPanel } from "./inputs.js";
import { inspector, removeSelected } from "./inspector.js";
import { readings } from "./readings.js";
import { problem } from "./solver.js";
import { store } from "./store.js";
import { hand } from "./tools.js";

const FEATURED = [
  "crank_rocker",
  "slider_crank",
  "jansen",
  "geared_five_bar",
  "quick_return",
  "valve_train",
  "double_wishbone",
];

const heading = html("h1");
const savedState = html("span", { class: "faint", id: "saved" });
const undo = html("button", { title: "Ctrl+Z", onclick: () => store.step(-1) }, "Undo");
const redo = html("button", { title: "Ctrl+Shift+Z", onclick: () => store.step(1) }, "Redo");
const pictureBox = html("section");
const welcome = html(
  "section",
  { id: "welcome", hidden: "" },
  html("h2", {}, "Draw a four-bar"),
  html(
    "ol",
    {},
    ...[
      "Take Pivot, and click twice on the board.",
      "Take Bar, and click from one pivot, through two new points, to the other.",
      "Press Play. Then drag its points.",
    ].map((step) => html("li", {}, step)),
  ),
  html("p", {}, "Or take Path, sketch a curve, and press Find designs."),
  html("h2", {}, "Or open an example"),
  html(
    "div",
    { class: "row" },
    ...FEATURED.filter((name) => DATA.bundled.includes(name)).map((name) =>
      html("button", { onclick: () => openBundled(name) }, name.replaceAll("_", " ")),
    ),
  ),
);

function showWork(isNew) {
  const [{ track, places, moves }, { model, file, path, poses }] = [store.answer, store.work];
  const isSpatial = Boolean(track.solids);
  if (isNew || isSpatial) canvas.selected = null;
  if (isSpatial) hand.take(hand.all[0]);
  for (const element of [hand.element, hand.hint, pictureButton]) element.hidden = isSpatial;
  if (isNew) (isSpatial ? readings.panel : inspector.places).before(inspector.parameters);
  board.show(isNew);
  document.title = heading.textContent = model.name ?? file.name;
  savedState.textContent = !store.isSaved ? "not saved" : file.path ? "saved" : "";
  savedState.title = file.path ?? "";
  undo.disabled = store.cursor === 0;
  redo.disabled = store.cursor === store.steps.length - 1;
  welcome.hidden = isSpatial || moves || path.length + poses.length > 0 || places.length > 3;
  pictureBox.replaceChildren(...(isSpatial ? [] : pictureFields()));
  readings.show();
  inspector.show(isNew);
  inputPanel.show(isNew);
  designer.show();
}

function onKey(event) {
  const [key, isTyping] = [
    event.key.toLowerCase(),
    event.target.matches("input:not([type=range], [type=checkbox]), select, dialog *"),
  ];
  const withControl = {
    s: () => save(event.shiftKey),
    o: () => openButton.click(),
    z: () => store.step(event.shiftKey ? 1 : -1),
    y: () => store.step(1),
  };
  const hasOwnUndo = isTyping && "zy".includes(key) && event.target.value !== event.target.defaultValue;
  const arrow = { arrowleft: [1, 0], arrowright: [-1, 0], arrowup: [0, 1], arrowdown: [0, -1] }[key];
  const tool = !hand.element.hidden && hand.all.find((each) => each.key === key);
  const stage = stageInUse();
  if (!store.answer || event.altKey || document.querySelector("dialog")) return;
  if (event.ctrlKey || event.metaKey) {
    if (!Object.hasOwn(withControl, key) || hasOwnUndo) return;
    if (isTyping) event.target.blur();
    hand.take(hand.tool);
    withControl[key]();
  } else if (isTyping) return;
  else if (key === "escape") hand.take(hand.spots.length ? hand.tool : hand.all[0]);
  else if (key === "delete" || key === "backspace") removeSelected();
  else if (key === " " && !event.target.matches("button, input")) readings.button.click();
  else if (arrow && event.shiftKey) stage.drag(plus([0, 0], arrow, 40));
  else if (arrow?.[0]) readings.hold((readings.near - arrow[0] + stage.count) % stage.count);
  else if ("+=-".includes(key)) stage.zoom(key === "-" ? 0.8 : 1.25);
  else if (key === "0") stage.fit();
  else if (tool) hand.take(tool);
  else return;
  event.preventDefault();
}

document.body.className = "editor";
document.body.append(
  html("header", { class: "row" }, heading, savedState, html("span", { class: "gap" }), undo, redo, ...fileControls),
  hand.element,
  html(
    "main",
    {},
    readings.figures,
    board.element,
    readings.timeline,
    html("div", { class: "words" }, problem, readings.lacks, hand.hint, board.hint),
  ),
  html(
    "aside",
    {},
    welcome,
    designer.element,
    inspector.selection,
    inputPanel.element,
    readings.panel,
    inspector.element,
    pictureBox,
  ),
);
hand.onFrame = (frame) => readings.hold(frame);
hand.onSelect = () => inspector.show();
hand.take(hand.all[0]);
store.listeners.push(showWork);
addEventListener("keydown", onKey);
addEventListener("pagehide", () => store.remember("view", { centre: canvas.centre, scale: canvas.scale }));
store.begin();
readings.tick(0);
designer.tick(0);
setInterval(watchFile, 1000);
