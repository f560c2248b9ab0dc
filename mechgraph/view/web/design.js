// The search for designs that meet the sketched goal. Candidates appear as they are found, and a click opens one.

import { frameAt, html, prefersStill } from "../../report/web/elements.js";
import { Stage } from "../../report/web/stage.js";
import { ask, problem } from "./solver.js";
import { store } from "./store.js";
import { hand } from "./tools.js";

const SECONDS = 60;

class Designer {
  isRunning = false;
  version = null;
  /** @type {Stage[]} */ stages = [];
  links = html(
    "select",
    { "aria-label": "Most links" },
    ...[4, 6, 8].map((count) => html("option", { value: count, selected: count === 6 && "" }, `up to ${count} links`)),
  );
  turns = html("input", { type: "checkbox", checked: "" });
  pins = html("input", { type: "checkbox" });
  button = html(
    "button",
    { class: "main", onclick: () => (this.isRunning ? this.follow({ stop: true }) : this.start()) },
    "Find designs",
  );
  clear = html(
    "button",
    { onclick: () => store.amend(() => ({ path: [], poses: [], regions: [] })) },
    "Clear the goal",
  );
  state = html("p", { class: "faint", role: "status" });
  candidates = html("div", { id: "candidates" });
  element = html(
    "section",
    { hidden: "" },
    html("h2", {}, "Design"),
    html(
      "div",
      { class: "row" },
      this.links,
      html("label", {}, this.turns, "turns fully"),
      html("label", {}, this.pins, "pins only"),
    ),
    html("div", { class: "row" }, this.button, this.clear),
    this.state,
    this.candidates,
  );

  show() {
    const { path, poses, regions } = store.work;
    const hasGoal = path.length + poses.length + regions.length > 0 && !store.answer.track.solids;
    this.element.hidden = !(hasGoal || this.isRunning);
  }

  async start() {
    await store.queue;
    const { path, poses, regions, model } = store.work;
    const options = {
      links: Number(this.links.value),
      turns_fully: this.turns.checked,
      pins_only: this.pins.checked,
      seconds: SECONDS,
    };
    problem.textContent = "";
    const news = await ask("search", { path, poses, regions, units: model.units, ...options });
    if (!news) return;
    this.take(news);
    while (this.isRunning) {
      await new Promise((resolve) => setTimeout(resolve, 400));
      await this.follow({});
    }
  }

  async follow(options) {
    this.take((await ask("news", { version: this.version, ...options })) ?? { is_running: false });
  }

  take({ is_running: isRunning, version, designs, problem: trouble }) {
    Object.assign(this, { isRunning, version });
    this.button.textContent = isRunning ? "Stop" : "Find designs";
    if (designs) this.list(designs);
    const found = this.stages.length ? "Click a design to open it." : "";
    this.state.textContent = isRunning ? `Searching for up to ${SECONDS} seconds. ${found}` : trouble || found;
  }

  list(designs) {
    const marks = [...store.work.path, ...store.work.poses.map((pose) => pose.slice(0, 2))];
    this.stages = designs.map(() =>
      Object.assign(new Stage(), { marks: marks.filter((_, k) => k % Math.ceil(marks.length / 100) === 0) }),
    );
    const card = ({ name, misses, transmission_angle: angle, defects, model }, k) => {
      const open = () => {
        hand.take(hand.all[0]);
        store.open({ model });
      };
      const words = [`misses by ${misses}`, `transmission ${angle.toFixed(0)}°`, ...defects].join(", ");
      return html(
        "button",
        { class: "candidate", onclick: open },
        this.stages[k].element,
        html("strong", {}, name),
        html("span", { class: "faint" }, words),
      );
    };
    this.candidates.replaceChildren(...designs.map(card));
    this.stages.forEach((stage, k) =>
      stage.load(designs[k].parts, {
        ...designs[k].track,
        marks: designs[k].track.marks.map((mark) => ({ ...mark, label: "" })),
      }),
    );
  }

  tick(time) {
    for (const stage of prefersStill || this.element.hidden ? [] : this.stages) {
      const frame = frameAt(time / 600, stage.count, false);
      if (frame !== stage.frame) stage.show(frame);
    }
    requestAnimationFrame((next) => this.tick(next));
  }
}

export const designer = new Designer();
