// Line charts with a cursor, and the graph of links and joints.

import { colour, filled, html, listed, minus, plus, quantile, shown, svg, turned } from "./elements.js";
import { INK } from "./stage.js";

const [WIDTH, HEIGHT, LEFT, BELOW] = [520, 150, 46, 30];

export function ticks(low, high) {
  const rough = (high - low) / 6;
  const step = [1, 2, 5, 10].map((k) => k * 10 ** Math.floor(Math.log10(rough))).find((size) => size >= rough);
  return Array.from({ length: 7 }, (_, k) => (Math.ceil(low / step) + k) * step).filter((value) => value <= high);
}

// What is unbounded, as at a dead centre, is left to run off the chart.
function range(values) {
  const [least, low, high, most] = [0, 0.04, 0.96, 1].map((share) => quantile(values, share));
  const spread = high - low > 1e-6 * Math.abs(high) ? high - low : Math.abs(high) || 1;
  return [Math.max(least, low - spread) - 0.04 * spread, Math.min(most, high + spread) + 0.04 * spread];
}

// `lines` have a name, x and y. `choose(line, frame)` is called for the point that is clicked or dragged over.
export class Chart {
  constructor(title, across, lines, choose) {
    this.lines = lines;
    const [xs, ys] = ["x", "y"].map((axis) => range(lines.flatMap((line) => line[axis].slice(0, line.count))));
    this.place = (x, y) => [
      LEFT + ((WIDTH - LEFT) * (x - xs[0])) / (xs[1] - xs[0]),
      (HEIGHT - BELOW) * Math.min(Math.max((ys[1] - y) / (ys[1] - ys[0]), -0.02), 1.02),
    ];
    this.cursor = svg("g");
    const plot = svg("svg", {
      class: "chart",
      viewBox: `0 -5 ${WIDTH} ${HEIGHT + 8}`,
      role: "img",
      "aria-label": title,
    });
    const label = (x, y, anchor, text) => svg("text", { x, y, "text-anchor": anchor, class: "faint" }, text);
    for (const value of ticks(...ys)) {
      const [, y] = this.place(0, value);
      plot.append(
        svg("path", { d: `M${LEFT},${y}H${WIDTH}`, stroke: "var(--rule)" }),
        label(LEFT - 5, y + 4, "end", shown(value)),
      );
    }
    for (const value of ticks(...xs)) plot.append(label(this.place(value, 0)[0], HEIGHT - 16, "middle", shown(value)));
    plot.append(label(WIDTH, HEIGHT - 2, "end", across));
    lines.forEach((line, n) => {
      const isShown = (k) => line.y[k] !== null && line.y[k] >= ys[0] && line.y[k] <= ys[1];
      const step = (x, k) => (isShown(k) ? (k && isShown(k - 1) ? "L" : "M") + listed([this.place(x, line.y[k])]) : "");
      const steps = line.x.slice(0, line.count).map(step).join("");
      plot.append(svg("path", { d: steps, stroke: line.colour ?? colour(n), "stroke-width": 1.6 }));
    });
    plot.append(this.cursor);
    const pick = (event) => event.buttons && choose(...this.nearest(event, plot));
    filled(plot, { onpointerdown: pick, onpointermove: pick }, []);
    this.values = lines.map((line, n) => html("span", { style: `color:${line.colour ?? colour(n)}` }, line.name));
    this.element = html("section", {}, html("h2", {}, title), plot, html("div", { class: "legend" }, ...this.values));
  }

  nearest(event, plot) {
    const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(plot.getScreenCTM().inverse());
    let best = [Infinity, 0, 0];
    this.lines.forEach((line, n) => {
      for (let k = 0; k < line.count; k++) {
        const [dx, dy] = minus(this.place(line.x[k], line.y[k]), [x, y]);
        if (Math.hypot(dx, dy / 5) < best[0]) best = [Math.hypot(dx, dy / 5), n, k];
      }
    });
    return best.slice(1);
  }

  // An event's input may be whole turns from its track's, so the cursor stands at the frame `near` it.
  show(frame, near, only = null) {
    const marks = [];
    this.lines.forEach((line, n) => {
      if (only !== null && n !== only) return;
      const [cx, cy] = this.place(line.x[near], line.y[near]);
      if (!marks.length)
        marks.push(svg("path", { d: `M${cx},0V${HEIGHT - BELOW}`, stroke: "var(--faint)", class: "cursor" }));
      marks.push(svg("circle", { cx, cy, r: 3, fill: line.colour ?? colour(n) }));
      if (only === null) this.values[n].textContent = `${line.name} ${shown(line.y[frame], 4)}`;
    });
    this.cursor.replaceChildren(...marks);
  }
}

// Links stand round a circle in solving order, coloured by group. Pins are full lines, and slides dashed.
export function graph(parts, structure) {
  const groups = structure.groups;
  const names = [...new Set([parts.ground, ...groups.flatMap((group) => group.links), ...parts.links.map(([n]) => n)])];
  const links = names.filter((name) => new Map(parts.links).has(name));
  const place = (link) => {
    const [x, y] = turned([0, 1], (2 * Math.PI * links.indexOf(link)) / links.length);
    return [260 + 170 * x, 115 + 88 * y];
  };
  const plot = svg("svg", { viewBox: "0 0 520 235", role: "img", "aria-label": "The graph of links and joints" });
  const edge = (a, b, name, dashes) => {
    const [x, y] = plus(place(a), minus(place(b), place(a)), 0.42);
    plot.append(
      svg("polyline", { points: listed([place(a), place(b)]), stroke: "var(--path)", "stroke-dasharray": dashes }),
    );
    plot.append(svg("text", { x, y, class: "faint", "text-anchor": "middle" }, name));
  };
  const holders = (point) => parts.links.filter(([, own]) => own.includes(point)).map(([name]) => name);
  for (const pin of parts.pins) for (const other of holders(pin).slice(1)) edge(holders(pin)[0], other, pin, "none");
  for (const [guide, link, name] of parts.slides) edge(guide, link, name, "4 4");
  for (const link of links) {
    const [[cx, cy], k] = [place(link), groups.findIndex((group) => group.links.includes(link))];
    plot.append(svg("circle", { cx, cy, r: 7, fill: k < 0 ? INK : colour(k) }));
    plot.append(svg("text", { x: cx, y: cy + (cy > 115 ? 22 : -12), "text-anchor": "middle" }, link));
  }
  const key = groups.map((group, k) =>
    html("p", { style: `color:${colour(k)}` }, `${group.kind}: ${group.links.join(", ")}`),
  );
  const loops = structure.loops.map((loop) => html("p", { class: "equation" }, loop));
  return html("section", {}, html("h2", {}, "Groups and loops"), plot, ...key, ...loops);
}
