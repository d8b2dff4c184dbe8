// The map at the cursor, with its electrodes.

import { BLUE, chart, dot, INK, line, ORANGE } from "./chart.js";
import { showScale } from "./colours.js";
import { brief, byId, fixed } from "./dom.js";
import { clamp, extent, largest, nearest } from "./numbers.js";
import { contourStep, drawPotentials, potentialsAt } from "./sheet.js";
import { state, update } from "./state.js";

const REACH_PX = 24;

export const colourLimit = (values, overBeat) => (state.follow ? largest([values]) : overBeat);

export function startMap(data) {
  const { beat, map, palettes } = data;
  const canvas = byId("map");
  const electrodes = map.sheet?.electrodes ?? [];
  // Limb electrodes lie beyond the sheet, and are drawn just outside its edge.
  const pixelOf = (axes, { x, y }) => [
    clamp(axes.px(x), axes.left - 5, axes.right + 5),
    clamp(axes.py(y), axes.top - 5, axes.bottom + 5),
  ];

  const view = chart(canvas, ["time", "follow", "selection"], (pen, width, height) => {
    const values = potentialsAt(data, state.time);
    const limit = colourLimit(values, map.limit);
    const axes = drawPotentials(pen, width, height, data, values, limit);
    for (const electrode of electrodes) {
      const [x, y] = pixelOf(axes, electrode);
      if (beat.leads[electrode.lead].bad) {
        for (const way of [-3, 3]) line(pen, [x - 3, y - way, x + 3, y + way], ORANGE, 1.8);
      } else dot(pen, x, y, 1.4, INK);
      if (electrode.lead === state.selection.lead) dot(pen, x, y, 4.5, BLUE, "white");
    }
    const lines = map.sheet ? `; lines every ${brief(contourStep(limit))}` : "";
    const [least, most] = extent([values]);
    showScale(byId("map-scale"), palettes.signed, [-limit, limit], `mV${lines}`);
    byId("map-extremes").textContent = `max ${fixed(most, 2)}, min ${fixed(least, 2)} mV`;
    return axes;
  });

  function leadAt({ offsetX, offsetY }) {
    if (!map.sheet) return map.rows[Math.round(view.axes.xAt(offsetX))];
    const distance = (electrode) => {
      const [x, y] = pixelOf(view.axes, electrode);
      return Math.hypot(x - offsetX, y - offsetY);
    };
    const found = electrodes[nearest(electrodes, distance)];
    return found && distance(found) < REACH_PX ? found.lead : undefined;
  }
  canvas.addEventListener("pointermove", (event) => {
    canvas.title = beat.leads[leadAt(event)]?.name ?? "";
  });
  canvas.addEventListener("click", (event) => {
    const lead = leadAt(event);
    if (lead !== undefined) update({ selection: { lead } });
  });
}
