// The rhythm strip and the interval before each beat, coloured by group.

import { intervalBefore } from "./beatedits.js";
import { chart, dot, drawAxes, line, roomFor, shade, trace, upright, write } from "./chart.js";
import { byId, onDrag } from "./dom.js";
import { clamp } from "./numbers.js";
import { state, update } from "./state.js";

const PX_A_SECOND = 110;
const GREEN = "#009e73";

/** The samples that the page holds between two times, about their median, and NaN for the others. */
function samplesOf(pieces, step, [first, last]) {
  const start = pieces[0].start + step * Math.floor((first - pieces[0].start) / step);
  const values = new Float32Array(Math.ceil((last - start) / step) + 1).fill(NaN);
  for (const piece of pieces) {
    const shift = Math.round((piece.start - start) / step);
    if (shift < values.length && shift + piece.signal.length > 0)
      values.set(piece.signal.subarray(Math.max(0, -shift), values.length - shift), Math.max(0, shift));
  }
  const known = values.filter(Number.isFinite).sort();
  return { start, values: values.map((value) => value - known[known.length >> 1]), isEmpty: !known.length };
}

export function startRhythm({ strip, later, laterStarts, timesMs, groups, averaged, reasons, colours, span, longest }) {
  const times = Float64Array.from(timesMs, (time) => time / 1000);
  const [canvas, overview] = [byId("strip"), byId("intervals")];
  const pieces = [strip, ...(later ?? []).map((signal, place) => ({ signal, start: laterStarts[place] }))];
  const { step } = strip;
  const held = pieces.map(({ start, signal }) => [start, start + step * signal.length]);
  const colour = (beat) => colours[groups[beat]];
  const shownSpan = () => {
    const length = Math.min(span[1] - span[0], Math.max(3, canvas.clientWidth / PX_A_SECOND));
    const start = clamp(state.rhythmStart, span[0], span[1] - length);
    return [start, start + length];
  };
  const centre = (time) => {
    const [first, last] = shownSpan();
    update({ rhythmStart: time - (last - first) / 2 });
  };
  let [sought, from] = [-1, -Infinity];

  chart(canvas, ["rhythmStart"], (pen, width, height) => {
    const [first, last] = shownSpan();
    const { start, values, isEmpty } = samplesOf(pieces, step, [first, last]);
    const axes = drawAxes(pen, [50, 16, width - 16, height - 32], [first, last], roomFor([values]), "Time (s)", "mV");
    if (isEmpty) write(pen, "The page holds no signal here.", width / 2, axes.top + 14);
    upright(pen, axes, times[sought], "#1c273344");
    times.forEach((time, beat) => {
      // A beat's colour runs from its P wave to the next one's.
      const left = beat ? 0.7 * time + 0.3 * times[beat - 1] : first;
      const right = beat + 1 < times.length ? 0.3 * time + 0.7 * times[beat + 1] : last;
      if (right < first || left > last) return;
      const [low, high] = [left, right].map((each) => Math.max(0, Math.round((each - start) / step)));
      trace(pen, axes, { start: start + low * step, step }, values.subarray(low, high + 1), colour(beat), 1.2);
      if (time >= first && time <= last)
        dot(pen, axes.px(time), 8, 3, averaged[beat] ? colour(beat) : null, colour(beat));
    });
    return axes;
  });

  const view = chart(
    overview,
    [],
    (pen, width, height) => {
      const axes = drawAxes(pen, [50, 6, width - 16, height - 32], span, [0, longest], "Time (s)", "Interval (ms)");
      for (let beat = 1; beat < times.length; beat++) {
        const interval = Math.min(intervalBefore(times, beat), longest);
        dot(pen, axes.px(times[beat]), axes.py(interval), times.length > 500 ? 1.2 : 2.2, colour(beat));
      }
      for (const [start, end] of held[0][1] < span[1] - 0.5 ? held : [])
        line(pen, [axes.px(start), axes.bottom, axes.px(end) + 1, axes.bottom], GREEN, 3);
      return axes;
    },
    ["rhythmStart"],
    (pen, axes) => shade(pen, axes, shownSpan(), "#1c27331a"),
  );
  onDrag(overview, (x) => {
    from = view.axes.xAt(x);
    centre(from);
  });

  const leftOut = [...times.keys()].filter((beat) => !averaged[beat]);
  const inPage = leftOut.filter((beat) => held.some(([start, end]) => times[beat] >= start && times[beat] <= end));
  const share = inPage.length < leftOut.length ? `, of which the page holds ${inPage.length}` : "";
  byId("left-out").textContent = `Beats left out: ${leftOut.length}${share}`;
  for (const [way, find] of [
    ["previous", () => inPage.findLast((beat) => times[beat] < from) ?? inPage.at(-1)],
    ["next", () => inPage.find((beat) => times[beat] > from) ?? inPage[0]],
  ]) {
    byId(`left-out-${way}`).disabled = !inPage.length;
    byId(`left-out-${way}`).addEventListener("click", () => {
      sought = find();
      from = times[sought];
      const shape = groups[sought] < 0 ? "is like no other" : `has the shape of group ${groups[sought]}`;
      byId("left-out").textContent = `At ${from.toFixed(2)} s: ${reasons[sought] ?? `its QRS ${shape}`}`;
      centre(from);
    });
  }
}
