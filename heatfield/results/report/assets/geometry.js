// The geometry of the 3D view: copies, clipping and picking. It knows nothing of the page.
"use strict";

// Undoes _packed in view_data.py.
async function unpacked(text, Type) {
  const bytes = Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const count = planes.length / 4;
  const numbers = new Uint8Array(planes.length);
  for (let byte = 0; byte < 4; byte++) {
    for (let i = 0; i < count; i++) numbers[4 * i + byte] = planes[byte * count + i];
  }
  return new Type(numbers.buffer);
}

const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];

// The points of one copy of a part, moved away from z = 0 by `shift`.
function placed(points, matrix, shift) {
  const moved = new Float32Array(points.length);
  for (let i = 0; i < points.length; i += 3) {
    for (let row = 0; row < 3; row++) {
      moved[i + row] =
        matrix[3 * row] * points[i] + matrix[3 * row + 1] * points[i + 1] + matrix[3 * row + 2] * points[i + 2];
    }
    moved[i + 2] += shift * Math.sign(moved[i + 2]);
  }
  return moved;
}

// The triangles and lines to draw. A plane is {axis, side, level}, and removes what lies to that side of the level.
class Drawing {
  constructor(plane) {
    Object.assign(this, { plane, points: [], values: [], triangles: [], lines: [], parts: [] });
  }

  add(part, points, values) {
    const { plane } = this;
    const numbers = new Int32Array(values.length).fill(-1);
    const heights = values.map((_, i) => (plane ? plane.side * (points[3 * i + plane.axis] - plane.level) : -1));
    const between = (a, b, share) => {
      for (let k = 0; k < 3; k++) this.points.push((1 - share) * points[3 * a + k] + share * points[3 * b + k]);
      return this.values.push((1 - share) * values[a] + share * values[b]) - 1;
    };
    const node = (a) => (numbers[a] < 0 ? (numbers[a] = between(a, a, 0)) : numbers[a]);
    const crossing = (a, b) => between(a, b, heights[a] / (heights[a] - heights[b]));
    const stays = (a) => heights[a] <= 0;
    const polygon = (corners) => {
      for (let k = 2; k < corners.length; k++) this.triangles.push(3, corners[0], corners[k - 1], corners[k]);
    };

    const { triangles, lines, tetrahedra } = part;
    for (let i = 0; i < triangles.length; i += 3) {
      const corners = [], rim = [];
      for (let k = 0; k < 3; k++) {
        const a = triangles[i + k], b = triangles[i + ((k + 1) % 3)];
        if (stays(a)) corners.push(node(a));
        if (stays(a) !== stays(b)) {
          corners.push(crossing(a, b));
          rim.push(corners.at(-1));
        }
      }
      polygon(corners);
      if (rim.length) this.lines.push(2, ...rim);
    }
    for (let i = 0; i < lines.length; i += 2) {
      const ends = [lines[i], lines[i + 1]];
      if (ends.some(stays)) this.lines.push(2, ...ends.map((a) => (stays(a) ? node(a) : crossing(...ends))));
    }
    for (let i = 0; plane && i < tetrahedra.length; i += 4) {
      const count = stays(tetrahedra[i]) + stays(tetrahedra[i + 1]) + stays(tetrahedra[i + 2]) + stays(tetrahedra[i + 3]);
      if (count % 4 === 0) continue;
      const corners = [...tetrahedra.subarray(i, i + 4)];
      const cut = corners.filter(stays).flatMap((a) => corners.filter((b) => !stays(b)).map((b) => crossing(a, b)));
      polygon(cut.length === 4 ? [cut[0], cut[1], cut[3], cut[2]] : cut);
    }
    this.parts.push({ name: part.name, end: this.triangles.length, lastLine: this.lines.length });
  }

  // What a line of sight meets, the nearest first. It runs against `eye`, through (x, y) along `right` and `up`.
  hits({ x, y, right, up, eye }) {
    const { points, values, triangles } = this;
    const u = this.along(right, x), v = this.along(up, y), found = [];
    for (let i = 0; i < triangles.length; i += 4) {
      const a = triangles[i + 1], b = triangles[i + 2], c = triangles[i + 3];
      const areaA = u[b] * v[c] - u[c] * v[b], areaB = u[c] * v[a] - u[a] * v[c], areaC = u[a] * v[b] - u[b] * v[a];
      const area = areaA + areaB + areaC;
      if (!area || areaA * area < 0 || areaB * area < 0 || areaC * area < 0) continue;
      const mixed = (read) => (areaA * read(a) + areaB * read(b) + areaC * read(c)) / area;
      const point = [0, 1, 2].map((k) => mixed((node) => points[3 * node + k]));
      const { name } = this.parts.find(({ end }) => i < end);
      found.push({ point, name, value: mixed((node) => values[node]), depth: -dot(point, eye) });
    }
    return found.sort((one, other) => one.depth - other.depth);
  }

  // The lines that pass within `reach` of it, the nearest first.
  passes({ x, y, right, up }, reach) {
    const { points, lines } = this;
    const u = this.along(right, x), v = this.along(up, y), found = [];
    for (let i = 0; i < lines.length; i += 3) {
      const a = lines[i + 1], b = lines[i + 2], du = u[b] - u[a], dv = v[b] - v[a];
      const share = Math.min(1, Math.max(0, -(u[a] * du + v[a] * dv) / (du * du + dv * dv)));
      const depth = Math.hypot(u[a] + share * du, v[a] + share * dv);
      if (!(depth <= reach)) continue;
      const point = [0, 1, 2].map((k) => (1 - share) * points[3 * a + k] + share * points[3 * b + k]);
      found.push({ point, depth, name: this.parts.find(({ lastLine }) => i < lastLine).name });
    }
    return found.sort((one, other) => one.depth - other.depth);
  }

  along(axis, offset) {
    const { points } = this;
    return Float64Array.from(this.values, (_, i) => dot(axis, [points[3 * i], points[3 * i + 1], points[3 * i + 2]]) - offset);
  }
}
