// A trend over the whole recording, which is also the way to any part of it.

import { intervalBefore, stretches } from "./beatedits.js";
import { BLUE, chart, drawAxes, line, shade } from "./chart.js";
import { byId, onDrag } from "./dom.js";
import { clamp, nearest } from "./numbers.js";
import { CLASS_COLOURS } from "./picking.js";
import { state, update } from "./state.js";

const REACH_PX = 8;
const MOST_RANKED = 4000;

/** Of values by beat, the rarest are drawn at the edge. */
function rangeOf({ values, step }) {
  const every = Math.ceil(values.length / MOST_RANKED);
  const known = values.filter((value, place) => place % every === 0 && Number.isFinite(value)).sort();
  const [low, high] = (step ? [0, 1] : [0.002, 0.998]).map(
    (share) => known[Math.round(share * (known.length - 1))] ?? 0,
  );
  const room = 0.1 * (high - low) || 1;
  return [low - room, high + room];
}

export function startTrends(paper, beats, span) {
  const [canvas, chooser, { times, classes }] = [byId("trend"), byId("trend-kind"), beats];
  const intervals = Float32Array.from(times, (_, place) => intervalBefore(times, place));
  const trends = [{ title: "RR interval (ms)", values: intervals }, ...beats.trends];
  const shown = () => trends.find(({ title }) => title === state.trend) ?? trends[0];
  const timeOf = ({ step, start }, place) => (step ? start + (place + 0.5) * step : times[place]);
  const [unit, seconds] = span[1] > 10800 ? ["h", 3600] : span[1] > 300 ? ["min", 60] : ["s", 1];
  const scaled = (pair) => pair.map((time) => time / seconds);
  chooser.append(...trends.map(({ title }) => new Option(title, title, false, title === shown().title)));
  chooser.addEventListener("change", () => update({ trend: chooser.value }));

  const view = chart(
    canvas,
    ["trend"],
    (pen, width, height) => {
      const trend = shown();
      const range = rangeOf(trend);
      const label = trend.title.match(/\((.*)\)/)?.[1] ?? " ";
      const axes = drawAxes(pen, [44, 6, width - 12, height - 32], scaled(span), range, `Time (${unit})`, label);
      const point = (place) => [axes.px(timeOf(trend, place) / seconds), axes.py(clamp(trend.values[place], ...range))];
      const size = trend.values.length > 1000 ? 2 : 4;
      // A day has far more beats than the chart has pixels.
      const taken = new Uint8Array(Math.ceil(width) * Math.ceil(height));
      for (let place = 0; place < trend.values.length; place++) {
        const [x, y] = point(place);
        if (trend.step && place) line(pen, [...point(place - 1), x, y], BLUE);
        const [pixel, rank] = [Math.round(y) * Math.ceil(width) + Math.round(x), classes[place] === "N" ? 1 : 2];
        if (Number.isNaN(y) || taken[pixel] >= rank) continue;
        taken[pixel] = rank;
        pen.fillStyle = trend.step ? BLUE : CLASS_COLOURS[classes[place]];
        pen.fillRect(x - size / 2, y - size / 2, size, size);
      }
      for (const stretch of stretches()) shade(pen, axes, scaled(stretch), "#66727f40");
      return { ...axes, point };
    },
    ["stripStart", "speed"],
    (pen, axes) => {
      const [left, right] = scaled(paper.span()).map(axes.px);
      pen.fillStyle = `${BLUE}40`;
      pen.fillRect(left - 1, axes.top, Math.min(right, axes.right) - left + 2, axes.bottom - axes.top);
    },
  );
  onDrag(canvas, (x, y, isFirst) => {
    const distance = (_, place) => Math.hypot(view.axes.point(place)[0] - x, view.axes.point(place)[1] - y);
    const distances = isFirst ? shown().values.map(distance) : [];
    const place = nearest(distances, (each) => each);
    const hit = distances[place] < REACH_PX;
    if (hit && !shown().step) beats.pick([place]);
    paper.centre(hit ? timeOf(shown(), place) : seconds * view.axes.xAt(x));
  });
}
