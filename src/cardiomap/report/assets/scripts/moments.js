// Override the moment of activation at a Laplacian site.

import { BLUE, chart, drawAxes, ORANGE, roomFor, trace, upright } from "./chart.js";
import { otherGroup, override, overrides, setting } from "./corrections.js";
import { byId, fillInput, fillSelect, fixed, onDrag } from "./dom.js";
import { onTyped } from "./notices.js";
import { clamp, largest, nearest } from "./numbers.js";
import { state, update, watch } from "./state.js";

export function startMoments(laplacian) {
  const { sites, signals, searched } = laplacian;
  const [canvas, chooser, input] = ["moment", "site", "moment-time"].map(byId);
  const site = () => sites[state.site];
  const moment = () => overrides().get(site().name) ?? site().automatic;
  const move = (time) => {
    if (!input.disabled)
      override(site().name, Number.isNaN(time) ? undefined : Number(clamp(time, ...searched).toFixed(1)));
  };
  fillSelect(
    chooser,
    sites.map(({ name, automatic }) => (automatic === null ? `${name} (no moment)` : name)),
  );
  state.site = Math.max(
    0,
    nearest(signals, (signal) => -largest([signal])),
  );
  chooser.value = state.site;
  chooser.addEventListener("change", () => update({ site: Number(chooser.value) }));
  onTyped(input, () => searched, "where moments are sought", move, 1);

  const view = chart(
    canvas,
    ["site"],
    (pen, width, height) => {
      const box = [72, 18, width - 8, height - 32];
      const axes = drawAxes(pen, box, searched, roomFor([signals[state.site]]), "Time (ms)", site().unit);
      trace(pen, axes, laplacian, signals[state.site], BLUE, 1.6);
      pen.setLineDash([3, 3]);
      upright(pen, axes, site().automatic, "#8a949f");
      pen.setLineDash([]);
      return axes;
    },
    ["edits"],
    (pen, axes) => upright(pen, axes, moment(), ORANGE, "moment"),
  );
  onDrag(canvas, (x) => move(view.axes.xAt(x)));
  watch(["site", "edits"], () => {
    const { name, automatic, reason } = site();
    fillInput(input, moment()?.toFixed(1) ?? "");
    input.disabled = otherGroup() || setting("beats.bad_leads").includes(name);
    byId("moment-automatic").textContent = `automatic: ${reason || fixed(automatic, 1)}`;
  });
}
