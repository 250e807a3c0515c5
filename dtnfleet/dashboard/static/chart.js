// A small SVG chart of lines and dots, with both axes starting at zero.

import { hint, show } from "./dom.js";
import { brief, number } from "./words.js";

const [LEFT, RIGHT, TOP, BOTTOM] = [46, 22, 8, 18];

const label = (value) => (value < 1e5 ? number(value) : brief(value));

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

/** Return round values from zero to about `most`, and past it if they must `cover` it. */
function ticks(most, cover) {
  const power = 10 ** Math.floor(Math.log10(most / 4));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= most / 4);
  const steps = (cover ? Math.ceil : Math.floor)(most / step);
  return Array.from({ length: steps + 1 }, (_, at) => at * step);
}

/**
 * Draw `lines` of `{style, points: [[x, y]], stepped}` and `dots` of `[x, y, title]`.
 * With nothing to draw, say `empty`.
 */
export function plot(frame, { lines = [], dots = [], unit = "", least = 0, empty }) {
  const { clientWidth: width, clientHeight: height } = frame;
  show(frame, [lines, dots, empty, width, height], () => {
    const known = lines.map((line) => ({ ...line, points: line.points.filter(([, y]) => y !== null) }));
    const all = [...known.flatMap(({ points }) => points), ...dots];
    if (!all.length) return [hint(empty)];
    const right = Math.max(...all.map(([x]) => x)) || 1;
    const levels = ticks(Math.max(least, ...all.map(([, y]) => y)) || 1, true);
    const across = (x) => (LEFT + (x / right) * (width - LEFT - RIGHT)).toFixed(1);
    const up = (y) => (height - BOTTOM - (y / levels.at(-1)) * (height - TOP - BOTTOM)).toFixed(1);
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
      ...ticks(right, false).map((x) =>
        shape("text", { x: across(x), y: height - 3, "text-anchor": "middle" }, label(x) + unit),
      ),
      ...known.map(path),
      ...dots.map(([x, y, title]) =>
        shape("circle", { class: "blue", cx: across(x), cy: up(y), r: 3.5 }, shape("title", {}, title)),
      ),
    ];
    return [shape("svg", { role: "img", "aria-label": frame.previousElementSibling.textContent }, ...parts)];
  });
}
