// Draw a stretch of the recording on ECG paper, with each beat's class.

import { awaited, intervalBefore, stretches } from "./beatedits.js";
import { BLUE, GREY, INK, line, ORANGE, scales, shade, shorten, trace, write } from "./chart.js";
import { roundStep } from "./numbers.js";
import { CLASS_COLOURS, clockTime } from "./picking.js";
import { state } from "./state.js";

export const PX_A_MM = 96 / 25.4;
export const MARGINS = { left: 44, top: 34, bottom: 18 };

function middleLevel(samples, values, [start, end]) {
  const places = Array.from(
    { length: 200 },
    (_, k) => (start + (k * (end - start)) / 200 - samples.start) / samples.step,
  );
  const known = places.map((place) => values[Math.round(place)]).filter(Number.isFinite);
  return known.sort((one, other) => one - other)[known.length >> 1] ?? 0;
}

function drawGrid(pen, axes, [start, end]) {
  const { left, top, right, bottom } = axes;
  for (const [mm, colour] of [
    [1, "#fbeeee"],
    [5, "#f0cfcf"],
  ]) {
    const step = mm / state.speed;
    pen.fillStyle = colour;
    for (let count = Math.ceil(start / step); count * step < end; count++)
      pen.fillRect(Math.floor(axes.px(count * step)), top, 1, bottom - top);
    for (let y = bottom; y > top; y -= mm * PX_A_MM) pen.fillRect(left, Math.floor(y), right - left, 1);
  }
  const step = roundStep(end - start, (right - left) / 75);
  for (let count = Math.ceil(start / step); count * step < end; count++) {
    line(pen, [axes.px(count * step), bottom, axes.px(count * step), bottom + 3], GREY);
    write(pen, clockTime(count * step, step < 1 ? (step < 0.1 ? 2 : 1) : 0), axes.px(count * step), bottom + 11);
  }
}

export function drawPaper(pen, width, height, span, samples, bad) {
  const box = [MARGINS.left, MARGINS.top, width, height - MARGINS.bottom];
  const tall = (box[3] - box[1]) / PX_A_MM / state.gain;
  const axes = scales(box, span, [-tall, 0]);
  drawGrid(pen, axes, span);
  const sheet = new Path2D(`M0 ${axes.top}H${width}V${axes.bottom}H0Z`);
  state.stripLeads.forEach((name, row) => {
    const [level, colour] = [(-tall * (row + 0.55)) / state.stripLeads.length, Object.hasOwn(bad, name) ? GREY : INK];
    write(pen, shorten(pen, name, 38), 39, axes.py(level), "right", colour);
    if (colour === GREY) write(pen, "bad", 39, axes.py(level) + 11, "right", ORANGE);
    const values = samples?.signals[row];
    if (!values) return;
    pen.save();
    pen.clip(sheet);
    trace(pen, axes, samples, values, colour, 1.1, level - middleLevel(samples, values, span));
    pen.restore();
  });
  return axes;
}

export function drawMarks(pen, axes, beats) {
  const { times, classes } = beats;
  const picked = new Set(beats.picked());
  const coming = new Map(awaited().map(({ beat_s, label }) => [beats.near(beat_s), label]));
  for (const stretch of stretches()) {
    shade(pen, axes, stretch, "#66727f40");
    if (axes.px(stretch[1]) > axes.left)
      write(pen, "left out", Math.max(axes.px(stretch[0]), axes.left) + 4, axes.top + 9, "left", INK);
  }
  for (let place = beats.from(axes.xAt(axes.left)); axes.px(times[place]) <= axes.right; place++) {
    const [x, label] = [axes.px(times[place]), coming.has(place) ? coming.get(place) : classes[place]];
    if (!label) continue;
    const reach = 0.1 * Math.min(state.speed, 50) * PX_A_MM + 2;
    if (picked.has(place) || label !== "N") {
      pen.fillStyle = picked.has(place) ? `${BLUE}33` : `${CLASS_COLOURS[label]}14`;
      pen.fillRect(x - reach, 0, 2 * reach, axes.bottom);
    }
    const [before, interval] = [axes.px(times[place - 1]), intervalBefore(times, place)];
    if (interval && x - before > 44 && before > axes.left) write(pen, Math.round(interval), (x + before) / 2, 11);
    if (state.speed > 5 && beats.groups[place] >= 0) write(pen, beats.groups[place], x, 26);
    pen.save();
    pen.font = "bold 13px system-ui, sans-serif";
    write(pen, beats.whyOut(place) ? `(${label})` : label, x, 11, "center", CLASS_COLOURS[label]);
    pen.restore();
  }
  if (state.calipers) {
    const [[x0, y0], [x1, y1]] = state.calipers.map(([time, level]) => [axes.px(time), axes.py(level)]);
    for (const x of [x0, x1]) line(pen, [x, axes.top, x, axes.bottom], BLUE, 1.2);
    for (const y of [y0, y1]) line(pen, [x0, y, x1, y], BLUE, 1.2);
  } else if (state.cursor !== null && !picked.size && axes.px(state.cursor) >= axes.left) {
    line(pen, [axes.px(state.cursor), 0, axes.px(state.cursor), axes.bottom], BLUE, 1.5);
  }
}
