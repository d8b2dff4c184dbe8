// The ventricles, whole or cut open, with the muscle that is activated at the cursor.

import { ORANGE } from "./chart.js";
import { css, showScale } from "./colours.js";
import { byId, fillSelect, fixed } from "./dom.js";
import { clamp } from "./numbers.js";
import { coloured, markers, meshes, startScene } from "./scene.js";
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

export function startVentricles({ ventricles: { parts, duration, origin, site, doubt, onset }, palettes }) {
  const panel = byId("ventricles");
  const [cut, mode] = ["cut", "mode"].map((name) => byId(`ventricles-${name}`));
  fillSelect(
    cut,
    parts.map(({ name }) => name),
  );
  cut.options[1].defaultSelected = true;
  const dot = origin ? `The dot is the most probable origin${site ? `; site: ${site}` : ""}.` : "";
  byId("ventricles-note").textContent = doubt ? `In doubt: ${doubt}` : dot;
  const built = new Map();
  const choose = () => update({ ventricles: [cut.value, mode.value] });
  for (const select of [cut, mode]) select.addEventListener("change", choose);

  function traces() {
    const part = parts[cut.value];
    if (!built.has(part)) built.set(part, meshes(part, part.times, palettes.ordered));
    const [known, unknown] = built.get(part);
    const [limits, time] = [[0, Math.ceil(duration)], state.time - onset];
    const colorscale = reached(palettes.ordered, mode.value === "cursor" ? clamp(time / limits[1], 0, 1) : 1);
    const now = mode.value === "cursor" ? `; now ${fixed(time)}` : "";
    showScale(byId("ventricles-scale"), palettes.ordered, limits, `ms from QRS onset${now}`);
    const mesh = { ...coloured(known, part.times, limits), colorscale, lighting: LIGHTING, flatshading: true };
    return [mesh, unknown, markers(origin ? [origin] : [], { size: 5, color: ORANGE })];
  }
  const { look } = startScene(panel, parts[0], ["time", "ventricles"], traces, () => {}, parts[cut.value].view);
  cut.addEventListener("change", () => look(parts[cut.value].view));
}
