// Triangles for tubes, balls and faces in space, and vectors as [x, y, z].

export const along = (a, b, times = 1) => a.map((part, k) => part + times * b[k]);
export const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
export const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
const direction = (a) => (dot(a, a) ? a.map((part) => part / Math.hypot(...a)) : [1, 0, 0]);

// Its lists have the names that plotly's mesh3d gives them. `intensity` holds the number of each vertex's colour.
export class Mesh {
  lists = { x: [], y: [], z: [], intensity: [], i: [], j: [], k: [] };

  vertex(place, shade) {
    ["x", "y", "z"].forEach((axis, n) => this.lists[axis].push(place[n]));
    return this.lists.intensity.push(shade) - 1;
  }

  triangle(...vertices) {
    ["i", "j", "k"].forEach((list, n) => this.lists[list].push(vertices[n]));
  }

  face(corners, shade) {
    this.triangle(...corners.map((corner) => this.vertex(corner, shade)));
  }

  // The ends are surfaces of their own, so that their rims stay sharp.
  tube(start, end, radius, sides, shade) {
    const span = along(end, start, -1);
    const height = Math.hypot(...span);
    const surface = (heights, radii) => this.revolve(start, direction(span), heights, radii, sides, shade);
    surface([0, 0], [0, radius]);
    surface([0, height], [radius, radius]);
    surface([height, height], [radius, 0]);
  }

  ball(centre, radius, shade) {
    const angles = Array.from({ length: 9 }, (_, k) => (k * Math.PI) / 8);
    const [heights, radii] = [angles.map((a) => -radius * Math.cos(a)), angles.map((a) => radius * Math.sin(a))];
    this.revolve(centre, [0, 0, 1], heights, radii, 14, shade);
  }

  // The same surface as `_revolved` in space/sketch.py.
  revolve(origin, axis, heights, radii, sides, shade) {
    const across = direction(cross(axis[2] ** 2 < 0.8 ? [0, 0, 1] : [1, 0, 0], axis));
    const other = cross(axis, across);
    heights.forEach((height, ring) => {
      const [centre, first] = [along(origin, axis, height), this.lists.x.length];
      for (let side = 0; side < sides; side++) {
        const angle = (2 * Math.PI * (side + 0.5)) / sides;
        const place = along(along(centre, across, radii[ring] * Math.cos(angle)), other, radii[ring] * Math.sin(angle));
        const [here, next] = [this.vertex(place, shade), first + ((side + 1) % sides)];
        if (ring && radii[ring - 1]) this.triangle(here - sides, next - sides, next);
        if (ring && radii[ring]) this.triangle(here - sides, next, here);
      }
    });
  }
}
