// What the mechanism does: its mobility and figures, the time line with its events, and the charts of any quantity.

import { Chart } from "../../report/web/charts.js";
import { frameAt, html, prefersStill, shown } from "../../report/web/elements.js";
import { stageInUse } from "./board.js";
import { ask } from "./solver.js";
import { store } from "./store.js";
import { hand } from "./tools.js";

class Readings {
  isPlaying = !prefersStill;
  seconds = 0;
  near = 0;
  /** @type {Chart[]} */ charts = [];
  figures = html("dl", { id: "readings" });
  lacks = html("p", { id: "lacks" });
  button = html("button", { id: "play", onclick: () => this.play(!(this.isPlaying && hand.isSelecting)) });
  scrubber = html("input", {
    id: "scrub",
    type: "range",
    min: 0,
    "aria-label": "Pose",
    oninput: ({ target }) => this.hold(Number(target.value)),
  });
  events = html("div", { class: "events" });
  reading = html("output");
  other = html(
    "button",
    { title: "Put the links together another way", onclick: () => store.change({ do: "assembly" }) },
    "Other assembly",
  );
  timeline = html(
    "div",
    { class: "row timeline" },
    this.button,
    html("div", { class: "line" }, this.events, this.scrubber),
    this.reading,
    this.other,
  );
  names = html("datalist", { id: "quantities" });
  quantity = html("input", {
    list: "quantities",
    "aria-label": "Quantity",
    spellcheck: "false",
    onchange: () => this.chart(),
  });
  plots = html("div");
  panel = html(
    "section",
    {},
    html("h2", {}, "Chart"),
    html("label", { class: "field" }, html("span", {}, "Quantity"), this.quantity, this.names),
    this.plots,
  );

  show() {
    const { mobility, readings, lacks, moves, track, places, parts } = store.answer;
    const figures = [["Mobility", track.solids && !moves ? "–" : String(mobility)], ...readings];
    this.figures.replaceChildren(
      ...figures.map(([name, value]) =>
        html("div", {}, html("dt", {}, name), html("dd", { "aria-label": name }, value)),
      ),
    );
    this.lacks.textContent = lacks.join(" ");
    for (const control of [this.button, this.scrubber, this.other]) control.disabled = !moves;
    this.scrubber.max = track.count - 1;
    const marker = ({ kind, frame, near }) => {
      const title = `${kind} at ${shown(track.inputs[frame], 6)}`;
      return html("button", {
        class: `event ${kind}`,
        title,
        "aria-label": title,
        style: `left:${(100 * near) / (track.count - 1)}%`,
        onclick: () => this.hold(frame, near),
      });
    };
    this.events.replaceChildren(...track.events.map(marker));
    const links = (track.solids ? track.angles : parts.links)
      .map((pair) => pair[0])
      .filter((name) => name !== parts.ground);
    const coordinates = ([name, place]) => place.map((_, k) => `${name}.${"xyz"[k]}`);
    this.names.replaceChildren(...[...links, ...places.flatMap(coordinates)].map((value) => html("option", { value })));
    this.quantity.placeholder = track.output ?? "";
    this.panel.hidden = !moves;
    this.other.hidden = Boolean(track.solids);
    this.goTo(track.home, track.near_home ?? 0);
    this.seconds = (5 * this.near) / track.count;
    clearTimeout(this.timer);
    if (moves) this.timer = setTimeout(() => this.chart(), 250); // not at every step of a drag
  }

  async chart() {
    const { model, track, moves } = store.answer;
    const answer =
      moves && (await ask("chart", { model, drive: store.drive, name: this.quantity.value.trim() || track.output }));
    if (track !== store.answer.track) return;
    const line = (y) => ({ name: "", x: track.inputs, y, count: track.count, colour: "var(--accent)" });
    this.charts = (answer?.charts ?? []).map(
      ({ title, values }) => new Chart(title, track.drive, [line(values)], (_, k) => this.hold(k)),
    );
    this.plots.replaceChildren(...this.charts.map(({ element }) => element));
    this.goTo(stageInUse().frame, this.near);
  }

  goTo(frame, near = frame) {
    const { track } = store.answer;
    stageInUse().show(frame);
    this.scrubber.value = this.near = near;
    this.reading.textContent = track.drive ? `${track.drive} ${shown(track.inputs[frame], 5)}` : "";
    for (const chart of this.charts) if (near < chart.lines[0].count) chart.show(near, near);
  }

  hold(frame, near = frame < stageInUse().count ? frame : (stageInUse().track.near_home ?? 0)) {
    this.isPlaying = false;
    this.seconds = (5 * near) / stageInUse().count;
    this.goTo(frame, near);
  }

  play(isPlaying) {
    this.isPlaying = isPlaying;
    if (isPlaying) hand.take(hand.all[0]);
  }

  // It stands still while a tool is in hand, and under the pointer, so that its parts can be clicked.
  tick(time) {
    const runs = this.isPlaying && hand.isSelecting && store.answer?.moves;
    if (runs && !hand.isOverMechanism && !store.gesture) {
      this.seconds += Math.min((time - (this.last ?? time)) / 1000, 0.1);
      this.goTo(frameAt(this.seconds, stageInUse().count, stageInUse().track.closed));
    }
    this.last = time;
    if (this.button.textContent !== (runs ? "Pause" : "Play")) this.button.textContent = runs ? "Pause" : "Play";
    requestAnimationFrame((next) => this.tick(next));
  }
}

export const readings = new Readings();
