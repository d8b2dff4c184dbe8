// Canvases with axes and traces.

import { brief } from "./dom.js";
import { extent, roundStep } from "./numbers.js";
import { state, watch } from "./state.js";

export const INK = "#1c2733";
export const GREY = "#66727f";
export const FAINT = "#e6eaee";
export const BLUE = "#0072b2";
export const ORANGE = "#d55e00";

const NEAR_PX = 40;

function prepare(canvas, width, height) {
  const [across, down] = [width, height].map((side) => Math.round(side * devicePixelRatio));
  if (canvas.width !== across || canvas.height !== down) [canvas.width, canvas.height] = [across, down];
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  return Object.assign(pen, { font: "11px system-ui, sans-serif", textBaseline: "middle", lineJoin: "bevel" });
}

/**
 * Keep a canvas drawn. `draw(pen, width, height)` returns its axes, which become `view.axes`.
 * Its picture is kept, so that `over(pen, axes)` alone runs when only one of `overKeys` changes.
 */
export function chart(canvas, keys, draw, overKeys = [], over = () => {}) {
  const view = { axes: null };
  const kept = document.createElement("canvas");
  let [size, stale] = ["", false];
  const waits = () => {
    const { top, bottom } = canvas.getBoundingClientRect();
    stale = Boolean(state.drawOnlySeen) && (bottom < -NEAR_PX || top > innerHeight + NEAR_PX);
    return stale;
  };
  const finish = () => {
    const { clientWidth: width, clientHeight: height } = canvas;
    if (!view.axes || !width || stale) return;
    const pen = prepare(canvas, width, height);
    pen.drawImage(kept, 0, 0, width, height);
    over(pen, view.axes);
  };
  const redraw = () => {
    const { clientWidth: width, clientHeight: height } = canvas;
    size = `${width} ${height}`;
    if (width && !waits()) view.axes = draw(prepare(kept, width, height), width, height);
    finish();
  };
  // For a download, with another pen.
  canvas.paint = (pen, ...sides) => over(pen, draw(pen, ...sides));
  new ResizeObserver(() => size === `${canvas.clientWidth} ${canvas.clientHeight}` || redraw()).observe(canvas);
  new IntersectionObserver(() => stale && redraw(), { rootMargin: `${NEAR_PX / 2}px` }).observe(canvas);
  watch(overKeys, finish);
  watch(keys, redraw);
  return view;
}

export function scales([left, top, right, bottom], x, y) {
  return {
    left,
    top,
    right,
    bottom,
    px: (value) => left + ((value - x[0]) / (x[1] - x[0])) * (right - left),
    py: (value) => bottom - ((value - y[0]) / (y[1] - y[0])) * (bottom - top),
    xAt: (pixel) => x[0] + ((pixel - left) / (right - left)) * (x[1] - x[0]),
    yAt: (pixel) => y[0] + ((bottom - pixel) / (bottom - top)) * (y[1] - y[0]),
  };
}

/** A range that holds these rows and zero, with some room. */
export function roomFor(rows) {
  const [low, high] = extent([extent(rows), [0]]);
  const room = 0.08 * (high - low) || 1;
  return [low - room, high + room];
}

function ticks([low, high], count) {
  const step = roundStep(high - low, Math.max(count, 2));
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, place) => (first + place) * step);
}

/** Grid, ticks and labels. An axis without a label gets no ticks. */
export function drawAxes(pen, box, x, y, xLabel, yLabel) {
  const axes = scales(box, x, y);
  const { left, top, right, bottom } = axes;
  for (const value of xLabel ? ticks(x, (right - left) / 45) : []) {
    line(pen, [axes.px(value), top, axes.px(value), bottom], FAINT);
    write(pen, String(Number(value.toPrecision(8))).replace("-", "−"), axes.px(value), bottom + 10);
  }
  for (const value of yLabel ? ticks(y, (bottom - top) / 24) : []) {
    line(pen, [left, axes.py(value), right, axes.py(value)], value ? FAINT : "#c3cbd3");
    write(pen, Math.abs(value) < 1000 ? brief(value) : String(value), left - 5, axes.py(value), "right");
  }
  if (xLabel) write(pen, xLabel, (left + right) / 2, bottom + 24);
  if (yLabel) {
    pen.save();
    pen.rotate(-Math.PI / 2);
    write(pen, yLabel, -(top + bottom) / 2, 7);
    pen.restore();
  }
  return axes;
}

export function write(pen, text, x, y, textAlign = "center", fillStyle = GREY) {
  Object.assign(pen, { textAlign, fillStyle }).fillText(text, x, y);
}

export function shorten(pen, text, width) {
  const letters = [...text].slice(0, 40);
  if (pen.measureText(text).width <= width) return text;
  while (letters.length > 1 && pen.measureText(`${letters.join("")}…`).width > width) letters.pop();
  return `${letters.join("")}…`;
}

/** One straight piece for each four numbers: x and y of its start, and of its end. */
export function line(pen, ends, strokeStyle, lineWidth = 1) {
  Object.assign(pen, { strokeStyle, lineWidth }).beginPath();
  for (let at = 0; at < ends.length; at += 2) pen[at % 4 ? "lineTo" : "moveTo"](ends[at], ends[at + 1]);
  pen.stroke();
}

export function dot(pen, x, y, radius, fillStyle, strokeStyle = null) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  if (fillStyle) Object.assign(pen, { fillStyle }).fill();
  if (strokeStyle) Object.assign(pen, { strokeStyle, lineWidth: 1.5 }).stroke();
}

/** The samples that lie within the axes. `clock` has their `start` and `step`. */
export function trace(pen, axes, clock, values, strokeStyle, lineWidth = 1, shift = 0) {
  const first = Math.max(0, Math.ceil((axes.xAt(axes.left) - clock.start) / clock.step));
  const last = Math.min(values.length - 1, (axes.xAt(axes.right) - clock.start) / clock.step);
  Object.assign(pen, { strokeStyle, lineWidth }).beginPath();
  for (let place = first; place <= last; place++) {
    const draw = Number.isNaN(values[place - 1]) ? "moveTo" : "lineTo";
    pen[draw](axes.px(clock.start + place * clock.step), axes.py(values[place] + shift));
  }
  pen.stroke();
}

/** An upright line at a value, if that is in view, with a label above the axes. */
export function upright(pen, axes, value, colour, label = "", side = "center") {
  const x = axes.px(value ?? NaN);
  if (!(x >= axes.left - 1 && x <= axes.right + 1)) return;
  line(pen, [x, axes.top, x, axes.bottom], colour, 1.5);
  const width = pen.measureText(label).width;
  const start = x - width * { left: 0, center: 0.5, right: 1 }[side];
  write(pen, label, Math.max(0, Math.min(start, axes.right - width)), axes.top - 8, "left", colour);
}

export function shade(pen, axes, [start, end], fillStyle) {
  if (start === null || end === null) return;
  const [left, right] = [Math.max(axes.px(start), axes.left), Math.min(axes.px(end), axes.right)];
  if (left < right) Object.assign(pen, { fillStyle }).fillRect(left, axes.top, right - left, axes.bottom - axes.top);
}
