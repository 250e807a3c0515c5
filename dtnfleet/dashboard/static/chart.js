// A small SVG chart of lines and dots, whose upright axis starts at zero.

import { hint, show } from "./dom.js";
import { brief, number } from "./words.js";

const [LEFT, RIGHT, TOP, BOTTOM] = [46, 22, 8, 18];
const SPIKE_SHARE = 0.15;

const label = (value) => (value < 1e5 ? number(value) : brief(value));

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

/** Return up to about `count` round values within a range, or past its end to `cover` it. */
export function ticks(least, most, count, cover = false) {
  const power = 10 ** Math.floor(Math.log10((most - least) / count));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= (most - least) / count);
  const [first, last] = [Math.ceil(least / step), (cover ? Math.ceil : Math.floor)(most / step)];
  return Array.from({ length: last - first + 1 }, (_, at) => (first + at) * step + 0);
}

/** Return the highest value that the lines need room for, if a brief spike may go off the scale. */
function usualTop(lines) {
  const tops = lines.map(({ points }) => {
    const held = points.map(([x, y], at) => ({ y, time: (points[at + 1]?.[0] ?? x) - x })).sort((a, b) => b.y - a.y);
    let spare = SPIKE_SHARE * held.reduce((sum, { time }) => sum + time, 0);
    return Math.max(held.find(({ time }) => (spare -= time) <= 0)?.y ?? 0, points.at(-1)?.[1] ?? 0);
  });
  return 1.25 * Math.max(...tops);
}

/**
 * Draw `lines` of `{style, points: [[x, y]], stepped}` and `dots` of `[x, y, title]`.
 * The axis across covers at least `period`. With nothing to draw, say `empty`.
 */
export function plot(frame, { lines = [], dots = [], unit = "", least = 0, period = [0, 0], cutsSpikes = false, empty }) {
  const { clientWidth: width, clientHeight: height } = frame;
  show(frame, [lines, dots, period, empty, width, height], () => {
    const known = lines.map((line) => ({ ...line, points: line.points.filter(([, y]) => y !== null) }));
    const all = [...known.flatMap(({ points }) => points), ...dots];
    if (!all.length) return [hint(empty)];
    const [left, last] = [period[0], Math.max(period[1], ...all.map(([x]) => x))];
    const right = last > left ? last : left + 1;
    const peak = Math.max(least, ...all.map(([, y]) => y));
    const usual = cutsSpikes ? usualTop(known) : 0;
    const levels = ticks(0, (usual && peak > 2 * usual ? usual : peak) || 1, 4, true);
    const top = levels.at(-1);
    const across = (x) => (LEFT + ((x - left) / (right - left)) * (width - LEFT - RIGHT)).toFixed(1);
    const up = (y) => Math.max(-1000, height - BOTTOM - (y / top) * (height - TOP - BOTTOM)).toFixed(1);
    const path = ({ style, points, stepped }) => {
      const moves = points.map(([x, y], at) => {
        if (at === 0) return `M${across(x)} ${up(y)}h0`;
        return stepped ? `H${across(x)}V${up(y)}` : `L${across(x)} ${up(y)}`;
      });
      return shape("path", { class: style, d: moves.join("") });
    };
    const parts = [
      ...levels.flatMap((y) => [
        shape("line", { x1: LEFT, x2: width - RIGHT, y1: up(y), y2: up(y) }),
        shape("text", { x: LEFT - 6, y: up(y), dy: 4, "text-anchor": "end" }, label(y)),
      ]),
      ...ticks(left, right, 4).map((x) =>
        shape("text", { x: across(x), y: height - 3, "text-anchor": "middle" }, label(x) + unit),
      ),
      ...known.map(path),
      ...(peak > top ? [shape("text", { x: width - RIGHT, y: TOP + 12, "text-anchor": "end" }, `a peak of ${label(peak)} is off the scale`)] : []),
      ...dots.map(([x, y, title]) =>
        shape("circle", { class: "blue", cx: across(x), cy: up(y), r: 3.5 }, shape("title", {}, title)),
      ),
    ];
    return [shape("svg", { role: "img", "aria-label": frame.previousElementSibling.textContent }, ...parts)];
  });
}
