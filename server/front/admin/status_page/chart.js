// A small time-series chart in SVG.

import { svg } from "./dom.js";
import { clock } from "./format.js";

const MARGIN = { left: 48, right: 6, top: 10, bottom: 20 };
const SHOW_SECONDS_BELOW_MS = 10 * 60_000;

// The least round number that is no less than `value`, and that has a round half.
function roundUp(value) {
  const unit = 10 ** Math.floor(Math.log10(value));
  return unit * [1, 2, 3, 4, 6, 8, 10].find((step) => step * unit >= value);
}

function scales(element, points, { top, limit }) {
  const { width, height } = element.getBoundingClientRect();
  const values = points.map((point) => point.value);
  const high = top ?? roundUp(Math.max(...values, points.at(-1).high ?? 0, 2 * (limit ?? 0)) || 1);
  const low = Math.min(...values) < 0 ? -roundUp(-Math.min(...values)) : 0;
  const [start, end] = [points[0].time, points.at(-1).time];
  const across = width - MARGIN.left - MARGIN.right;
  const down = height - MARGIN.top - MARGIN.bottom;
  return {
    low, high, start, end,
    x: (time) => MARGIN.left + (across * (time - start)) / (end - start),
    y: (value) => MARGIN.top + (down * (high - Math.min(value, high))) / (high - low),
  };
}

function axes({ low, high, start, end, x, y }, format) {
  const seconds = end - start < SHOW_SECONDS_BELOW_MS;
  const level = (value) => [
    svg("line", { class: "grid", x1: x(start), x2: x(end), y1: y(value), y2: y(value) }),
    svg("text", { x: x(start) - 6, y: y(value) + 4, "text-anchor": "end" }, format(value)),
  ];
  const moment = (time, anchor) =>
    svg("text", { x: x(time), y: y(low) + 16, "text-anchor": anchor }, clock(time, { seconds }));
  return [
    ...[low, low < 0 ? 0 : high / 2, high].flatMap(level),
    moment(start, "start"),
    moment(end, "end"),
  ];
}

// Draws `points`, each {time, value}, oldest first. The shading spans a point's `low` and `high`
// if it has them, or else reaches down to zero. `top` fixes the axis, and `limit` marks a budget.
export function drawChart(element, points, { format, top, limit }) {
  if (points.length < 2 || points[0].time === points.at(-1).time) {
    const middle = { x: "50%", y: "50%", "text-anchor": "middle" };
    element.replaceChildren(svg("text", middle, "No history yet"));
    return;
  }
  const scale = scales(element, points, { top, limit });
  const { start, end, x, y } = scale;
  const trace = (pick) => points.map((point) => `${x(point.time)},${y(pick(point))}`);
  const upper = trace((point) => point.high ?? point.value);
  const lower = trace((point) => point.low ?? 0).reverse();
  element.replaceChildren(
    ...axes(scale, format),
    svg("polygon", { class: "shade", points: [...upper, ...lower].join(" ") }),
    svg("polyline", { class: "line", points: trace((point) => point.value).join(" ") }),
    svg("circle", { class: "now", cx: x(end), cy: y(points.at(-1).value), r: 3.5 }),
  );
  if (limit) {
    element.append(
      svg("line", { class: "limit", x1: x(start), x2: x(end), y1: y(limit), y2: y(limit) }),
      svg("text", { class: "limit", x: x(end), y: y(limit) - 5, "text-anchor": "end" }, "budget"),
    );
  }
}
