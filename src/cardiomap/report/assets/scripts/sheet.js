// Draw the potentials of one instant: on the unrolled torso, or lead by lead where there are no positions.

import { drawAxes, GREY, INK, line, scales, shorten, write } from "./chart.js";
import { colourOf, css } from "./colours.js";
import { extent, multiply, roundStep, valuesAt } from "./numbers.js";

const FINER = 3;
const pixels = document.createElement("canvas");

/** The lattice row by row, or the leads. */
export function potentialsAt({ beat, map }, time) {
  const leads = valuesAt(
    beat,
    map.rows.map((row) => beat.signals[row]),
    time,
  );
  return map.sheet ? multiply(map.sheet.matrix, leads) : leads;
}

export const contourStep = (limit) => roundStep(2 * limit, 24);

/** The lattice's value between its points. */
export function between({ shape: [rows, columns] }, values, row, column) {
  const [top, left] = [Math.min(Math.floor(row), rows - 2), Math.min(Math.floor(column), columns - 2)];
  const [down, across, at] = [row - top, column - left, top * columns + left];
  const upper = values[at] + across * (values[at + 1] - values[at]);
  const lower = values[at + columns] + across * (values[at + columns + 1] - values[at + columns]);
  return upper + down * (lower - upper);
}

export function drawPotentials(pen, width, height, data, values, limit) {
  // A download has no page around it to say so.
  pen.note = data.map.estimated && "estimated on a template";
  return (data.map.sheet ? drawSheet : drawBars)(pen, width, height, data, values, limit);
}

function drawBars(pen, width, height, { beat, map, palettes, unit = "mV" }, values, limit) {
  const box = [46, 8, width - 6, height - 20];
  const axes = drawAxes(pen, box, [-0.5, values.length - 0.5], [-1.05 * limit, 1.05 * limit], "", unit);
  const pitch = axes.px(1) - axes.px(0);
  const every = Math.ceil(20 / pitch);
  values.forEach((value, place) => {
    const bar = [axes.px(place - 0.36), axes.py(0), 0.72 * pitch, axes.py(value) - axes.py(0)];
    pen.fillStyle = css(colourOf(palettes.signed, value, [-limit, limit]));
    pen.fillRect(...bar);
    if (every === 1) Object.assign(pen, { strokeStyle: GREY, lineWidth: 0.6 }).strokeRect(...bar);
    if (place % every) return;
    write(pen, shorten(pen, beat.leads[map.rows[place]].name, every * pitch - 2), axes.px(place), height - 10);
  });
  return axes;
}

function drawSheet(pen, width, height, { map: { sheet }, palettes }, values, limit) {
  const [rows, columns] = sheet.shape;
  const shape = Math.min(Math.max((sheet.y[1] - sheet.y[0]) / (sheet.x[1] - sheet.x[0]), 0.33), 1.5);
  const across = Math.min(width - 28, (height - 28) / shape);
  const [left, top] = [(width - across) / 2, (height - 14 - across * shape) / 2];
  const axes = scales([left, top, left + across, top + across * shape], sheet.x, sheet.y);
  const lattice = scales([left, top, axes.right, axes.bottom], [0, columns - 1], [rows - 1, 0]);

  const image = new ImageData((columns - 1) * FINER, (rows - 1) * FINER);
  const limits = [-limit, limit];
  image.data.fill(255);
  for (let y = 0; y < image.height; y++) {
    for (let x = 0; x < image.width; x++) {
      const colour = colourOf(palettes.signed, between(sheet, values, (y + 0.5) / FINER, (x + 0.5) / FINER), limits);
      for (let part = 0; part < 3; part++) image.data[4 * (y * image.width + x) + part] = colour[part];
    }
  }
  [pixels.width, pixels.height] = [image.width, image.height];
  pixels.getContext("2d").putImageData(image, 0, 0);
  pen.drawImage(pixels, left, top, across, across * shape);
  drawContours(pen, lattice, sheet.shape, values, contourStep(limit));
  Object.assign(pen, { strokeStyle: GREY, lineWidth: 1 }).strokeRect(left, top, across, across * shape);
  for (const [x, name] of sheet.sides) write(pen, name, axes.px(x), axes.bottom + 12);
  extent([values]).forEach((value, isMaximum) => {
    const place = values.indexOf(value);
    const [x, y] = [lattice.px(place % columns), lattice.py(Math.floor(place / columns))];
    for (const [colour, thickness] of [
      [INK, 4.5],
      ["white", 2],
    ]) {
      const reach = 3.5 + thickness / 2;
      line(pen, [x - reach, y, x + reach, y], colour, thickness);
      if (isMaximum) line(pen, [x, y - reach, x, y + reach], colour, thickness);
    }
  });
  return axes;
}

/** Each cell is two triangles, which a level crosses in one straight piece each. */
function drawContours(pen, lattice, [rows, columns], values, step) {
  const [thin, zero] = [[], []];
  const crossing = (one, other, level) => {
    const share = (level - values[one]) / (values[other] - values[one]);
    const mix = (from, to) => from + share * (to - from);
    return [
      lattice.px(mix(one % columns, other % columns)),
      lattice.py(mix(Math.floor(one / columns), Math.floor(other / columns))),
    ];
  };
  const triangle = (...corners) => {
    const [low, middle, high] = corners.sort((one, other) => values[one] - values[other]);
    for (let count = Math.floor(values[low] / step) + 1; count * step < values[high]; count++) {
      const [level, path] = [count * step, count ? thin : zero];
      const end = level > values[middle] ? crossing(middle, high, level) : crossing(low, middle, level);
      path.push(...crossing(low, high, level), ...end);
    }
  };
  for (let at = 0; at < (rows - 1) * columns; at++) {
    if (at % columns === columns - 1) continue;
    triangle(at, at + 1, at + columns);
    triangle(at + 1, at + columns, at + columns + 1);
  }
  line(pen, thin, "#1c273377", 0.6);
  line(pen, zero, INK);
}
