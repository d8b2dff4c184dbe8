// The stacked leads, a page at a time.

import {
  BLUE,
  chart,
  drawAxes,
  GREY,
  INK,
  line,
  ORANGE,
  roomFor,
  shade,
  shorten,
  trace,
  upright,
  write,
} from "./chart.js";
import { moveCursor } from "./cursor.js";
import { brief, byId, fillSelect, onDrag } from "./dom.js";
import { extent, roundStep } from "./numbers.js";
import { state, update } from "./state.js";

export function shadeWaves(pen, axes, boundaries) {
  const { p_onset_ms: pOnset, p_end_ms: pEnd, qrs_onset_ms: onset, qrs_end_ms: end, t_end_ms: tEnd } = boundaries;
  shade(pen, axes, [pOnset, pEnd], "#009e7314");
  shade(pen, axes, [onset, end], "#0072b218");
  shade(pen, axes, [end, tEnd], "#0072b20a");
}

export function startLeads(beat) {
  const [canvas, chooser] = [byId("leads"), byId("lead-page")];
  const good = beat.signals.filter((_, row) => !beat.leads[row].bad);
  const pages = [...beat.pages, { name: "All good leads, overlaid", rows: null }];
  let spacing = 1;
  fillSelect(
    chooser,
    pages.map(({ name }) => name),
  );
  chooser.addEventListener("change", () => update({ leadPage: Number(chooser.value) }));

  function overlaid(pen, width, height) {
    const axes = drawAxes(
      pen,
      [46, 6, width - 8, height - 32],
      state.span,
      roomFor(good),
      "Time (ms)",
      "Potential (mV)",
    );
    shadeWaves(pen, axes, beat.boundaries);
    for (const signal of good) trace(pen, axes, beat, signal, "#1c273366", 0.7);
    if ("lead" in state.selection) trace(pen, axes, beat, beat.signals[state.selection.lead], BLUE, 2);
    return axes;
  }

  function stacked(pen, width, height, rows) {
    const sound = rows.filter((row) => !beat.leads[row].bad);
    const ranges = (sound.length ? sound : rows).map((row) => extent([beat.signals[row]]));
    spacing = 0.6 * Math.max(...ranges.map(([low, high]) => high - low)) || 1;
    const top = Math.max(spacing / 2, ...ranges.map(([, high], place) => high - place * spacing));
    const bottom = Math.min(
      (0.5 - rows.length) * spacing,
      ...ranges.map(([low], place) => low - (place + rows.length - ranges.length) * spacing),
    );
    const axes = drawAxes(pen, [52, 6, width - 8, height - 32], state.span, [bottom, top], "Time (ms)");
    shadeWaves(pen, axes, beat.boundaries);
    rows.forEach((row, place) => {
      const [{ name, bad }, chosen] = [beat.leads[row], row === state.selection.lead];
      const colour = chosen ? BLUE : bad ? "#a9b2bc" : INK;
      // A bad lead can be far larger than the rest, and would cover them.
      const limit = bad && sound.length ? spacing / 2 : Infinity;
      const signal = beat.signals[row].map((value) => (Math.abs(value) > limit ? NaN : value));
      trace(pen, axes, beat, signal, colour, chosen ? 2 : 1.25, -place * spacing);
      write(pen, shorten(pen, name, 46), 47, axes.py(-place * spacing), "right", bad && !chosen ? GREY : colour);
      if (bad) write(pen, "bad", 47, axes.py(-place * spacing) + 11, "right", ORANGE);
    });
    const size = roundStep(spacing, 2);
    line(pen, [width - 3, axes.bottom, width - 3, axes.py(bottom + size)], INK, 2);
    write(pen, `${brief(size)} mV`, width - 8, axes.bottom - 7, "right");
    return axes;
  }

  const view = chart(
    canvas,
    ["span", "selection", "leadPage"],
    (...size) => (pages[state.leadPage].rows ? stacked(...size, pages[state.leadPage].rows) : overlaid(...size)),
    ["time"],
    (pen, axes) => upright(pen, axes, state.time, ORANGE),
  );
  onDrag(canvas, (x, y, isFirst) => {
    const lead = pages[state.leadPage].rows?.[Math.abs(Math.round(Math.max(0, -view.axes.yAt(y) / spacing)))];
    if (x >= view.axes.left) moveCursor(view.axes.xAt(x));
    else if (isFirst && lead !== undefined) update({ selection: { lead } });
  });
}
