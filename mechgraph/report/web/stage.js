// A scene in one frame of a track, with its overlays. It is drawn in pixels, so lines keep their width.

import { colour, filled, isFinitePoint, length, listed, minus, plus, quantile, svg, turned, unit } from "./elements.js";

export const INK = "var(--ink)";

export function arrow(from, to, stroke) {
  const barbs = [2.7, -2.7].map((angle) => plus(to, turned(unit(minus(to, from)), angle), 9));
  return svg("polyline", { points: listed([from, to, barbs[0], to, barbs[1]]), stroke, "stroke-width": 1.7 });
}

export class Stage {
  /** @type {import("./types.js").Parts} */ parts;
  /** @type {import("./types.js").Track} */ track;
  /** @type {Map<string, number[][]>} */ points;
  /** @type {Map<string, number[]>} */ angles;
  help = "Drag or arrow keys with Shift to pan, wheel or + and − to zoom, 0 to fit";

  constructor() {
    this.still = svg("g");
    this.moving = svg("g");
    this.element = svg("svg", { class: "stage", role: "img", "aria-label": "The mechanism" }, this.still, this.moving);
    this.overlays = new Set(["paths", "bodies"]);
    this.marks = [];
    this.frame = 0;
    new ResizeObserver(() => this.track && this.resized()).observe(this.element);
  }

  load(parts, track, keepsView = false) {
    Object.assign(this, { parts, track, points: new Map(track.points), angles: new Map(track.angles) });
    this.paths = new Map(track.paths ?? track.points);
    this.count = track.count ?? track.points[0][1].length;
    this.frame = Math.min(this.frame, this.count - 1);
    const typical = (rows = []) =>
      quantile(
        rows.flatMap(([, row]) => row.filter(isFinitePoint).map(length)),
        0.9,
      );
    this.typical = { velocities: typical(track.velocities), forces: typical(track.forces) };
    if (keepsView) this.draw();
    else this.fit();
  }

  resized() {
    this.fit();
  }

  fit() {
    const paths = this.track.marks.filter((mark) => !mark.is_hidden).map((mark) => this.paths.get(mark.point));
    const all = [...paths, this.marks.map((mark) => mark.slice(0, 2))].flat();
    for (const {
      corners: [[axle]],
      reach: r,
    } of this.track.symbols.filter((symbol) => symbol.reach))
      for (const centre of this.points.get(axle)) all.push(plus(centre, [r, r]), plus(centre, [-r, -r]));
    const [low, high] = [0, 1].map((share) =>
      [0, 1].map((k) =>
        quantile(
          all.map((p) => p[k]),
          share,
        ),
      ),
    );
    const { width, height } = this.element.getBoundingClientRect();
    this.middle = [width / 2, height / 2];
    this.centre = plus(low, minus(high, low), 0.5);
    this.scale = Math.max(Math.min((width - 70) / (high[0] - low[0]), (height - 70) / (high[1] - low[1]), 1e12), 1e-12);
    this.draw();
  }

  /** @type {(place: number[]) => number[]} */
  pixel = ([x, y]) => plus(this.middle, [x - this.centre[0], this.centre[1] - y], this.scale);
  /** @type {(pixel: number[]) => number[]} */
  world = ([x, y]) => plus(this.centre, [x - this.middle[0], this.middle[1] - y], 1 / this.scale);
  at = (point, frame = this.frame) => this.pixel(this.points.get(point)[frame]);

  zoom(factor, about = this.middle) {
    const fixed = this.world(about);
    this.scale *= factor;
    this.centre = plus(this.centre, minus(fixed, this.world(about)));
    this.draw();
  }

  /** @param {number[]} step */
  pan([x, y]) {
    this.centre = plus(this.centre, [-x, y], 1 / this.scale);
    this.draw();
  }

  /** @type {(step: number[], isShifted?: boolean) => void} */
  drag = (step) => this.pan(step);

  pixelOf(event) {
    const box = this.element.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  }

  wheel(event) {
    event.preventDefault();
    this.zoom(Math.exp(-event.deltaY / 600), this.pixelOf(event));
  }

  // One of the pointers has moved. If another is down, this zooms about it, and says so.
  pinch(pointers, from, to) {
    const other = [...pointers.values()].find((each) => each !== to);
    if (other) this.zoom(length(minus(to, other)) / (length(minus(from, other)) || 1), other);
    return Boolean(other);
  }

  // The pointer now drags the view, and the wheel or two fingers zoom it.
  followPointer() {
    const [element, pointers] = [this.element, new Map()];
    const release = (event) => pointers.delete(event.pointerId);
    filled(
      element,
      {
        tabindex: 0,
        onwheel: (event) => this.wheel(event),
        onpointerdown: (event) => {
          pointers.set(event.pointerId, this.pixelOf(event));
          element.setPointerCapture(event.pointerId);
        },
        onpointermove: (event) => {
          const [from, to] = [pointers.get(event.pointerId), this.pixelOf(event)];
          if (!from) return;
          pointers.set(event.pointerId, to);
          if (!this.pinch(pointers, from, to)) this.drag(minus(to, from), event.shiftKey);
        },
        onpointerup: release,
        onpointercancel: release,
      },
      [],
    );
  }

  draw() {
    const shapes = [];
    if (this.overlays.has("tolerance band") && this.track.band) shapes.push(this.band());
    if (this.overlays.has("paths"))
      for (const [point, path] of this.paths)
        shapes.push(this.curve(path, { stroke: this.pathColour(point) }, this.track.paths ? path.length : this.count));
    for (const [x, y] of this.marks.map(this.pixel))
      shapes.push(svg("circle", { cx: x, cy: y, r: this.marks.length > 24 ? 1.2 : 3.5, fill: "var(--mark)" }));
    this.still.replaceChildren(...this.behind(), ...shapes);
    this.show(this.frame);
  }

  /** @returns {Iterable<Element>} */
  behind() {
    return [];
  }

  show(frame) {
    this.frame = frame;
    this.moving.replaceChildren(
      ...this.bodies(),
      ...this.track.symbols.map(this.paint),
      ...this.extras(),
      ...this.track.marks.map(this.mark),
    );
  }

  // It breaks where it runs off to infinity.
  curve(path, style, count = this.count) {
    const own = path.slice(0, count);
    let [steps, last] = ["", null];
    for (const point of this.track.closed ? [...own, own[0]] : own) {
      const here = isFinitePoint(point) && length(this.pixel(point)) < 1e5 ? this.pixel(point) : null;
      if (here) steps += (last && length(minus(here, last)) < 4 * this.middle[0] ? "L" : "M") + listed([here]);
      last = here;
    }
    return svg("path", { d: steps, ...style });
  }

  // A round stroke as wide as a link makes its body from its hull.
  *bodies() {
    const { stack } = this.track;
    if (!stack || !this.overlays.has("bodies")) return;
    for (const [link, layer, corners] of stack.bodies) {
      const style = {
        fill: this.colourOf(link),
        stroke: this.colourOf(link),
        "stroke-width": stack.width * this.scale,
        opacity: 0.3,
      };
      yield svg(
        "path",
        { d: `M${listed(corners.map((point) => this.at(point)))}Z`, class: "body", ...style },
        svg("title", {}, `${link}, layer ${layer}`),
      );
    }
    const pins = stack.clashes.map(({ pin }) => pin);
    for (const pin of this.parts.pins) {
      const [cx, cy] = this.at(pin);
      yield svg("circle", {
        cx,
        cy,
        r: (stack.hole / 2) * this.scale,
        fill: pins.includes(pin) ? "var(--mark)" : "var(--faint)",
      });
    }
  }

  band() {
    const [point, widths] = this.track.band;
    const ellipse = ([rx, ry], k) => {
      const [cx, cy] = this.at(point, k);
      return svg("ellipse", { cx, cy, rx: rx * this.scale, ry: ry * this.scale });
    };
    return svg("g", { fill: "var(--mark)", opacity: 0.25 }, ...widths.map(ellipse));
  }

  colourOf(link) {
    const moving = this.parts.links.filter(([name]) => name !== this.parts.ground);
    return link === this.parts.ground ? INK : colour(moving.findIndex(([name]) => name === link));
  }

  pathColour(point) {
    const [link] = this.parts.links.find(([, own]) => own.includes(point)) ?? [this.parts.ground];
    return this.parts.pins.includes(point) ? "var(--path)" : this.colourOf(link);
  }

  // The same sum as `placed` in scene.py.
  paint = ({ corners, axis, link, width, fill, radius, title }) => {
    const here = (point) => this.points.get(point)[this.frame];
    const span = axis.length === 2 ? minus(here(axis[1]), here(axis[0])) : [1, 0];
    const angle = axis.length === 1 ? this.angles.get(axis[0])[this.frame] : Math.atan2(span[1], span[0]);
    const places = corners.map(([point, offset, pixels, share]) =>
      this.pixel(plus(plus(here(point), span, share), turned(plus(offset, pixels, 1 / this.scale), angle))),
    );
    const stroke = link === null ? INK : this.colourOf(link);
    const style = { stroke, "stroke-width": width, fill: stroke, "fill-opacity": fill };
    if (radius) return svg("circle", { cx: places[0][0], cy: places[0][1], r: radius * this.scale, ...style });
    return svg(
      fill ? "polygon" : "polyline",
      { points: listed(places), ...style },
      ...(title ? [svg("title", {}, title)] : []),
    );
  };

  /** A vector at a point, as it lies on the screen, at its own length. */
  onScreen(point, vector) {
    return [vector[0], -vector[1]];
  }

  *extras() {
    const rows = (overlay, key) =>
      (this.overlays.has(overlay) ? (this.track[key] ?? []) : []).filter(([, row]) => isFinitePoint(row[this.frame]));
    for (const [key, stroke] of [
      ["velocities", INK],
      ["forces", "var(--mark)"],
    ])
      for (const [point, row] of rows(key, key)) {
        const way = this.onScreen(point, row[this.frame]);
        const tip = plus(this.at(point), way, Math.min(60 / (this.typical[key] || 1), 600 / length(way)));
        if (length(minus(tip, this.at(point))) > 2) yield arrow(this.at(point), tip, stroke);
      }
    for (const [point, row] of rows("osculating circles", "circles")) {
      const [cx, cy] = this.pixel(row[this.frame]);
      const r = length(minus([cx, cy], this.at(point)));
      if (r < 1e5) yield svg("circle", { cx, cy, r, stroke: "var(--mark)", "stroke-dasharray": "5 5" });
    }
    for (const [link, row] of rows("instant centres", "centres")) {
      const style = { fill: this.colourOf(link), stroke: "var(--paper)" };
      yield svg("path", { d: `M${listed([this.pixel(row[this.frame])])}m0,-8l8,8l-8,8l-8,-8Z`, ...style });
    }
    for (const [link, row] of this.overlays.has("centrodes") ? (this.track.centres ?? []) : []) {
      const [origin, angles] = [this.points.get(new Map(this.parts.links).get(link)[0]), this.angles.get(link)];
      const carried = (centre, k) =>
        isFinitePoint(centre)
          ? plus(origin[this.frame], turned(minus(centre, origin[k]), angles[this.frame] - angles[k]))
          : centre;
      yield this.curve(row, { stroke: this.colourOf(link) });
      yield this.curve(row.map(carried), { stroke: this.colourOf(link), "stroke-dasharray": "5 4" });
    }
  }

  mark = ({ point, label, is_pin: isPin, is_hidden: isHidden, side: [x, y] }) =>
    svg(
      "g",
      {
        transform: `translate(${listed([this.at(point)])})`,
        stroke: INK,
        "data-point": point,
        class: isHidden && "hidden",
      },
      svg("circle", { r: 13, fill: "transparent", stroke: "none" }),
      svg("circle", { r: isPin ? 5 : 3, fill: isPin ? "var(--paper)" : INK, "stroke-width": 1.5 }),
      svg("text", { x: 12 * x, y: 4 - 16 * y, "text-anchor": x > 0.1 ? "start" : x < -0.1 ? "end" : "middle" }, label),
    );
}
