// Where nodes are drawn. Pairs that meet often end up close, and one network always looks the same.

const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));
const SPRINGS_PER_NODE = 4;
const PAIR_BUDGET = 4e6;
const CLEARING_BUDGET = 1000;
const CLEARANCE = 0.07;

/** Keep each node's most frequent pairs. In a dense trace, all of them would be one blot. */
export function strongest(size, pairs, perNode) {
  const seen = new Array(size).fill(0);
  return pairs
    .toSorted((one, other) => other.rate - one.rate)
    .filter(({ a, b }) => Math.min(seen[a]++, seen[b]++) < perNode);
}

/** Return a point in the unit square for each node. */
export function layOut(size, pairs) {
  const points = Array.from({ length: size }, (_, at) => ({
    x: Math.sqrt(at + 0.5) * Math.cos(at * GOLDEN_ANGLE),
    y: Math.sqrt(at + 0.5) * Math.sin(at * GOLDEN_ANGLE),
  }));
  const springs = strongest(size, pairs, SPRINGS_PER_NODE);
  const rounds = Math.min(300, Math.floor(PAIR_BUDGET / size ** 2));
  for (let round = 0; round < rounds; round++) {
    relax(points, springs, Math.sqrt(size) * 0.3 * (1 - round / rounds));
  }
  for (const axis of ["x", "y"]) spread(points, axis);
  if (size * pairs.length <= CLEARING_BUDGET) clearLines(points, pairs);
  return points;
}

/** Nudge nodes off the lines of other pairs, where they would seem to be part of them. */
function clearLines(points, pairs) {
  const within = (share) => Math.max(0, Math.min(1, share));
  for (let round = 0; round < 40; round++) {
    for (const pair of pairs) {
      const [a, b] = [points[pair.a], points[pair.b]];
      const length = Math.hypot(b.x - a.x, b.y - a.y);
      const [x, y] = [(b.x - a.x) / length, (b.y - a.y) / length];
      for (const point of points) {
        const along = (point.x - a.x) * x + (point.y - a.y) * y;
        const aside = (point.y - a.y) * x - (point.x - a.x) * y;
        if (point === a || point === b || !(along > 0 && along < length)) continue;
        const nudge = Math.max(0, CLEARANCE - Math.abs(aside)) * (aside < 0 ? -0.1 : 0.1);
        point.x = within(point.x - y * nudge);
        point.y = within(point.y + x * nudge);
      }
    }
  }
}

/** Nodes repel, springs attract, and a pull to the middle keeps lone nodes in sight. */
function relax(points, springs, stride) {
  const forces = points.map(({ x, y }) => ({ x: -0.3 * x, y: -0.3 * y }));
  const push = (a, b, sprung) => {
    const x = points[a].x - points[b].x;
    const y = points[a].y - points[b].y;
    const square = x * x + y * y + 1e-6;
    const strength = sprung ? -0.25 * Math.sqrt(square) : 1 / square + 1 / (square * square);
    forces[a].x += x * strength;
    forces[a].y += y * strength;
    forces[b].x -= x * strength;
    forces[b].y -= y * strength;
  };
  for (let a = 0; a < points.length; a++) for (let b = 0; b < a; b++) push(a, b, false);
  for (const { a, b } of springs) push(a, b, true);
  forces.forEach(({ x, y }, at) => {
    const scale = Math.min(1, stride / Math.hypot(x, y));
    points[at].x += x * scale;
    points[at].y += y * scale;
  });
}

/** Blend position with rank, so that a few outliers do not squeeze the rest together. */
function spread(points, axis) {
  const order = points.toSorted((one, other) => one[axis] - other[axis]);
  const [low, high] = [order[0]?.[axis], order.at(-1)?.[axis]];
  order.forEach((point, rank) => {
    point[axis] = high > low ? ((point[axis] - low) / (high - low) + rank / (order.length - 1)) / 2 : 0.5;
  });
}
