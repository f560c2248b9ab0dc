// The report: a stage with its controls, beside charts and events that follow it.

import { colour, DATA, frameAt, html, plus, prefersStill, shown } from "./elements.js";
import { SpatialStage } from "./space.js";
import { Stage } from "./stage.js";
import { Chart, graph } from "./charts.js";

const OVERLAYS = {
  paths: "points",
  names: "solids",
  "hinge axes": "solids",
  "screw axes": "screws",
  velocities: "velocities",
  "osculating circles": "circles",
  "instant centres": "centres",
  centrodes: "centres",
  forces: "forces",
  "tolerance band": "band",
  bodies: "stack",
};

class Report {
  constructor() {
    this.stage = DATA.tracks[0].solids ? new SpatialStage() : new Stage();
    this.isPlaying = !prefersStill;
    this.seconds = 0;
    this.button = html("button", { id: "play", onclick: () => this.play(!this.isPlaying) });
    const scrub = () => this.hold(Number(this.scrubber.value));
    this.scrubber = html("input", { id: "scrub", type: "range", min: 0, "aria-label": "Pose", oninput: scrub });
    this.reading = html("output");
    this.head = html("div");
    this.choices = html("div");
    this.side = html("div");
    const fit = html("button", { onclick: () => this.stage.fit() }, "Fit");
    const help = `${this.stage.help}, space to play, ← and → to step.`;
    const controls = html("div", { class: "row" }, this.button, this.scrubber, this.reading, fit);
    const left = html(
      "div",
      { class: "left" },
      this.stage.element,
      controls,
      this.choices,
      html("p", { class: "faint" }, help),
    );
    document.body.append(this.head, html("div", { class: "columns" }, left, this.side));
    this.listen();
    this.play(this.isPlaying);
    requestAnimationFrame((time) => this.tick(time));
  }

  load(data) {
    this.data = data;
    this.head.replaceChildren(
      html("h1", {}, data.name),
      ...data.summary.map((line) => html("p", { class: "faint" }, line)),
    );
    this.choose(0);
  }

  choose(number) {
    const [{ tracks, parts, structure }, stage] = [this.data, this.stage];
    const track = (this.track = tracks[number]);
    stage.load(parts, track);
    this.scrubber.max = stage.count - 1;

    const options = tracks.map((other, k) => html("option", { selected: k === number && "" }, other.title));
    const menu = html(
      "select",
      { "aria-label": "Motion", onchange: () => this.choose(menu.selectedIndex) },
      ...options,
    );
    const boxes = Object.entries(OVERLAYS)
      .filter(([, key]) => track[key]?.length ?? track[key])
      .map(([name]) => {
        const toggle = () => {
          if (!stage.overlays.delete(name)) stage.overlays.add(name);
          stage.draw();
        };
        return html(
          "label",
          {},
          html("input", { type: "checkbox", checked: stage.overlays.has(name) && "", onchange: toggle }),
          name,
        );
      });
    this.choices.replaceChildren(html("div", { class: "row" }, ...(tracks.length > 1 ? [menu] : []), ...boxes));

    const links = new Map(parts.links);
    const line = ([name, y], n) => ({
      name,
      x: track.inputs,
      y,
      count: stage.count,
      colour: links.has(name) ? stage.colourOf(name) : track.solids ? colour(links.size - 1 + n) : null,
    });
    this.charts = track.charts.map(
      ({ title, series }) => new Chart(title, track.drive, series.map(line), (_, k) => this.hold(k)),
    );
    this.compared = tracks.filter(
      (other) => other.outputs && other.drive === track.drive && other.output === track.output,
    );
    const curves = this.compared.map((other) => ({
      name: other.title,
      x: other.inputs,
      y: other.outputs,
      count: other.count,
    }));
    const jump = (n, k) => {
      if (this.compared[n] !== track) this.choose(tracks.indexOf(this.compared[n]));
      this.hold(k);
    };
    this.curves = curves.length ? new Chart(track.output, track.drive, curves, jump) : null;
    const charts = [this.curves, ...this.charts].filter(Boolean).map((chart) => chart.element);
    const notes = track.notes.map((note) => html("p", { class: "faint" }, note));
    this.side.replaceChildren(...notes, ...this.layers(), ...this.events(), ...charts, graph(parts, structure));
    this.show(stage.frame);
  }

  layers() {
    const { stack } = this.track;
    if (!stack) return [];
    const row = (...cells) => html("tr", {}, ...cells.map((cell) => html("td", {}, cell)));
    const link = (name) => html("span", { style: `color:${this.stage.colourOf(name)}` }, `${name} `);
    const levels = [...new Set(stack.bodies.map(([, layer]) => layer))].reverse();
    const rows = levels.map((level) =>
      row(
        String(level),
        html("span", {}, ...stack.bodies.filter(([, layer]) => layer === level).map(([name]) => link(name))),
      ),
    );
    const clashes = stack.clashes.map(({ text, frame }) =>
      html("p", {}, html("button", { class: "wrong", onclick: () => this.hold(frame) }, text)),
    );
    const head = html("tr", {}, html("th", {}, "Layer"), html("th", {}, "Links"));
    return [html("table", { id: "layers" }, head, ...rows, row("0", this.data.parts.ground)), ...clashes];
  }

  events() {
    const { events, inputs, outputs, drive, output } = this.track;
    const row = ({ kind, frame, near }) => {
      const button = html("button", { class: "event", onclick: () => this.hold(frame, near) }, kind.replace("-", " "));
      return html(
        "tr",
        {},
        ...[button, shown(inputs[frame], 6), shown(outputs[frame], 6)].map((cell) => html("td", {}, cell)),
      );
    };
    const head = html("tr", {}, ...["Event", drive, output].map((name) => html("th", {}, name)));
    return events.length ? [html("table", {}, head, ...events.map(row))] : [];
  }

  show(frame, near = frame) {
    this.stage.show(frame);
    this.scrubber.value = this.near = near;
    this.reading.textContent = this.track.drive ? `${this.track.drive} ${shown(this.track.inputs[frame], 6)}` : "";
    for (const chart of this.charts) chart.show(frame, near);
    this.curves?.show(frame, near, this.compared.indexOf(this.track));
  }

  hold(frame, near = frame) {
    this.play(false);
    this.seconds = (5 * near) / this.stage.count;
    this.show(frame, near);
  }

  play(isPlaying) {
    this.isPlaying = isPlaying;
    this.button.textContent = isPlaying ? "Pause" : "Play";
  }

  tick(time) {
    if (this.isPlaying && this.track) {
      this.seconds += Math.min((time - (this.last ?? time)) / 1000, 0.1);
      this.show(frameAt(this.seconds, this.stage.count, this.track.closed));
    }
    this.last = time;
    requestAnimationFrame((next) => this.tick(next));
  }

  listen() {
    const { stage } = this;
    stage.followPointer();
    addEventListener("keydown", (event) => {
      const target = /** @type {Element} */ (event.target);
      if (target.matches("input, select") || event.ctrlKey || event.metaKey || event.altKey) return;
      const arrow = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] }[event.key];
      if (arrow && event.shiftKey) stage.drag(plus([0, 0], arrow, 40));
      else if (arrow?.[0]) this.hold((this.near - arrow[0] + stage.count) % stage.count);
      else if (event.key === " " && !target.matches("button")) this.play(!this.isPlaying);
      else if ("+=-".includes(event.key)) stage.zoom(event.key === "-" ? 0.8 : 1.25);
      else if (event.key === "0") stage.fit();
      else return;
      event.preventDefault();
    });
  }
}

new Report().load(DATA);
