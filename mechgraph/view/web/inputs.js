// The inputs of a mechanism in space. A slider sets where each starts, and its button plays it while the rest are held.

import { html } from "../../report/web/elements.js";
import { showValue, sliderInputs } from "./inspector.js";
import { readings } from "./readings.js";
import { store } from "./store.js";

class InputPanel {
  element = html("section", { hidden: "" });
  /** @type {{ button: HTMLElement, fields: HTMLInputElement[] }[]} */ rows = [];
  /** The names and ranges that the rows were made for. */ made = "";

  // The rows last through a change, so that a slider is not taken from under the pointer.
  show(isNew) {
    const { inputs = [], model } = store.answer;
    const wanted = JSON.stringify(inputs.map(({ name }, k) => [name, model.inputs[k].range]));
    if (isNew || wanted !== this.made) {
      this.made = wanted;
      this.rows = inputs.map((input, k) => this.row(input, k));
      const lines = this.rows.map(({ button, fields }) => html("div", { class: "row slider" }, button, ...fields));
      this.element.replaceChildren(html("h2", {}, "Inputs"), ...lines);
    }
    this.element.hidden = !inputs.length;
    inputs.forEach(({ start, is_played: isPlayed }, k) => {
      this.rows[k].button.setAttribute("aria-pressed", String(isPlayed));
      showValue(this.rows[k].fields, start);
    });
  }

  row({ name, label, start, range }, number) {
    const play = () =>
      store.enqueue(async () => {
        store.drive = number ? name : null;
        await store.refresh(false);
        readings.play(true);
      });
    const fields = sliderInputs(`Input ${name}`, ["inputs", number, "start"], start, range);
    fields[1].title = label;
    for (const field of fields) field.addEventListener("input", () => readings.play(false));
    return {
      button: html("button", { title: `Play ${name}`, "aria-label": `Play ${name}`, onclick: play }, name),
      fields,
    };
  }
}

export const inputPanel = new InputPanel();
