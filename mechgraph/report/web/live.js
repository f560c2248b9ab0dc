// Tuning: each change goes to the solver. While one is being answered, only the latest of the next is kept.

const problem = html("p", { class: "wrong", id: "problem", role: "alert" });
const sliders = html("div");
let [current, waiting, isBusy, fields] = [DATA, null, false, new Map()];

function download() {
  const address = URL.createObjectURL(new Blob([current.file], { type: "application/toml" }));
  html("a", { href: address, download: current.filename }).click();
  URL.revokeObjectURL(address);
}

function makeSliders() {
  fields = new Map();
  sliders.replaceChildren(...current.parameters.map(({ name, value, low, high }) => {
    const oninput = (event) => Number.isFinite(event.target.valueAsNumber) && send({ set: [name, event.target.valueAsNumber] });
    const shared = { step: "any", value, "aria-label": name, oninput };
    fields.set(name, [html("input", { type: "range", min: low, max: high, ...shared }), html("input", { type: "number", ...shared })]);
    return html("div", { class: "row" }, html("span", { style: "min-width:6em" }, name), ...fields.get(name));
  }));
}

async function send(change) {
  waiting = change;
  if (isBusy) return;
  isBusy = true;
  try {
    while (waiting) {
      const body = JSON.stringify({ ...waiting, version: current.version });
      waiting = null;
      const response = await fetch("/change", { method: "POST", headers: { "Content-Type": "application/json" }, body });
      take(await response.json());
    }
  } catch {
    problem.textContent = "The solver does not answer. Start mechgraph view again.";
  }
  isBusy = false;
}

function take(answer) {
  if (answer.error) problem.textContent = answer.error;
  const isReloaded = answer.version !== current.version;
  current = { ...current, ...answer };
  if (!answer.tracks) return;
  problem.textContent = "";
  report.load(current, !isReloaded);
  if (isReloaded) makeSliders();
  for (const { name, value } of current.parameters)
    for (const field of fields.get(name) ?? []) if (field !== document.activeElement) field.value = shown(value, 8);
}

// A point is moved in the start pose, which is the one that the file draws.
report.grab = (point) => {
  report.hold(0);
  let place = report.stage.points.get(point)[0];
  return (step) => send({ move: [point, ...(place = plus(place, step))] });
};

document.body.classList.add("live");
report.extra.append(sliders, html("div", { class: "row" }, html("button", { onclick: download }, "Download the model")), problem);
makeSliders();
setInterval(() => isBusy || send({}), 700);
