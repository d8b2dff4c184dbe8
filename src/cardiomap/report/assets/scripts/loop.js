// The vectorcardiogram's loop in space, with the vector at the cursor.

import { chart, dot, GREY, INK, ORANGE } from "./chart.js";
import { byId, fixed, onDrag } from "./dom.js";
import { clamp, valuesAt } from "./numbers.js";
import { state, update } from "./state.js";

const AXES = [
  ["left", [1, 0, 0]],
  ["feet", [0, 1, 0]],
  ["back", [0, 0, 1]],
];
const RADIANS_A_PIXEL = 0.01;

export function startLoop({ beat, loop }) {
  const canvas = byId("loop");
  const at = (time) => valuesAt(beat, loop.signals, time);
  const waves = loop.waves.map(({ colour, span: [start, end] }) => ({
    colour,
    points: Array.from({ length: 201 }, (_, step) => at(start + ((end - start) * step) / 200)),
  }));
  const reach = Math.max(1e-6, ...waves.flatMap(({ points }) => points.map((point) => Math.hypot(...point))));

  function line(pen, points, strokeStyle, lineWidth) {
    pen.beginPath();
    for (const point of points) pen.lineTo(...point);
    Object.assign(pen, { strokeStyle, lineWidth }).stroke();
  }

  chart(
    canvas,
    ["loopView"],
    (pen, width, height) => {
      const [turn, tilt] = state.loopView;
      const scale = (0.46 * Math.min(width, height)) / reach;
      const project = ([x, y, z]) => {
        const depth = z * Math.cos(turn) - x * Math.sin(turn);
        const across = x * Math.cos(turn) + z * Math.sin(turn);
        return [width / 2 + scale * across, height / 2 + scale * (y * Math.cos(tilt) - depth * Math.sin(tilt))];
      };
      for (const [name, unit] of AXES) {
        const [tail, tip] = [-reach, reach].map((length) => project(unit.map((each) => each * length)));
        line(pen, [tail, tip], "#c5ccd3", 1);
        Object.assign(pen, { fillStyle: GREY, textAlign: "left" }).fillText(name, tip[0] + 3, tip[1]);
      }
      for (const { colour, points } of waves) line(pen, points.map(project), colour, 1.6);
      return { project };
    },
    ["time"],
    (pen, { project }) => {
      const vector = at(state.time);
      line(pen, [[0, 0, 0], vector].map(project), INK, 1.4);
      dot(pen, ...project(vector), 3.5, ORANGE);
      byId("loop-value").textContent = `${fixed(Math.hypot(...vector), 2)} mV`;
    },
  );
  let last;
  onDrag(canvas, (x, y, isFirst) => {
    const [turn, tilt] = state.loopView;
    const [across, down] = isFirst ? [0, 0] : [x - last[0], y - last[1]].map((each) => each * RADIANS_A_PIXEL);
    last = [x, y];
    update({ loopView: [turn - across, clamp(tilt + down, -Math.PI / 2, Math.PI / 2)] });
  });
}
