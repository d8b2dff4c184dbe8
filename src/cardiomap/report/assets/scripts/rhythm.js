// The rhythm strip and the interval before each beat, coloured by group.

import { chart, dot, drawAxes, roomFor, shade, trace, write } from "./chart.js";
import { byId, onDrag } from "./dom.js";
import { clamp } from "./numbers.js";
import { state, update } from "./state.js";

const PX_A_SECOND = 110;

export function startRhythm({ strip, timesMs, groups, classes, averaged, colours, span, longest }) {
  const times = Float64Array.from(timesMs, (time) => time / 1000);
  const [canvas, overview] = [byId("strip"), byId("intervals")];
  const end = strip.start + strip.step * strip.signal.length;
  const range = roomFor([strip.signal]);
  const colour = (beat) => colours[groups[beat]];
  const shownSpan = () => {
    const length = Math.min(end - strip.start, Math.max(3, canvas.clientWidth / PX_A_SECOND));
    const start = clamp(state.rhythmStart, strip.start, end - length);
    return [start, start + length];
  };

  chart(canvas, ["rhythmStart"], (pen, width, height) => {
    const [first, last] = shownSpan();
    const axes = drawAxes(pen, [50, 16, width - 16, height - 32], [first, last], range, "Time (s)", "mV");
    times.forEach((time, beat) => {
      // A beat's colour runs from its P wave to the next one's.
      const from = beat ? 0.7 * time + 0.3 * times[beat - 1] : first;
      const to = beat + 1 < times.length ? 0.3 * time + 0.7 * times[beat + 1] : last;
      if (to < first || from > last) return;
      const [start, stop] = [from, to].map((each) => Math.max(0, Math.round((each - strip.start) / strip.step)));
      const clock = { start: strip.start + start * strip.step, step: strip.step };
      trace(pen, axes, clock, strip.signal.subarray(start, stop + 1), colour(beat), 1.2);
      if (time < first || time > last) return;
      dot(pen, axes.px(time), 8, 3, averaged[beat] ? colour(beat) : null, colour(beat));
      if (classes && classes[beat] !== "N") write(pen, classes[beat], axes.px(time) + 7, 8, "left", colour(beat));
    });
    return axes;
  });

  const view = chart(
    overview,
    [],
    (pen, width, height) => {
      const axes = drawAxes(pen, [50, 6, width - 16, height - 32], span, [0, longest], "Time (s)", "Interval (ms)");
      for (let beat = 1; beat < times.length; beat++) {
        const interval = Math.min(1000 * (times[beat] - times[beat - 1]), longest);
        dot(pen, axes.px(times[beat]), axes.py(interval), times.length > 500 ? 1.2 : 2.2, colour(beat));
      }
      return axes;
    },
    ["rhythmStart"],
    (pen, axes) => shade(pen, axes, shownSpan(), "#1c27331a"),
  );
  onDrag(overview, (x) => {
    const [first, last] = shownSpan();
    update({ rhythmStart: view.axes.xAt(x) - (last - first) / 2 });
  });
}
