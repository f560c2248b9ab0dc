// The middle of the page: the drawing board for a planar mechanism, or the stage for one in space.

import { html } from "../../report/web/elements.js";
import { SpatialStage } from "../../report/web/space.js";
import { canvas } from "./canvas.js";
import { store } from "./store.js";

const space = new SpatialStage();
space.followPointer();

export const stageInUse = () => (store.answer?.track.solids ? space : canvas);

function checkbox(label, isChecked, take) {
  const onchange = ({ target }) => take(target.checked);
  return html("label", {}, html("input", { type: "checkbox", checked: isChecked && "", onchange }), label);
}

class Board {
  /** @type {typeof canvas | SpatialStage} */ stage = canvas;
  snap = checkbox("snap", true, (isChecked) => (canvas.snaps = isChecked));
  overlays = ["paths", "names", "hinge axes", "screw axes"].map((name) =>
    checkbox(name, space.overlays.has(name), (isChecked) => {
      space.overlays[isChecked ? "add" : "delete"](name);
      space.draw();
    }),
  );
  fit = html("button", { title: "0", onclick: () => this.stage.fit() }, "Fit");
  controls = html("div", { class: "row over" }, this.snap, this.fit);
  element = html("div", { class: "board" }, canvas.element, this.controls);
  hint = html("p", { class: "faint", hidden: "" }, `${space.help}. Links and joints are added in the file.`);

  show(isNew) {
    const [{ parts, track }, stage] = [store.answer, stageInUse()];
    const isSwapped = stage !== this.stage;
    if (isSwapped) {
      this.stage.element.replaceWith(stage.element);
      this.controls.replaceChildren(...(stage === space ? this.overlays : [this.snap]), this.fit);
      this.stage = stage;
    }
    this.hint.hidden = stage !== space;
    stage.frame = 0;
    const view = stage === canvas && !canvas.track && !isSwapped && store.cursor > 0 && store.recall("view");
    stage.load(parts, track, !isNew && !isSwapped);
    if (view) Object.assign(canvas, view).draw();
  }
}

export const board = new Board();
