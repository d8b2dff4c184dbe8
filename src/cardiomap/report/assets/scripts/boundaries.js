// Move the boundaries of the P wave, the QRS and the T wave.

import { BLUE, chart, drawAxes, INK, ORANGE, roomFor, trace, upright } from "./chart.js";
import { BOUNDARIES, boundary, setBoundary } from "./corrections.js";
import { byId, fillInput, fixed, onDrag } from "./dom.js";
import { onTyped, say } from "./notices.js";
import { clamp, nearest } from "./numbers.js";
import { state, update, watch } from "./state.js";

const KEYS = Object.keys(BOUNDARIES);
const SIDES = ["right", "right", "center", "left", "center"];
// On a phone the full names would overlap.
const SHORT_NAMES = ["P", "", "QRS", "", "T end"];
const NARROW_PX = 560;
const LEAST_GAP_MS = 10;
const REACH_PX = 30;
const USUAL_P_MS = 100;

export function startBoundaries(beat) {
  const [canvas, zoom] = [byId("boundaries"), byId("boundary-zoom")];
  const good = beat.signals.filter((_, row) => !beat.leads[row].bad);
  const shown = good.length ? good : beat.signals;
  const rms = shown[0].map((_, at) =>
    Math.sqrt(shown.reduce((sum, row) => sum + (row[at] || 0) ** 2, 0) / shown.length),
  );
  const times = () => KEYS.map((key) => boundary(beat.group, key) ?? beat.automatic[key]);
  let held = -1;

  function limits(which) {
    const gap = Math.max(LEAST_GAP_MS, Math.ceil(2 * beat.step));
    const others = (part, shift) => part.filter((each) => each !== null).map((each) => each + shift);
    const low = Math.ceil(Math.max(beat.limits[0], ...others(times().slice(0, which), gap)));
    const high = Math.floor(Math.min(beat.limits[1], ...others(times().slice(which + 1), -gap)));
    // A P wave that was not found needs room for its other end.
    if (which < 2 && times()[1 - which] === null) return which ? [low + gap, high] : [low, high - gap];
    return [low, high];
  }

  function move(which, time) {
    if (Number.isNaN(time)) return say(canvas, setBoundary(beat.group, KEYS[which], undefined));
    setBoundary(beat.group, KEYS[which], clamp(time, ...limits(which)));
    if (which < 2 && times()[1 - which] === null) move(1 - which, times()[which] + (which ? -USUAL_P_MS : USUAL_P_MS));
  }

  zoom.replaceChildren(...Object.keys(beat.spans).map((name) => new Option(name)));
  const view = chart(
    canvas,
    ["boundaryZoom"],
    (pen, width, height) => {
      const [span, split] = [beat.spans[state.boundaryZoom || zoom.value], 0.62 * height];
      const upper = drawAxes(pen, [50, 18, width - 8, split], span, roomFor(shown), "", "Good leads (mV)");
      const lower = drawAxes(
        pen,
        [50, split + 10, width - 8, height - 32],
        span,
        roomFor([rms]),
        "Time (ms)",
        "RMS (mV)",
      );
      for (const signal of shown) trace(pen, upper, beat, signal, `${BLUE}${shown.length > 30 ? "55" : "bb"}`, 0.8);
      trace(pen, lower, beat, rms, INK, 1.4);
      return { ...lower, top: upper.top };
    },
    ["edits"],
    (pen, axes) => {
      pen.setLineDash([3, 3]);
      for (const key of KEYS) upright(pen, axes, beat.automatic[key], "#8a949f");
      pen.setLineDash([]);
      const narrow = axes.right - axes.left < NARROW_PX;
      times().forEach((time, which) => {
        const label = narrow ? [SHORT_NAMES[which], "left"] : [BOUNDARIES[KEYS[which]], SIDES[which]];
        upright(pen, axes, time, ORANGE, ...label);
      });
    },
  );
  zoom.addEventListener("change", () => update({ boundaryZoom: zoom.value }));
  onDrag(canvas, (x, _, isFirst) => {
    if (isFirst) {
      const distance = (time) => (time === null ? Infinity : Math.abs(view.axes.px(time) - x));
      held = nearest(times(), distance);
      if (held >= 0 && distance(times()[held]) > REACH_PX) held = -1;
      if (held < 0) held = times().indexOf(null, 2);
    }
    if (held >= 0) move(held, Math.round(view.axes.xAt(x)));
  });

  KEYS.forEach((key, which) => {
    const why = "to lie within the beat and in order with the other boundaries";
    onTyped(
      byId(key),
      () => limits(which),
      why,
      (time) => move(which, time),
    );
    byId(`${key}-automatic`).textContent = `automatic: ${fixed(beat.automatic[key], 1)}`;
  });
  watch(["edits"], () => {
    const [pOnset, , onset, end, tEnd] = times().map((time) => time ?? NaN);
    times().forEach((time, which) => {
      fillInput(byId(KEYS[which]), time === null ? "" : Number(time.toFixed(1)));
    });
    const pr = Number.isNaN(pOnset) ? "" : `PR ${fixed(onset - pOnset)} ms, `;
    byId("durations").textContent = `${pr}QRS ${fixed(end - onset)} ms, QT ${fixed(tEnd - onset)} ms`;
  });
}
