// Places nodes so that their distances match the hops between them, by stress majorization.
// Nodes know no positions, so the map shows who hears whom and not where anybody is.

const ROUNDS = 120, STRETCH_MOST = 1.6;

// hops[i][j] for all pairs. Parts that no link joins lie a little beyond each other.
function hopCounts(names, links) {
  const index = new Map(names.map((name, i) => [name, i])), near = names.map(() => []);
  for (const {a, b} of links) {
    near[index.get(a)].push(index.get(b));
    near[index.get(b)].push(index.get(a));
  }
  const hops = names.map((_, start) => {
    const row = names.map(() => -1), queue = [start];
    row[start] = 0;
    for (const i of queue)
      for (const j of near[i])
        if (row[j] < 0) {
          row[j] = row[i] + 1;
          queue.push(j);
        }
    return row;
  });
  const apart = Math.max(...hops.map(row => Math.max(...row))) / 2 + 1.5;
  return hops.map(row => row.map(count => count < 0 ? apart : count));
}

// Classical scaling gives a start without folds: the two main eigenvectors, by power iteration.
function firstGuess(hops) {
  const mean = row => row.reduce((sum, x) => sum + x, 0) / row.length;
  const dot = (u, v) => u.reduce((sum, x, i) => sum + x * v[i], 0);
  const squares = hops.map(row => row.map(x => x * x)), means = squares.map(mean), all = mean(means);
  const matrix = squares.map((row, i) => row.map((x, j) => (means[i] + means[j] - all - x) / 2));
  const axes = [1, 2].map(axis => {
    let vector = hops.map((_, i) => Math.sin(axis + i * i * axis)), size = 0;
    for (let round = 0; round < 40; round++) {
      vector = matrix.map(row => dot(row, vector));
      size = Math.hypot(...vector);
      vector = vector.map(x => x / (size || 1));
    }
    matrix.forEach((row, i) => row.forEach((_, j) => row[j] -= size * vector[i] * vector[j]));
    return vector.map(x => x * Math.sqrt(size));
  });
  return hops.map((_, i) => nudged([axes[0][i], axes[1][i]], i));
}

// Nodes with the same neighbors would otherwise start on one spot, and never part.
function nudged([x, y], i) {
  return [x + 0.1 * Math.cos(2.4 * i), y + 0.1 * Math.sin(2.4 * i)];
}

function relax(points, hops, movable) {
  for (let round = 0; round < ROUNDS; round++)
    for (const i of movable) {
      let x = 0, y = 0, weights = 0;
      points.forEach((other, j) => {
        if (j === i) return;
        const dx = points[i][0] - other[0], dy = points[i][1] - other[1];
        const weight = 1 / hops[i][j] ** 2, push = hops[i][j] / (Math.sqrt(dx * dx + dy * dy) || 1);
        x += weight * (other[0] + push * dx);
        y += weight * (other[1] + push * dy);
        weights += weight;
      });
      if (weights) points[i] = [x / weights, y / weights];
    }
}

export function bounds(points) {
  const [xs, ys] = [0, 1].map(axis => points.map(point => point[axis]));
  const [left, top] = [Math.min(...xs), Math.min(...ys)];
  return {left, top, width: Math.max(...xs) - left, height: Math.max(...ys) - top};
}

// The scales along x and y at which points fill a frame, with a bounded distortion.
export function scales(box, width, height) {
  const x = width / Math.max(box.width, 0.01), y = height / Math.max(box.height, 0.01);
  return [Math.min(x, y * STRETCH_MOST), Math.min(y, x * STRETCH_MOST)];
}

// Turns the points to where they can be drawn largest, with the first toward the top left.
function turned(points, width, height) {
  let best = points, largest = 0;
  for (let degrees = 0; degrees < 180; degrees++) {
    const cos = Math.cos(degrees * Math.PI / 180), sin = Math.sin(degrees * Math.PI / 180);
    const tried = points.map(([x, y]) => [x * cos - y * sin, x * sin + y * cos]);
    const box = bounds(tried), size = Math.min(width / box.width, height / box.height) /
      (box.width + box.height);
    if (size > largest) [best, largest] = [tried, size];
  }
  const box = bounds(best);
  const flipX = best[0][0] > box.left + box.width / 2, flipY = best[0][1] > box.top + box.height / 2;
  return best.map(([x, y]) => [flipX ? -x : x, flipY ? -y : y]);
}

// Adds a point to the map `places` for each name that lacks one. No other point moves.
export function place(places, names, links, width, height) {
  const fresh = names.flatMap((name, i) => places.has(name) ? [] : [i]);
  if (!fresh.length) return;
  const hops = hopCounts(names, links);
  const known = names.flatMap((name, i) => places.has(name) ? [i] : []);
  const nearest = i => known.reduce((a, b) => hops[i][b] < hops[i][a] ? b : a);
  let points = !known.length ? firstGuess(hops)
    : names.map((name, i) => places.get(name) ?? nudged(places.get(names[nearest(i)]), i));
  relax(points, hops, fresh);
  if (!known.length) points = turned(points, width, height);
  for (const i of fresh) places.set(names[i], points[i]);
}
