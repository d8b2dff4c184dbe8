// The ventricles, whole or cut open, with the muscle that is activated at the cursor.

import { ORANGE } from "./chart.js";
import { css, showScale } from "./colours.js";
import { byId, fillSelect, fixed } from "./dom.js";
import { clamp } from "./numbers.js";
import { camera, coloured, markers, meshes, startScene } from "./scene.js";
import { state, update } from "./state.js";

const RESTING = "#d9c7c2";
// The walls of a cavity are told apart only by their shading.
const LIGHTING = { ambient: 0.55, diffuse: 0.5, specular: 0, fresnel: 0, facenormalsepsilon: 0 };

/** The palette as far as a share of its range, and resting muscle beyond. */
function reached(palette, share) {
  const stops = palette.map((colour, place) => [place / (palette.length - 1), css(colour)]);
  if (share >= 1) return stops;
  const passed = stops.filter(([at]) => at < share);
  const front = passed.length ? [[share, passed.at(-1)[1]]] : [];
  return [...passed, ...front, [share, RESTING], [1, RESTING]];
}

export function startVentricles({ ventricles: { beats, onset }, palettes }) {
  const panel = byId("ventricles");
  const [group, cut, mode] = ["group", "cut", "mode"].map((name) => byId(`ventricles-${name}`));
  const names = (list) => list.map(({ name }) => name);
  fillSelect(group, names(beats));
  fillSelect(cut, names(beats[0].parts));
  cut.value = 1;
  const built = new Map();
  const choose = () => update({ ventricles: [group.value, cut.value, mode.value] });
  for (const select of [group, cut, mode]) select.addEventListener("change", choose);
  cut.addEventListener("change", () =>
    Plotly.relayout(panel.querySelector(".scene"), { "scene.camera": camera(beats[0].parts[cut.value].view) }),
  );

  function traces() {
    const { parts, duration, origin, doubt, ectopic } = beats[group.value];
    const part = parts[cut.value];
    if (!built.has(part)) built.set(part, meshes(part, part.times, palettes.ordered));
    const [known, unknown] = built.get(part);
    const [limits, time] = [[0, Math.ceil(duration)], state.time - onset];
    const colorscale = reached(palettes.ordered, mode.value === "cursor" ? clamp(time / limits[1], 0, 1) : 1);
    const now = mode.value === "cursor" ? `; now ${fixed(time)}` : "";
    showScale(byId("ventricles-scale"), palettes.ordered, limits, `ms from QRS onset${now}`);
    const note = doubt ? `In doubt: ${doubt}` : "The dot is the most probable origin.";
    const other = ectopic ? " The leads beside it show the analysed beat, not this one." : "";
    byId("ventricles-note").textContent = note + other;
    const mesh = { ...coloured(known, part.times, limits), colorscale, lighting: LIGHTING, flatshading: true };
    return [mesh, unknown, markers(origin ? [origin] : [], { size: 5, color: ORANGE })];
  }
  startScene(panel, beats[0].parts[0], ["time", "ventricles"], traces, () => {});
}
