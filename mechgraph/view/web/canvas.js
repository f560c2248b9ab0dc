// The drawing board: the mechanism over a grid, a picture and the goal, with its dimensions and what is selected.

import { length, listed, minus, plus, shown, svg, turned, unit } from "../../report/web/elements.js";
import { arrow, Stage } from "../../report/web/stage.js";
import { store } from "./store.js";

const REACH = 13; // in pixels, of a click
const ACCENT = "var(--accent)";

function fromSegment(place, start, end) {
  const [along, offset] = [minus(end, start), minus(place, start)];
  const share = (along[0] * offset[0] + along[1] * offset[1]) / (length(along) ** 2 || 1);
  return length(minus(offset, plus([0, 0], along, Math.min(Math.max(share, 0), 1))));
}

function isInside([x, y], corners) {
  const crossings = corners.filter(([x1, y1], k) => {
    const [x2, y2] = corners.at(k - 1);
    return y1 > y !== y2 > y && x < x1 + ((y - y1) * (x2 - x1)) / (y2 - y1);
  });
  return crossings.length % 2 === 1;
}

class Canvas extends Stage {
  /** @type {{ point?: string, link?: string } | null} */ selected = null;
  /** @type {number[][]} What the tool in hand has marked so far, and then where the pointer is. */ pending = [];
  /** @type {Map<string, string>} */ pictures = new Map(store.recall("pictures") ?? []);
  isBoxing = false;
  snaps = true;

  constructor() {
    super();
    this.element.setAttribute("tabindex", "0");
    Object.assign(this, { centre: [3, 2], scale: 60, middle: [0, 0] });
  }

  resized() {
    const { width, height } = this.element.getBoundingClientRect();
    this.middle = [width / 2, height / 2];
    this.draw();
  }

  fit() {
    this.marks = [...store.work.path, ...store.work.poses.map((pose) => pose.slice(0, 2))];
    const hasExtent = this.track.marks.length + this.marks.length > 1;
    if (hasExtent) super.fit();
    this.marks = [];
    if (hasExtent) this.scale *= 0.85;
    else Object.assign(this, { centre: [3, 2], scale: 60 });
    this.resized();
  }

  // The grid's step is 1, 2 or 5 times a power of ten.
  get step() {
    const least = 22 / this.scale;
    return [1, 2, 5, 10].map((k) => k * 10 ** Math.floor(Math.log10(least))).find((size) => size >= least);
  }

  snapped(place) {
    const step = this.snaps ? this.step : this.step / 100;
    return place.map((value) => Number((Math.round(value / step) * step).toPrecision(12)));
  }

  /** @returns {import("./types.js").Spot} */
  spotAt(pixel) {
    const nearest = (items) => items.filter(([, gap]) => gap < REACH).sort((a, b) => a[1] - b[1])[0]?.[0];
    const point = nearest([...this.points.keys()].map((name) => [name, length(minus(this.at(name), pixel))]));
    if (point !== undefined) return { at: new Map(store.answer.places).get(point), point };
    const gaps = this.plates().map(([link, corners]) => {
      const gap = Math.min(...corners.map((corner, k) => fromSegment(pixel, corner, corners.at(k - 1))));
      return [link, isInside(pixel, corners) ? Math.min(gap, REACH - 1) : corners.length === 1 ? gap - 12 : gap * 1.5];
    });
    return { at: this.snapped(this.world(pixel)), link: nearest(gaps) };
  }

  /** @returns {[string, number[][]][]} */
  plates() {
    const titled = this.track.symbols.filter(({ title }) => title);
    return titled.map(({ link, corners }) => [link, corners.map(([point]) => this.at(point))]);
  }

  *behind() {
    const { picture, path, poses, regions } = store.work;
    if (picture && this.pictures.has(picture.id)) {
      const [x, y] = this.pixel([picture.x, picture.y + picture.width * picture.aspect]);
      const size = { width: picture.width * this.scale, height: picture.width * picture.aspect * this.scale };
      yield svg("image", { href: this.pictures.get(picture.id), x, y, ...size, opacity: 0.5 });
    }
    yield* this.grid();
    for (const [kind, corners] of regions) yield* this.box(kind, corners);
    const stroke = "var(--mark)";
    if (path.length)
      yield svg("polyline", {
        class: "goal",
        points: listed(path.map(this.pixel)),
        stroke,
        "stroke-width": 2,
        "stroke-dasharray": "2 5",
      });
    for (const [x, y] of path.length < 25 ? path.map(this.pixel) : [])
      yield svg("circle", { cx: x, cy: y, r: 3, fill: stroke });
    for (const [k, [x, y, angle]] of poses.entries()) {
      const from = this.pixel([x, y]);
      yield arrow(from, plus(from, turned([36, 0], (-angle * Math.PI) / 180)), stroke);
      yield svg("text", { x: from[0] - 12, y: from[1] + 14 }, String(k + 1));
    }
  }

  *grid() {
    const [[left, top], [right, bottom], step] = [
      this.world([0, 0]),
      this.world(plus(this.middle, this.middle)),
      this.step,
    ];
    const lines = (low, high) =>
      Array.from({ length: Math.floor((high - low) / step) + 1 }, (_, k) => Math.ceil(low / step) + k);
    const every = Math.ceil(60 / (step * this.scale)) > 2 ? 5 : 2;
    for (const k of lines(left, right)) {
      const [x] = this.pixel([k * step, 0]);
      yield svg("path", { d: `M${x},0V${2 * this.middle[1]}`, class: k ? "grid" : "axis" });
      if (k % every === 0 && x > 30)
        yield svg("text", { x: x + 3, y: 2 * this.middle[1] - 5, class: "faint" }, shown(k * step));
    }
    for (const k of lines(bottom, top)) {
      const [, y] = this.pixel([0, k * step]);
      yield svg("path", { d: `M0,${y}H${2 * this.middle[0]}`, class: k ? "grid" : "axis" });
      if (k % every === 0 && y > 16 && y < 2 * this.middle[1] - 20)
        yield svg("text", { x: 4, y: y - 3, class: "faint" }, shown(k * step));
    }
  }

  *box(kind, corners) {
    const [[x1, y1], [x2, y2]] = corners.map(this.pixel);
    const [x, y, shade] = [Math.min(x1, x2), Math.min(y1, y2), kind === "keep out" ? "var(--mark)" : "var(--c1)"];
    yield svg("rect", {
      x,
      y,
      width: Math.abs(x2 - x1),
      height: Math.abs(y2 - y1),
      stroke: shade,
      fill: shade,
      "fill-opacity": 0.08,
    });
    yield svg("text", { x: x + 5, y: y + 15 }, kind);
  }

  show(frame) {
    super.show(frame);
    this.moving.prepend(...this.highlights());
    this.moving.append(...this.dimensions(), ...this.signs(), ...this.preview());
  }

  *highlights() {
    const { loose, locked, moves } = store.answer;
    for (const [link, corners] of this.plates()) {
      const kind =
        link === this.selected?.link
          ? "selected"
          : loose.includes(link)
            ? "loose"
            : !moves && locked.includes(link) && "locked";
      if (kind) yield svg("path", { d: `M${listed(corners)}Z`, class: `halo ${kind}` }, svg("title", {}, kind));
    }
    if (this.points.has(this.selected?.point))
      yield svg("path", { d: `M${listed([this.at(this.selected.point)])}Z`, class: "halo selected point" });
  }

  // Typed lengths are always shown, and the selected link's others and its angle beside them.
  *dimensions() {
    const own = new Map(this.parts.links).get(this.selected?.link) ?? [];
    const typed = store.answer.lengths.filter(([a, b]) => this.points.has(a) && this.points.has(b));
    const isTyped = (a, b) => typed.some((ends) => ends.includes(a) && ends.includes(b));
    const drawn = own
      .slice(1)
      .filter((point, k) => !isTyped(own[k], point))
      .map((point) => [own[own.indexOf(point) - 1], point, null]);
    const places = new Map(store.answer.places);
    for (const [a, b, value] of [
      ...(typed.length > 12 ? typed.filter(([a, b]) => own.includes(a) && own.includes(b)) : typed),
      ...drawn,
    ]) {
      const size = shown(length(minus(places.get(b), places.get(a))));
      yield* this.dimension(a, b, typeof value === "string" ? `${value} = ${size}` : size, value === null);
    }
    if (own.length < 2 || this.selected.link === this.parts.ground) return;
    const [from, way] = [this.at(own[0]), unit(minus(this.at(own[1]), this.at(own[0])))];
    const angle = Math.atan2(-way[1], way[0]);
    yield svg("path", {
      d: `M${listed([from])}h44m-10,0A34,34 0 0 ${Number(angle < 0)} ${listed([plus(from, way, 34)])}`,
      class: "dimension",
    });
    const [x, y] = plus(from, turned([56, 0], -angle / 2));
    yield svg(
      "text",
      { x, y: y + 4, "text-anchor": "middle", class: "faint" },
      `${((angle * 180) / Math.PI).toFixed(1)}°`,
    );
  }

  // It stands on the side that faces away from its plate, or the mechanism, in the start pose, and keeps that side as it moves.
  outerSide(a, b) {
    const places = new Map(store.answer.places);
    const plate = this.parts.links.find(([, own]) => own.length > 2 && own.includes(a) && own.includes(b));
    const body = plate?.[1] ?? [...places.keys()];
    const middle = body.reduce((sum, point) => plus(sum, places.get(point), 1 / body.length), [0, 0]);
    const [along, inward] = [minus(places.get(b), places.get(a)), minus(middle, places.get(a))];
    return along[0] * inward[1] - along[1] * inward[0] > 0 ? 1 : -1;
  }

  *dimension(a, b, text, isFaint) {
    const [from, to] = [this.at(a), this.at(b)];
    const side = turned(unit(minus(to, from)), (this.outerSide(a, b) * Math.PI) / 2);
    const [start, end] = [from, to].map((place) => plus(place, side, 18));
    const tick = (place) => `M${listed([plus(place, side, -5), plus(place, side, 5)])}`;
    yield svg("path", { d: `M${listed([start, end])}${tick(start)}${tick(end)}`, class: "dimension" });
    const [x, y] = plus(plus(start, minus(end, start), 0.5), side, 9);
    const anchor = Math.abs(side[0]) < 0.4 ? "middle" : side[0] > 0 ? "start" : "end";
    yield svg("text", { x, y: y + 4, "text-anchor": anchor, class: isFaint && "faint" }, text);
  }

  // An arc for each input, an arrow for each load, and a disc for each mass.
  *signs() {
    const [{ inputs = [], loads = [], masses = {} }, links] = [store.work.model, new Map(this.parts.links)];
    for (const { link } of inputs.filter((row) => links.has(row.link))) {
      const at = (angle) => plus(this.at(links.get(link)[0]), turned([24, 0], -angle));
      yield svg("path", {
        d: `M${listed([at(0.2)])}A24,24 0 0 0 ${listed([at(1.4)])}`,
        stroke: ACCENT,
        "stroke-width": 1.8,
      });
      yield arrow(at(1.4), at(1.8), ACCENT);
    }
    for (const { point, force } of loads.filter(
      (row) => this.points.has(row.point) && row.force?.every?.(Number.isFinite),
    ))
      yield arrow(this.at(point), plus(this.at(point), unit([force[0], -force[1]]), 55), "var(--mark)");
    for (const [, corners] of this.plates().filter(([link]) => Object.hasOwn(masses, link))) {
      const [cx, cy] = corners.reduce((sum, corner) => plus(sum, corner, 1 / corners.length), [0, 0]);
      yield svg("circle", { cx, cy, r: 6, fill: "var(--faint)", stroke: "var(--paper)" });
    }
  }

  *preview() {
    const places = this.pending.map(this.pixel);
    if (!places.length) return;
    if (this.isBoxing) yield* this.box("", [this.pending[0], this.pending.at(-1)]);
    else yield svg("polyline", { points: listed(places), stroke: ACCENT, "stroke-width": 2 });
    const [[cx, cy], [dx, dy]] = [places.at(-1), minus(this.pending.at(-1), this.pending.at(-2) ?? [0, 0])];
    const words =
      places.length > 1
        ? `${shown(Math.hypot(dx, dy), 4)} at ${shown((Math.atan2(dy, dx) * 180) / Math.PI, 3)}°`
        : `${shown(dx)}, ${shown(dy)}`;
    yield svg("circle", { cx, cy, r: 4, fill: ACCENT });
    if (places.length < 6) yield svg("text", { x: cx + 12, y: cy + 20, class: "faint" }, words);
  }
}

export const canvas = new Canvas();
