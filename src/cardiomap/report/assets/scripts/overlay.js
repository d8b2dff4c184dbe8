// Two beats over each other, lead by lead and on one scale.

import { BLUE, chart, GREY, INK, line, ORANGE, roomFor, scales, shade, shorten, trace, write } from "./chart.js";
import { moveCursor } from "./cursor.js";
import { brief, byId, fillSelect, fixed, onDrag } from "./dom.js";
import { roundStep } from "./numbers.js";
import { state, update, watch } from "./state.js";

const A_PAGE = 16;
const LABEL_PX = 18;

export function startOverlay() {
  const [canvas, chooser] = [byId("leads"), byId("lead-page")];
  const rowsOf = (page) => [...state.shown.beats[0].leads.keys()].slice(page * A_PAGE, (page + 1) * A_PAGE);
  watch(["shown"], () => {
    const { leads } = state.shown.beats[0];
    const pages = Array.from({ length: Math.ceil(leads.length / A_PAGE) }, (_, page) => rowsOf(page));
    fillSelect(
      chooser,
      pages.map((rows) => `${leads[rows[0]].name} to ${leads[rows.at(-1)].name}`),
    );
    state.leadPage = Math.min(state.leadPage, pages.length - 1);
    Object.assign(chooser, { value: state.leadPage, hidden: pages.length < 2 });
  });
  chooser.addEventListener("change", () => update({ leadPage: Number(chooser.value) }));

  function draw(pen, width, height) {
    const [{ beats, match }, rows] = [state.shown, rowsOf(state.leadPage)];
    const across = Math.min(rows.length, width < 600 ? 2 : rows.length > 12 || width < 900 ? 4 : 6);
    const wide = width / across;
    // Each row of leads is as tall as its signals need, so that small limb leads waste no room.
    const ranges = Array.from({ length: Math.ceil(rows.length / across) }, (_, down) =>
      roomFor(beats.flatMap(({ signals }) => rows.slice(down * across, (down + 1) * across).map((at) => signals[at]))),
    );
    const upTo = (down) => ranges.slice(0, down).reduce((sum, [low, high]) => sum + high - low, 0);
    const perMv = (height - 18 - LABEL_PX * ranges.length) / upTo(ranges.length);
    const cells = rows.map((row, place) => {
      const down = Math.floor(place / across);
      const [left, top] = [wide * (place % across), perMv * upTo(down) + LABEL_PX * down];
      const bottom = perMv * upTo(down + 1) + LABEL_PX * (down + 1);
      const axes = scales([left + 4, top + LABEL_PX, left + wide - 14, bottom], state.span, ranges[down]);
      const { name } = beats[0].leads[row];
      line(pen, [axes.left, axes.py(0), axes.right, axes.py(0)], "#c3cbd3");
      beats.forEach((beat, side) => {
        const zero = state.zeros[side];
        shade(pen, axes, [beat.qrs[0] - zero, beat.qrs[1] - zero], "#0072b20d");
        trace(pen, axes, { start: beat.start - zero, step: beat.step }, beat.signals[row], [INK, BLUE][side], 1.3);
      });
      write(pen, shorten(pen, name, wide - 50), axes.left, top + 10, "left", INK);
      write(pen, fixed(match.by_lead[name], 2), axes.right, top + 10, "right");
      return axes;
    });
    const [first] = cells;
    const [mv, ms] = [roundStep(40 / perMv, 2), roundStep(state.span[1] - state.span[0], 5)];
    const corner = 4 + first.px(ms) - first.px(0);
    line(pen, [4, height - 3, corner, height - 3], GREY, 2);
    line(pen, [4, height - 2, 4, height - 3 - first.py(0) + first.py(mv)], GREY, 2);
    write(pen, `${brief(ms)} ms, ${brief(mv)} mV`, corner + 6, height - 6, "left");
    return cells;
  }
  const view = chart(canvas, ["span", "leadPage", "zeros"], draw, ["time"], (pen, cells) => {
    for (const axes of cells) line(pen, [axes.px(state.time), axes.top, axes.px(state.time), axes.bottom], ORANGE);
  });
  let held;
  onDrag(canvas, (x, _, isFirst) => {
    if (isFirst) held = view.axes.find(({ right }) => x <= right + 6) ?? view.axes.at(-1);
    moveCursor(held.xAt(x));
  });
}
