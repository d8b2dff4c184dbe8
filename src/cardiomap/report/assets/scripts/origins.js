// The fitted origins of a beat and of the candidates that it is matched with, in one see-through heart.

import { INK, ORANGE } from "./chart.js";
import { colourOf, css, showScale } from "./colours.js";
import { byId } from "./dom.js";
import { markers, meshes, startScene } from "./scene.js";
import { state } from "./state.js";

export function startOrigins(origins, pairs, palettes, solid) {
  const heart = origins.find(Boolean);
  // A person's own heart and the template have no places in common.
  const pointOf = (origin) => {
    if (!origin || origin.anatomy !== heart.anatomy) return null;
    const { vertices } = origin.vertices[0].length === heart.vertices[0].length ? heart : origin;
    return vertices.map((row) => row[origin.vertex]);
  };
  const [target, ...points] = origins.map(pointOf);
  const ranked = pairs.filter(Boolean).toSorted((one, other) => other.match.correlation - one.match.correlation);
  const found = pairs.map((pair, at) => ({ pair, point: points[at] })).filter(({ pair, point }) => pair && point);
  if (!found.length) return byId("origins").remove();
  const where = heart.anatomy === "template" ? "On the template. " : "";
  const first = target ? "The orange diamond is the first beat" : "The first beat has no fitted origin";
  byId("origins-note").textContent = `${where}${first}${pairs.length > 1 ? "; a number is a rank" : ""}.`;
  showScale(byId("origins-scale"), palettes.ordered, [0, 1], "QRS correlation");
  if (!solid) return;
  const [, wall] = meshes(heart, new Float32Array(heart.vertices[0].length).fill(NaN), palettes.ordered);
  const traces = () => [
    { ...wall, color: "#8a96a3", opacity: 0.16 },
    {
      ...markers(
        found.map(({ point }) => point),
        {
          size: found.map(({ pair }) => (pair === state.shown ? 20 : 12)),
          color: found.map(({ pair }) => css(colourOf(palettes.ordered, pair.match.correlation, [0, 1]))),
          line: { color: INK, width: 1 },
          opacity: 1,
        },
      ),
      mode: "markers+text",
      text: found.map(({ pair }) => (pairs.length > 1 ? String(ranked.indexOf(pair) + 1) : "")),
    },
    markers(target ? [target] : [], { size: 13, color: ORANGE, symbol: "diamond-open", line: { width: 3 } }),
  ];
  startScene(byId("origins"), heart, ["shown"], traces, () => {});
}
