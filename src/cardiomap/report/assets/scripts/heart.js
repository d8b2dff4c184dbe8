// The heart, with its potentials at the cursor or one of its maps.

import { INK } from "./chart.js";
import { showScale } from "./colours.js";
import { byId, fillSelect } from "./dom.js";
import { colourLimit } from "./map.js";
import { extent, multiply, valuesAt } from "./numbers.js";
import { coloured, markers, meshes, startScene } from "./scene.js";
import { state, update, watch } from "./state.js";

export function startHeart({ beat, heart, palettes }) {
  const [chooser, scale] = [byId("heart-map"), byId("heart-colours")];
  const parts = new Map();
  fillSelect(
    chooser,
    heart.maps.map(({ name }) => name),
  );
  chooser.addEventListener("change", () => update({ heartMap: Number(chooser.value) }));
  scale.addEventListener("change", () => update({ paperScale: scale.value === "paper" }));

  function colouring({ values, paperLimits }) {
    if (values && paperLimits && state.paperScale) return [values, palettes.paper, paperLimits];
    if (values) {
      const [low, high] = extent([values]);
      return [values, palettes.ordered, [Math.floor(low), Math.floor(high) + 1]];
    }
    const potentials = multiply(heart.inverse, valuesAt(beat, heart.signals, state.time));
    const limit = colourLimit(potentials, heart.limit);
    return [potentials, palettes.signed, [-limit, limit]];
  }

  function traces() {
    const [map, { vertex }] = [heart.maps[state.heartMap], state.selection];
    const [values, palette, limits] = colouring(map);
    const key = `${state.heartMap} ${state.paperScale}`;
    if (!parts.has(key)) parts.set(key, meshes(heart, values, palette));
    const [known, unknown] = parts.get(key);
    const chosen = vertex === undefined ? [] : [heart.vertices.map((row) => row[vertex])];
    scale.hidden = !map.paperLimits;
    showScale(byId("heart-scale"), palette, limits, map.label);
    return [coloured(known, values, limits), unknown, markers(chosen, { size: 6, color: INK })];
  }
  const keys = ["selection", "heartMap", "paperScale"];
  const refresh = startScene(byId("heart"), heart, keys, traces, ({ data, pointNumber }) => {
    if (data.type === "mesh3d") update({ selection: { vertex: pointNumber } });
  });
  watch(["time", "follow"], () => heart.maps[state.heartMap].values || refresh());
}
