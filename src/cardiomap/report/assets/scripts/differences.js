// The maps of two beats side by side, with their difference and their correlations.

import { chart, drawAxes, INK } from "./chart.js";
import { colourOf, css, showScale } from "./colours.js";
import { byId, fixed, onDrag } from "./dom.js";
import { clamp, largest, multiply, valuesAt } from "./numbers.js";
import { drawPotentials } from "./sheet.js";
import { state, update, watch } from "./state.js";

export const withDifference = ([before, after]) => [before, after, after.map((value, at) => value - before[at])];

const onSheet = (values) => (state.shown.map.sheet ? multiply(state.shown.map.sheet.matrix, values) : values);
const leadsAt = (side, time) => valuesAt(state.shown.mapped[side], state.shown.mapped[side].signals, time);

/** Keep a canvas drawn with the `[values, limit]` that `give` returns, if it returns any. */
function showMap(id, keys, palettes, unit, give) {
  chart(byId(id), ["shown", ...keys], (pen, width, height) => {
    const { mapped, map } = state.shown;
    const [values, limit] = (map && give()) || [];
    if (!values) return {};
    showScale(byId(`${id}-scale`), palettes.signed, [-limit, limit], unit);
    return drawPotentials(pen, width, height, { beat: mapped[0], map, palettes, unit }, values, limit);
  });
}

/** Before and after share a scale. The difference has its own. */
const ownLimit = (three, side) => largest(side < 2 ? three.slice(0, 2) : [three[2]]);

export function startPotentials(palettes) {
  const at = (time) => withDifference(state.zeros.map((zero, side) => onSheet(leadsAt(side, zero + time))));
  let limits;
  watch(["zeros"], () => {
    const width = Math.max(...state.shown.mapped.map(({ qrs }) => qrs[1] - qrs[0]));
    const frames = state.shown.map ? Array.from({ length: 80 }, (_, step) => at((step * width) / 40)) : [];
    limits = [0, 1, 2].map((side) => Math.max(...frames.map((three) => ownLimit(three, side))));
  });
  for (const side of [0, 1, 2]) {
    showMap(`potentials-${side}`, ["time", "follow", "zeros"], palettes, "mV", () => {
      const three = at(state.time);
      return [three[side], state.follow ? ownLimit(three, side) : limits[side]];
    });
  }
}

export function startIntegrals(palettes) {
  const chooser = byId("integral");
  watch(["shown"], () => {
    const { maps } = state.shown;
    chooser.replaceChildren(...Object.keys(maps?.integrals_mv_ms ?? {}).map((name) => new Option(name)));
    byId("residue").hidden = !maps?.vulnerability_mv_ms;
  });
  chooser.addEventListener("change", () => update({ integral: chooser.value }));
  for (const side of [0, 1, 2]) {
    showMap(`integrals-${side}`, ["integral"], palettes, "mV·ms", () => {
      const three = withDifference(state.shown.maps.integrals_mv_ms[chooser.value].map(onSheet));
      return [three[side], ownLimit(three, side)];
    });
  }
  showMap("vulnerability", [], palettes, "mV·ms", () => {
    const residue = state.shown.maps.vulnerability_mv_ms;
    return residue && [onSheet(residue), largest([onSheet(residue)])];
  });
}

export function startCorrelations(palettes) {
  const canvas = byId("correlation");
  const count = () => state.shown.maps?.r.length ?? 0;
  const cell = (axes, before, after) => {
    const side = axes.px(1) - axes.px(0);
    return [axes.px(before + 0.5), axes.py(after + 1.5), side + 0.5, side + 0.5];
  };
  state.pair = [10, 10];
  showScale(byId("correlation-scale"), palettes.signed, [-1, 1], "correlation");
  const draw = (pen, width, height) => {
    const [side, range] = [Math.min(width - 44, height - 38), [0.5, count() + 0.5]];
    if (!count()) return null;
    const axes = drawAxes(pen, [36, 6, 36 + side, 6 + side], range, range, "Map before", "Map after");
    state.shown.maps.r.forEach((values, before) => {
      values.forEach((value, after) => {
        pen.fillStyle = css(colourOf(palettes.signed, value, [-1, 1]));
        pen.fillRect(...cell(axes, before, after));
      });
    });
    return axes;
  };
  const view = chart(canvas, ["shown"], draw, ["pair"], (pen, axes) => {
    const [before, after] = state.pair;
    Object.assign(pen, { strokeStyle: "white", lineWidth: 4 }).strokeRect(...cell(axes, before, after));
    Object.assign(pen, { strokeStyle: INK, lineWidth: 1.5 }).strokeRect(...cell(axes, before, after));
    byId("pair-r").textContent = `r = ${fixed(state.shown.maps.r[before][after], 2)}`;
  });
  onDrag(canvas, (x, y) => {
    update({ pair: [view.axes.xAt(x), view.axes.yAt(y)].map((at) => clamp(Math.round(at), 1, count()) - 1) });
  });
  for (const side of [0, 1]) {
    showMap(`pair-${side}`, ["pair"], palettes, "mV", () => {
      const [onset, end] = state.shown.mapped[side].qrs;
      const time = ((end - onset) * state.pair[side]) / (count() - 1);
      const values = onSheet(leadsAt(side, onset + time));
      byId(`pair-${side}-note`).textContent = `map ${state.pair[side] + 1}, ${fixed(time)} ms after its QRS onset`;
      return [values, largest([values])];
    });
  }
}
