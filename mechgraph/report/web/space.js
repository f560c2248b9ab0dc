// A scene in space, drawn by plotly. The camera is kept here, so it can be turned while the mechanism plays.
// Names never go to plotly, which would read them as markup: they are text in an SVG that lies over its picture.

import { html, listed, minus, svg } from "./elements.js";
import { along, cross, dot, Mesh } from "./meshes.js";
import { INK, Stage } from "./stage.js";

const FOCUS = 1 / Math.tan(Math.PI / 8); // plotly's camera sees 45° from top to bottom
const THINNEST = 0.3; // of the box's longest side: no other is shorter, so that its numbers have room
const SHADES = ["var(--steel)", "var(--ground)", ...Array.from({ length: 8 }, (_, k) => `var(--c${k})`)];
const byAxis = (parts) => ({ x: parts[0], y: parts[1], z: parts[2] });
const columns = (places) => byAxis([0, 1, 2].map((k) => places.map((place) => place?.[k] ?? null)));

export class SpatialStage extends Stage {
  help = "Drag or arrow keys with Shift to orbit, Shift and drag to pan, wheel or + and − to zoom, 0 to fit";
  plot = html("div");
  key = html("div", { class: "legend" });
  /** In degrees. */ azimuth = 0;
  /** In degrees. */ elevation = 0;
  /** From the eye to what it looks at. The box's diagonal is 1, and its middle is the origin. */ distance = 2;
  target = [0, 0, 0];
  isDue = false;
  /** The traces that are the same in every frame, and all those of the frame that was last drawn. */
  traces = { still: null, all: null };

  constructor() {
    super();
    this.element.removeAttribute("class");
    this.element = html("div", { class: "stage space" }, this.plot, this.element, this.key);
    this.overlays = new Set(["paths", "names", "hinge axes"]);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.track && this.draw());
  }

  load(parts, track, keepsView = false) {
    const corners = [...track.solids.box, ...this.marks, ...(keepsView ? this.reach : [])];
    this.reach = [Math.min, Math.max].map((end) => [0, 1, 2].map((k) => end(...corners.map((place) => place[k]))));
    const extents = along(this.reach[1], this.reach[0], -1);
    this.origin = along(this.reach[0], extents, 0.5);
    this.sides = extents.map((extent) => Math.max(extent, THINNEST * Math.max(...extents)));
    this.places = [...track.points.map(([, path]) => path), ...track.solids.places];
    this.parts = parts;
    const links = parts.links.map(([name]) => name).filter((name) => name !== parts.ground);
    this.key.replaceChildren(...links.map((name) => html("span", { style: `color:${this.colourOf(name)}` }, name)));
    super.load(parts, track, keepsView);
  }

  // The camera's angle is fixed from top to bottom, so the eye stands back as the stage grows narrow.
  resized() {
    const before = this.middle;
    this.measure();
    if (!Math.min(...before) || !Math.min(...this.middle)) return this.fit();
    const narrowness = (halves) => Math.max(halves[1] / halves[0], 1);
    this.distance *= narrowness(this.middle) / narrowness(before);
    this.request();
  }

  measure() {
    const { width, height } = this.element.getBoundingClientRect();
    this.middle = [width / 2, height / 2];
  }

  // The eye stands back until the whole box is in sight, with room for the numbers on its edges.
  fit() {
    this.measure();
    [this.azimuth, this.elevation] = this.track.solids.view;
    const [[right, up, toward], size] = [this.basis, Math.hypot(...this.sides)];
    const below = this.key.offsetHeight / 2;
    const [wide, tall] = [Math.max(this.middle[0] - 28, Math.min(this.middle[0], 200)), this.middle[1] - below].map(
      (half) => Math.max(half - 38, 20) / (FOCUS * this.middle[1] || 1),
    );
    const corners = [0, 1, 2, 3, 4, 5, 6, 7].map((n) =>
      this.sides.map((side, k) => (side / size) * (((n >> k) & 1) - 0.5)),
    );
    const needed = (at) => dot(at, toward) + Math.max(Math.abs(dot(at, right)) / wide, Math.abs(dot(at, up)) / tall);
    this.target = along([0, 0, 0], up, -0.04 - (0.6 * below) / (this.middle[1] || 1));
    this.distance = Math.max(...corners.map((corner) => needed(along(corner, this.target, -1))));
    this.draw();
  }

  /** The directions to the right, upward, and toward the eye. */
  get basis() {
    const [a, e] = [this.azimuth, this.elevation].map((degrees) => (degrees * Math.PI) / 180);
    const right = [-Math.sin(a), Math.cos(a), 0];
    const toward = [Math.cos(e) * Math.cos(a), Math.cos(e) * Math.sin(a), Math.sin(e)];
    return [right, cross(toward, right), toward];
  }

  /** How far a place is to the right of the eye, above it and ahead of it. */
  fromEye(place) {
    const inBox = along(place, this.origin, -1).map((part) => part / Math.hypot(...this.sides));
    const [x, y, nearer] = this.basis.map((way) => dot(along(inBox, this.target, -1), way));
    return [x, y, this.distance - nearer];
  }

  /** @type {(place: number[]) => number[]} */
  pixel = (place) => {
    const [x, y, ahead] = this.fromEye(place);
    const scale = (FOCUS * this.middle[1]) / Math.max(ahead, 1e-4);
    return [this.middle[0] + scale * x, this.middle[1] - scale * y];
  };

  onScreen(point, vector) {
    const [right, up] = this.basis;
    return [dot(vector, right), -dot(vector, up)];
  }

  zoom(factor) {
    this.distance = Math.min(Math.max(this.distance / factor, 0.1), 20);
    this.request();
  }

  /** @param {number[]} step */
  pan([x, y]) {
    const [[right, up], perPixel] = [this.basis, this.distance / (FOCUS * this.middle[1])];
    this.target = along(along(this.target, right, -x * perPixel), up, y * perPixel);
    this.request();
  }

  /** @type {(step: number[], isShifted?: boolean) => void} */
  drag = ([x, y], isShifted = false) => {
    if (isShifted) return this.pan([x, y]);
    this.azimuth -= 0.4 * x;
    this.elevation = Math.min(Math.max(this.elevation + 0.4 * y, -89), 89);
    this.request();
  };

  draw() {
    this.traces = { still: null, all: null };
    this.request();
  }

  show(frame) {
    if (frame === this.frame) return;
    this.frame = frame;
    this.traces.all = null;
    this.request();
  }

  // However many changes there are, it is drawn once before the screen is next painted.
  request() {
    if (!this.isDue) requestAnimationFrame(() => this.render());
    this.isDue = true;
  }

  render() {
    this.isDue = false;
    if (Math.min(...this.middle) < 10) return;
    this.traces.still ??= [...this.stillTraces()];
    this.traces.all ??= [...this.traces.still, ...this.movingTraces()];
    globalThis["Plotly"].react(this.plot, this.traces.all, this.layout(), { displayModeBar: false });
    this.moving.replaceChildren(
      ...this.screws(),
      ...this.extras(),
      ...(this.overlays.has("names") ? this.names() : []),
    );
  }

  // An axis may lie outside the box, where plotly would cut it off. A dotted line leads to it from its link.
  *screws() {
    const line = (start, end, style) => {
      const places = Array.from({ length: 25 }, (_, k) => along(start, along(end, start, -1), k / 24));
      const ahead = places.filter((place) => this.fromEye(place)[2] > 0.05);
      return svg("polyline", { points: listed(ahead.map(this.pixel)), ...style });
    };
    for (const [link, rows] of this.overlays.has("screw axes") ? (this.track.screws ?? []) : []) {
      const [[middle, start, end], stroke] = [rows[this.frame], this.colourOf(link)];
      yield line(middle, along(start, along(end, start, -1), 0.5), { stroke, "stroke-dasharray": "1 4" });
      yield line(start, end, { class: "screw", stroke, "stroke-width": 2, "stroke-dasharray": "14 5 1 5" });
    }
  }

  // Each stands on the side that faces away from the points near it.
  names() {
    const marks = this.track.marks.filter((mark) => !mark.is_hidden);
    const places = marks.map(({ point }) => this.at(point));
    return marks.map((mark, k) => {
      const gaps = places.map((other) => minus(places[k], other)).filter((gap) => Math.hypot(...gap) > 0);
      const push = gaps.reduce((sum, gap) => along(sum, gap, Math.hypot(...gap) ** -3), [1e-9, 0]);
      const [x, y] = push.map((part) => part / Math.hypot(...push));
      return this.mark({ ...mark, side: [1.3 * x, -1.25 * y] });
    });
  }

  /** Plotly needs a colour itself, and not the name of the style's variable. */
  resolved(variable) {
    return getComputedStyle(this.element).getPropertyValue(variable.slice(4, -1)).trim();
  }

  lines(pieces, colour, width) {
    const line = { color: this.resolved(colour), width };
    return { type: "scatter3d", mode: "lines", line, ...columns(pieces.flatMap((piece) => [...piece, null])) };
  }

  *stillTraces() {
    const paths = new Map();
    for (const [point, all] of this.overlays.has("paths") ? this.paths : []) {
      const [path, colour] = [this.track.paths ? all : all.slice(0, this.count), this.pathColour(point)];
      if (path.some((place) => String(place) !== String(path[0])))
        paths.set(colour, [...(paths.get(colour) ?? []), this.track.closed ? [...path, path[0]] : path]);
    }
    for (const [colour, pieces] of paths) yield this.lines(pieces, colour, 3);
    if (this.overlays.has("tolerance band") && this.track.band) {
      const [point, widths] = this.track.band;
      const arms = (half, n) =>
        [0, 1, 2].map((k) => [-1, 1].map((sign) => along(this.points.get(point)[n], [0, 0, 0].with(k, half[k]), sign)));
      yield this.lines(widths.flatMap(arms), "var(--mark)", 2);
    }
    const marker = { color: this.resolved("var(--mark)"), size: this.marks.length > 24 ? 1.5 : 3.5 };
    if (this.marks.length) yield { type: "scatter3d", mode: "markers", marker, ...columns(this.marks) };
  }

  *movingTraces() {
    const { tubes, balls, faces, axes } = this.track.solids;
    const here = (number) => this.places[number][this.frame] ?? this.places[number][0];
    const shade = (link) => (link === null ? 0 : link === this.parts.ground ? 1 : SHADES.indexOf(this.colourOf(link)));
    const [solid, skin] = [new Mesh(), new Mesh()];
    for (const [start, end, radius, link, sides] of tubes)
      solid.tube(here(start), here(end), radius, sides, shade(link));
    for (const [place, radius, link] of balls) solid.ball(here(place), radius, shade(link));
    for (const [corners, link] of faces) skin.face(corners.map(here), shade(link));

    const colorscale = SHADES.flatMap((name, k) =>
      [k, k + 0.9].map((at) => [at / (SHADES.length - 0.1), this.resolved(name)]),
    );
    const mesh = { type: "mesh3d", colorscale, cmin: -0.45, cmax: SHADES.length - 0.55, showscale: false };
    const lighting = { ambient: 0.62, diffuse: 0.6, specular: 0.25, roughness: 0.45, vertexnormalsepsilon: 0 };
    yield { ...mesh, ...solid.lists, lighting, lightposition: { x: -2000, y: 4000, z: 1000 } };
    if (faces.length) yield { ...mesh, ...skin.lists, opacity: 0.2, lighting: { ambient: 1, diffuse: 0, specular: 0 } };
    if (this.overlays.has("hinge axes") && axes.length)
      yield this.lines(
        axes.map((ends) => ends.map(here)),
        INK,
        2,
      );
  }

  layout() {
    const [faint, rule, size] = [
      this.resolved("var(--faint)"),
      this.resolved("var(--rule)"),
      Math.hypot(...this.sides),
    ];
    const isNarrow = this.middle[0] < 250;
    const unit = !isNarrow && /^[\p{L} ]+$/u.test(this.parts.units ?? "") ? ` (${this.parts.units})` : "";
    const axis = (name, k) => ({
      title: { text: name + unit, font: { size: 12 } },
      range: [-0.5, 0.5].map((share) => this.origin[k] + share * this.sides[k]),
      nticks: Math.round((isNarrow ? 6 : 9) * (this.sides[k] / size)) + 2,
      tickfont: { size: 11 },
      color: faint,
      gridcolor: rule,
      gridwidth: 2,
      showbackground: true,
      backgroundcolor: this.resolved(k === 2 ? "var(--floor)" : "var(--panel)"),
      tickangle: 0,
      zeroline: false,
    });
    const eye = along(this.target, this.basis[2], this.distance);
    return {
      width: 2 * this.middle[0],
      height: 2 * this.middle[1],
      margin: { l: 0, r: 0, t: 0, b: 0 },
      paper_bgcolor: this.resolved("var(--panel)"),
      font: { family: "system-ui, sans-serif" },
      showlegend: false,
      scene: {
        ...Object.fromEntries(["x", "y", "z"].map((name, k) => [`${name}axis`, axis(name, k)])),
        aspectmode: "manual",
        aspectratio: byAxis(this.sides.map((side) => side / size)),
        camera: { eye: byAxis(eye), center: byAxis(this.target), up: byAxis([0, 0, 1]) },
        hovermode: false,
      },
    };
  }
}
