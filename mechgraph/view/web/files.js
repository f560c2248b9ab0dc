// Opening, saving and exporting, and the picture to trace over.

import { DATA, html, shown } from "../../report/web/elements.js";
import { canvas } from "./canvas.js";
import { field } from "./inspector.js";
import { ask, OFFLINE, problem } from "./solver.js";
import { BLANK, store } from "./store.js";

const WIDEST_PICTURE = 1600; // in pixels, so that the browser can keep it

// Gives the text that was typed, or true if there was none to type, or null if it was cancelled.
function enquire(question, action, text = null) {
  return new Promise((resolve) => {
    const input =
      text === null ? null : html("input", { value: text, "aria-label": question, spellcheck: "false", required: "" });
    const cancel = html("button", { type: "button", onclick: () => dialog.close() }, "Cancel");
    const buttons = html("div", { class: "row" }, html("button", { value: "yes", class: "main" }, action), cancel);
    const dialog = html(
      "dialog",
      {},
      html("form", { method: "dialog" }, html("p", {}, question), ...(input ? [input] : []), buttons),
    );
    dialog.addEventListener("close", () => {
      dialog.remove();
      resolve(dialog.returnValue === "yes" ? (input?.value ?? true) : null);
    });
    document.body.append(dialog);
    dialog.showModal();
    input?.select();
  });
}

export async function save(asksName = false) {
  await store.queue;
  let known = store.work.file;
  const target =
    (!asksName && known.path) || (await enquire("Save the model as", "Save", known.path ?? `${known.name}.toml`));
  if (!target) return;
  await store.enqueue(async () => {
    let result = await ask("save", { document: store.work.model, target, known });
    while (result?.question && (await enquire(result.question, "Replace"))) {
      known = { ...known, path: result.path, stamp: result.stamp };
      result = await ask("save", { document: store.work.model, target, known });
    }
    if (result?.file) store.wasSaved(result, (await store.solve(result.model)) ?? store.answer);
  });
}

function download(name, content) {
  const address = URL.createObjectURL(new Blob([content]));
  html("a", { href: address, download: name }).click();
  URL.revokeObjectURL(address);
}

function exportAs(kind) {
  return store.enqueue(async () => {
    const { model, file } = store.work;
    const result = await (kind === "model" ? ask("text", { model, text: file.text }) : ask("export", { model, kind }));
    if (result?.data)
      download(
        `${file.name} ${kind.split(" ")[0]}.${result.ending}`,
        Uint8Array.from(atob(result.data), (letter) => letter.charCodeAt(0)),
      );
    else if (result) download(`${file.name}.toml`, result.text);
  });
}

export async function openBundled(source) {
  const found = await ask("open", { source });
  if (found) store.open(found);
}

function asAddress(file) {
  return new Promise((resolve) => {
    const reader = new FileReader();
    reader.addEventListener("load", () => resolve(String(reader.result)));
    reader.readAsDataURL(file);
  });
}

async function upload(file) {
  const found = await ask("upload", { name: file.name, data: (await asAddress(file)).split(",").at(-1) });
  if (found) store.open(found);
}

async function trace(file) {
  const image = Object.assign(new Image(), { src: await asAddress(file) });
  try {
    await image.decode();
  } catch {
    problem.textContent = "That is no picture that the browser can show.";
    return;
  }
  const [width, aspect] = [
    Math.min(image.naturalWidth || WIDEST_PICTURE, WIDEST_PICTURE),
    image.naturalHeight / image.naturalWidth || 1,
  ];
  const copy = html("canvas", { width, height: Math.round(width * aspect) });
  copy.getContext("2d").drawImage(image, 0, 0, copy.width, copy.height);
  const id = String(Date.now());
  canvas.pictures.set(id, copy.toDataURL("image/webp", 0.8));
  store.remember("pictures", [[id, canvas.pictures.get(id)]]);
  const size = Number(((1.6 * Math.min(canvas.middle[0], canvas.middle[1] / aspect)) / canvas.scale).toPrecision(2));
  const [x, y] = canvas.snapped([canvas.centre[0] - size / 2, canvas.centre[1] - (size * aspect) / 2]);
  store.amend(() => ({ picture: { id, x, y, width: size, aspect } }));
}

export function pictureFields() {
  const { picture } = store.work;
  if (!picture) return [];
  const change = (key) => (text) =>
    (key === "width" ? Number(text) > 0 : Number.isFinite(Number(text))) &&
    store.amend(() => ({ picture: { ...picture, [key]: Number(text) } }));
  const remove = html(
    "button",
    { "aria-label": "Remove the picture", onclick: () => store.amend(() => ({ picture: null })) },
    "×",
  );
  return [
    html("div", { class: "row title" }, html("h2", {}, "Picture"), remove),
    ...Object.entries({ x: "left", y: "bottom", width: "width" }).map(([key, label]) =>
      field(label, shown(picture[key]), change(key)),
    ),
  ];
}

// A file that changes on disk is read again, unless there are changes here that have not been saved.
export async function watchFile() {
  const { path, stamp } = store.work.file;
  if (store.waiting) return;
  if (!store.answer || problem.textContent === OFFLINE) await store.enqueue(() => store.refresh(!store.answer));
  else if (path && store.isSaved) {
    const now = (await ask("stamp", { path }))?.stamp;
    if (now && now !== stamp && stamp === store.work.file.stamp && !store.waiting) await openBundled(path);
  }
}

function chooser(label, take, accept = "") {
  const input = html("input", { type: "file", hidden: "", accept, "aria-label": label });
  input.addEventListener("change", () => input.files[0] && take(input.files[0]).finally(() => (input.value = "")));
  return [html("button", { onclick: () => input.click() }, label), input];
}

function menu(label, items, take) {
  const select = html(
    "select",
    { "aria-label": label },
    html("option", { value: "" }, label),
    ...items.map((item) => html("option", { value: item }, item.replaceAll("_", " "))),
  );
  select.addEventListener("change", () => {
    take(select.value);
    select.value = "";
    select.blur();
  });
  return select;
}

export const [openButton, openInput] = chooser("Open", upload);
export const [pictureButton, pictureInput] = chooser("Picture", trace, "image/*");
export const fileControls = [
  html("button", { onclick: () => store.open(BLANK) }, "New"),
  openButton,
  openInput,
  menu("Examples", DATA.bundled, openBundled),
  html("button", { onclick: () => save() }, "Save"),
  html("button", { onclick: () => save(true) }, "Save as"),
  menu("Export", ["model", ...DATA.exports], exportAs),
  pictureButton,
  pictureInput,
];
