// The autocorrelation map, and the two maps behind one of its cells.

import { chart, drawAxes, INK } from "./chart.js";
import { colourOf, css, showScale } from "./colours.js";
import { byId, fixed, onDrag } from "./dom.js";

import { clamp, largest } from "./numbers.js";
import { drawPotentials, potentialsAt } from "./sheet.js";
import { state, update } from "./state.js";

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowDown: [0, -1], ArrowUp: [0, 1] };

export function startAutocorrelation(data) {
  const { palettes } = data;
  const { r, times, typeRow } = data.autocorrelation;
  const canvas = byId("correlation");
  const range = [0.5, r.length + 0.5];
  const choose = (pair) => update({ pair: pair.map((each) => clamp(each, 0, r.length - 1)) });
  const cell = (axes, column, row) => {
    const side = axes.px(1) - axes.px(0);
    return [axes.px(column + 0.5), axes.py(row + 1.5), side + 0.5, side + 0.5];
  };
  state.pair = [0.25, 0.75].map((share) => Math.round(share * (r.length - 1)));
  showScale(byId("correlation-scale"), palettes.signed, [-1, 1], "correlation");

  const view = chart(
    canvas,
    [],
    (pen, width, height) => {
      const side = Math.min(width - 44, height - 38);
      const axes = drawAxes(pen, [36, 6, 36 + side, 6 + side], range, range, "First map", "Second map");
      r.forEach((values, row) => {
        values.forEach((value, column) => {
          pen.fillStyle = css(colourOf(palettes.signed, value, [-1, 1]));
          pen.fillRect(...cell(axes, column, row));
        });
      });
      if (typeRow !== null) {
        const [left, top, , tall] = cell(axes, typeRow, typeRow);
        const frame = [left, top, axes.px(range[1]) - left, tall];
        Object.assign(pen, { strokeStyle: "white", lineWidth: 3 }).strokeRect(...frame);
        Object.assign(pen, { strokeStyle: INK, lineWidth: 2 }).strokeRect(...frame);
      }
      return axes;
    },
    ["pair"],
    (pen, axes) => {
      const [first, second] = state.pair;
      Object.assign(pen, { strokeStyle: "white", lineWidth: 4 }).strokeRect(...cell(axes, first, second));
      Object.assign(pen, { strokeStyle: INK, lineWidth: 1.5 }).strokeRect(...cell(axes, first, second));
      byId("pair-r").textContent = `r = ${fixed(r[first][second], 2)}`;
    },
  );
  onDrag(canvas, (x, y) => choose([view.axes.xAt(x), view.axes.yAt(y)].map((number) => Math.round(number) - 1)));
  canvas.addEventListener("keydown", (event) => {
    if (!ARROWS[event.key]) return;
    choose(state.pair.map((each, side) => each + ARROWS[event.key][side]));
    event.preventDefault();
    event.stopPropagation();
  });

  for (const side of [0, 1]) {
    chart(byId(`pair-${side}`), ["pair"], (pen, width, height) => {
      const index = state.pair[side];
      const values = potentialsAt(data, times[index]);
      // Correlation is blind to size, so each map has its own scale.
      const limit = largest([values]);
      byId(`pair-title-${side}`).textContent = `Map ${index + 1}, ${fixed(times[index] - times[0])} ms after QRS onset`;
      showScale(byId(`pair-scale-${side}`), palettes.signed, [-limit, limit], "mV");
      return drawPotentials(pen, width, height, data, values, limit);
    });
  }
}
