// A quantity over the time of a drop.

import { BLUE, blank, clamp, figure, line, rateUnit, roundUp, text } from "./paint.js";

const LEFT = 38, RIGHT = 6, TOP = 18, BOTTOM = 16;

/** The share of the drop that lies left of a pointer. */
export function shareAt(canvas, event) {
  return clamp((event.offsetX - LEFT) / (canvas.clientWidth - LEFT - RIGHT), 0, 1);
}

/** `curves` are the values of each bin and their averages, in bit/s or in dB. */
export function drawChart(canvas, layout, moment, curves, marks_s, inDecibels = false) {
  const [pen, width, height] = blank(canvas), end_s = layout.times_s.at(-1);
  const known = curves.flatMap(curve => [...curve].filter(Number.isFinite));
  const least = Math.min(0, ...known), most = Math.max(inDecibels ? 5 : 1e3, ...known);
  const [size, unit] = inDecibels ? [1, "dB"] : rateUnit(most);
  const step = roundUp((most - least) / clamp((height - TOP - BOTTOM) / 18, 2, 6));
  const low = step * Math.floor(least / step), high = 1.05 * most;
  const x = s => LEFT + s / end_s * (width - LEFT - RIGHT);
  const y = value => height - BOTTOM - (value - low) / (high - low) * (height - TOP - BOTTOM);

  pen.fillStyle = "#ececec";
  pen.fillRect(LEFT, TOP, x(layout.warmup_s) - LEFT, y(low) - TOP);
  for (let value = low; value <= high; value += step) {
    line(pen, value === low ? "#999" : "#e0e3e7", 1, [[LEFT, y(value)], [x(end_s), y(value)]]);
    text(pen, figure(value / size), LEFT - 5, y(value), "right");
  }
  text(pen, unit, LEFT - 3, 5, "right");
  const step_s = roundUp(end_s * 55 / (width - LEFT));
  for (let n = 0; x(n * step_s) < width - 12; n++) {
    text(pen, `${figure(n * step_s)} s`, x(n * step_s), height - 6, "center");
  }
  const sparse = marks_s.length < width / 6;
  for (const s of marks_s) {
    if (sparse) line(pen, "#e69f0045", 1, [[x(s), TOP], [x(s), y(low)]]);
    pen.fillStyle = "#e69f00";
    pen.fill(new Path2D(`M${x(s)} ${TOP} l-3 -6 h6 z`));
  }
  const points = curve => Array.from(curve, (value, n) => [x(layout.times_s[n]), y(value)]);
  line(pen, "#9cc8e2", 1, points(curves[0]));
  line(pen, BLUE, 1.8, points(curves[1]));
  const now = x(layout.times_s[moment]);
  line(pen, "#1a1a1a", 1.2, [[now, TOP], [now, y(low)]]);
}
