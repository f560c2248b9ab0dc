// A mechanism in one frame of a track, in the field's usual symbols. It is drawn in pixels, so lines keep their width.

const INK = "var(--ink)";

function hull(points) {
  const sorted = [...points].sort((a, b) => a[0] - b[0] || a[1] - b[1]);
  const half = (way) => {
    const kept = [];
    for (const p of way) {
      while (kept.length > 1) {
        const [u, v] = [minus(kept.at(-1), kept.at(-2)), minus(p, kept.at(-1))];
        if (u[0] * v[1] - u[1] * v[0] > 0) break;
        kept.pop();
      }
      kept.push(p);
    }
    return kept.slice(0, -1);
  };
  return points.length < 3 ? points : [...half(sorted), ...half(sorted.reverse())];
}

class Stage {
  constructor() {
    [this.still, this.moving] = [svg("g"), svg("g")];
    this.element = svg("svg", { class: "stage", role: "img", "aria-label": "The mechanism" }, this.still, this.moving);
    this.overlays = new Set(["paths"]);
    this.marks = [];
    this.frame = 0;
    new ResizeObserver(() => this.track && this.fit()).observe(this.element);
  }

  load(parts, track, keepsView = false) {
    Object.assign(this, { parts, track, points: new Map(track.points), angles: new Map(track.angles) });
    this.paths = new Map(track.paths ?? track.points);
    this.count = track.count ?? track.points[0][1].length;
    this.frame = Math.min(this.frame, this.count - 1);
    const typical = (rows = []) => quantile(rows.flatMap(([, row]) => row.filter(isFinitePoint).map(length)), 0.9);
    this.typical = { velocities: typical(track.velocities), forces: typical(track.forces) };
    if (keepsView) this.draw();
    else this.fit();
  }

  fit() {
    const paths = this.parts.points.filter((point) => !this.parts.hidden.includes(point)).map((point) => this.paths.get(point));
    const all = [...paths, this.marks.map((mark) => mark.slice(0, 2))].flat();
    for (const [, axle, r] of this.parts.wheels)
      for (const centre of this.points.get(axle)) all.push(plus(centre, [r, r]), plus(centre, [-r, -r]));
    const [low, high] = [0, 1].map((share) => [0, 1].map((k) => quantile(all.map((p) => p[k]), share)));
    const { width, height } = this.element.getBoundingClientRect();
    this.middle = [width / 2, height / 2];
    this.centre = plus(low, minus(high, low), 0.5);
    this.scale = Math.max(Math.min((width - 70) / (high[0] - low[0]), (height - 70) / (high[1] - low[1]), 1e12), 1e-12);
    this.draw();
  }

  pixel = ([x, y]) => plus(this.middle, [x - this.centre[0], this.centre[1] - y], this.scale);
  world = ([x, y]) => plus(this.centre, [x - this.middle[0], this.middle[1] - y], 1 / this.scale);
  at = (point, frame = this.frame) => this.pixel(this.points.get(point)[frame]);

  zoom(factor, about = this.middle) {
    const fixed = this.world(about);
    this.scale *= factor;
    this.centre = plus(this.centre, minus(fixed, this.world(about)));
    this.draw();
  }

  pan([x, y]) {
    this.centre = plus(this.centre, [-x, y], 1 / this.scale);
    this.draw();
  }

  draw() {
    const shapes = [];
    if (this.overlays.has("tolerance band") && this.track.band) shapes.push(this.band());
    if (this.overlays.has("paths"))
      for (const [point, path] of this.paths) {
        const [link] = this.parts.links.find(([, own]) => own.includes(point));
        const stroke = this.parts.pins.includes(point) ? "var(--path)" : this.colourOf(link);
        shapes.push(this.curve(path, { stroke }, this.track.paths ? path.length : this.count));
      }
    for (const [x, y] of this.marks.map(this.pixel))
      shapes.push(svg("circle", { cx: x, cy: y, r: this.marks.length > 60 ? 1.2 : 3.5, fill: "var(--mark)" }));
    this.still.replaceChildren(...shapes);
    this.show(this.frame);
  }

  show(frame) {
    this.frame = frame;
    this.moving.replaceChildren(...this.wheels(), ...this.guides(), ...this.springs(), ...this.links(), ...this.extras(), ...this.pins());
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

  *wheels() {
    for (const [link, axle, radius] of this.parts.wheels) {
      const [r, angle] = [radius * this.scale, (-180 / Math.PI) * this.angles.get(link)[this.frame]];
      const tooth = (Math.PI * r) / Math.max(Math.round(r / 4), 6);
      const place = { transform: `translate(${listed([this.at(axle)])}) rotate(${angle})`, stroke: this.colourOf(link) };
      const teeth = { r, "stroke-width": 5, "stroke-dasharray": tooth, "stroke-linecap": "butt", opacity: 0.45 };
      yield svg("g", place, svg("circle", { r }), svg("circle", teeth), svg("path", { d: `M0,0H${r}`, opacity: 0.6 }));
    }
  }

  *guides() {
    for (const { point, along, link, guide } of this.parts.joints) {
      const [start, line] = [this.at(along[0]), unit(minus(this.at(along[1]), this.at(along[0])))];
      const travel = (name, k) => {
        const [step, own] = [minus(this.at(name, k), this.at(along[0], k)), unit(minus(this.at(along[1], k), this.at(along[0], k)))];
        return step[0] * own[0] + step[1] * own[1];
      };
      const travels = this.points.get(point).map((_, k) => travel(point, k));
      const [low, high] = [quantile(travels, 0) - 26, quantile(travels, 1) + 26];
      const [here, half] = [travel(point, this.frame), link ? 11 : 6];
      const group = svg("g", { transform: `translate(${listed([start])}) rotate(${(180 / Math.PI) * Math.atan2(line[1], line[0])})` });
      let rails = `M${low},${half}H${high}M${low},${-half}H${high}`;
      if (guide === this.parts.ground)
        for (let x = low + 6; x < Math.min(high, low + 6000); x += 9) rails += `M${x},${half}l-6,6`;
      group.append(svg("path", { d: rails, stroke: this.colourOf(guide) }));
      const block = { x: here - 18, y: -10, width: 36, height: 20, rx: 2, "fill-opacity": 0.3, "stroke-width": 2 };
      if (link) group.append(svg("rect", { ...block, fill: this.colourOf(link), stroke: this.colourOf(link) }));
      yield group;
    }
    for (const [base, tip] of this.parts.cylinders) {
      const spans = this.points.get(base).map((_, k) => length(minus(this.at(tip, k), this.at(base, k))));
      const barrel = plus(this.at(base), unit(minus(this.at(tip), this.at(base))), 0.7 * quantile(spans, 0));
      yield svg("polyline", { points: listed([this.at(base), this.at(tip)]), stroke: INK, "stroke-width": 3 });
      yield svg("polyline", { points: listed([this.at(base), barrel]), stroke: "var(--faint)", "stroke-width": 12 });
    }
  }

  *springs() {
    for (const [start, end] of this.parts.springs.map((ends) => ends.map((point) => this.at(point)))) {
      const [span, side] = [minus(end, start), turned(unit(minus(end, start)), Math.PI / 2)];
      const coils = [0, 1, -1, 1, -1, 1, -1, 1, -1, 0].map((way, k) => plus(plus(start, span, 0.23 + 0.06 * k), side, 6 * way));
      yield svg("polyline", { points: listed([start, ...coils, end]), stroke: INK, "stroke-width": 1.4 });
    }
  }

  *links() {
    for (const [link, points] of this.parts.links) {
      if (link === this.parts.ground) continue;
      const style = { stroke: this.colourOf(link), fill: this.colourOf(link), "fill-opacity": 0.16, "stroke-width": 4 };
      yield svg("polygon", { points: listed(hull(points.map((p) => this.at(p)))), ...style }, svg("title", {}, link));
    }
  }

  *extras() {
    const rows = (overlay, key) =>
      (this.overlays.has(overlay) ? (this.track[key] ?? []) : []).filter(([, row]) => isFinitePoint(row[this.frame]));
    for (const [key, stroke] of [["velocities", INK], ["forces", "var(--mark)"]])
      for (const [point, row] of rows(key, key)) {
        const [x, y] = row[this.frame];
        const tip = plus(this.at(point), [x, -y], Math.min(60 / (this.typical[key] || 1), 600 / length([x, y])));
        const barbs = [2.7, -2.7].map((angle) => plus(tip, turned(unit([x, -y]), angle), 9));
        if (length(minus(tip, this.at(point))) > 2)
          yield svg("polyline", { points: listed([this.at(point), tip, barbs[0], tip, barbs[1]]), stroke, "stroke-width": 1.6 });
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

  // A name stands on the side of its point that is clearest of links, and of the foot of a pivot.
  beside(point, hasFoot) {
    const others = this.parts.links.filter(([link, own]) => link !== this.parts.ground && own.includes(point)).flatMap(([, own]) => own);
    const taken = others.filter((other) => other !== point).map((other) => unit(minus(this.at(other), this.at(point))));
    if (hasFoot) taken.push([0, 1]);
    const room = (way) => Math.min(1, ...taken.map((other) => length(minus(way, other))));
    return [-1, -3, 1, 3, -2, 0, 4, 2].map((k) => turned([1, 0], (k * Math.PI) / 4)).reduce((a, b) => (room(b) > room(a) ? b : a));
  }

  *pins() {
    const fixed = new Map(this.parts.links).get(this.parts.ground);
    for (const point of this.parts.points) {
      const isPin = this.parts.pins.includes(point);
      const group = svg("g", { transform: `translate(${listed([this.at(point)])})`, stroke: INK, "data-point": point });
      const [x, y] = this.beside(point, isPin && fixed.includes(point));
      group.classList.toggle("hidden", this.parts.hidden.includes(point));
      if (isPin && fixed.includes(point))
        group.append(svg("path", { d: "M0,0L-10,17H10ZM-14,17H14M-9,17l-5,6m12,-6l-5,6m12,-6l-5,6m12,-6l-5,6" }));
      group.append(
        svg("circle", { r: 13, fill: "transparent", stroke: "none" }),
        svg("circle", { r: isPin ? 5 : 3, fill: isPin ? "var(--paper)" : INK, "stroke-width": 1.5 }),
        svg("text", { x: 12 * x, y: 4 + 16 * y, "text-anchor": x > 0.1 ? "start" : x < -0.1 ? "end" : "middle" }, point),
      );
      yield group;
    }
  }
}
