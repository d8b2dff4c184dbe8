// The activation times of two beats and their difference, on the torso and on the heart.

import { chart, dot, drawAxes, GREY, roomFor, scales, shorten, write } from "./chart.js";
import { colourOf, css, showScale } from "./colours.js";
import { withDifference } from "./differences.js";
import { byId, fillSelect } from "./dom.js";
import { extent, largest } from "./numbers.js";
import { coloured, meshes, startScene } from "./scene.js";
import { state, update, watch } from "./state.js";

/** Fill the menu of methods on the `torso` or the `heart`. The function that it returns gives the chosen one. */
function startMenu(place) {
  const chooser = byId(`${place}-map`);
  const maps = () => state.shown.isochrones.filter(({ faces }) => Boolean(faces) === (place === "heart"));
  watch(["shown"], () => {
    fillSelect(
      chooser,
      maps().map(({ title }) => title),
    );
    byId(`on-${place}`).hidden = !maps().length;
  });
  chooser.addEventListener("change", () => update({ [place]: chooser.value }));
  return () => maps()[chooser.value];
}

/** The values, palette and limits of one of the three panels, whose scale it fills. */
function colouring(id, { times }, side, palettes) {
  const values = withDifference(times)[side];
  const [[low, high], most] = [extent(times), Math.ceil(largest([values]))];
  const [palette, limits] =
    side < 2 ? [palettes.ordered, [Math.floor(low), Math.floor(high) + 1]] : [palettes.signed, [-most, most]];
  showScale(byId(`${id}-scale`), palette, limits, side < 2 ? "ms from QRS onset" : "ms; positive is later");
  return [values, palette, limits];
}

function drawDots(pen, width, height, sheet, places, values, colour) {
  const axes = scales([14, 10, width - 14, height - 22], sheet.x, sheet.y);
  const radius = Math.min(9, 0.3 * Math.sqrt((width * height) / places.length));
  for (const [x, name] of sheet.sides) write(pen, name, axes.px(x), height - 6);
  places.forEach((place, at) => {
    if (!place) return;
    const fill = Number.isNaN(values[at]) ? null : colour(values[at]);
    dot(pen, axes.px(place.x), axes.py(place.y), fill ? radius : 1, fill, "#a9b2bc");
  });
  return axes;
}

function drawBars(pen, width, height, sites, values, limits, colour) {
  const axes = drawAxes(pen, [46, 8, width - 6, height - 20], [-0.5, sites.length - 0.5], roomFor([limits]), "", "ms");
  const pitch = axes.px(1) - axes.px(0);
  const every = Math.ceil(24 / pitch);
  values.forEach((value, at) => {
    const bar = [axes.px(at - 0.36), axes.py(0), 0.72 * pitch, axes.py(value) - axes.py(0)];
    Object.assign(pen, { fillStyle: colour(value), strokeStyle: GREY, lineWidth: 0.6 }).fillRect(...bar);
    pen.strokeRect(...bar);
    if (at % every === 0) write(pen, shorten(pen, sites[at], every * pitch - 2), axes.px(at), height - 10);
  });
  return axes;
}

export function startTorsoTimes(palettes) {
  const chosen = startMenu("torso");
  for (const side of [0, 1, 2]) {
    chart(byId(`torso-${side}`), ["shown", "torso"], (pen, width, height) => {
      if (!chosen()) return null;
      const [{ sites }, { map, mapped }] = [chosen(), state.shown];
      const [values, palette, limits] = colouring(`torso-${side}`, chosen(), side, palettes);
      const colour = (value) => css(colourOf(palette, value, limits));
      const electrodes = map?.sheet && !map.estimated ? map.sheet.electrodes : [];
      const places = sites.map((site) => electrodes.find(({ lead }) => mapped[0].leads[lead].name === site));
      if (2 * places.filter(Boolean).length < sites.length) {
        return drawBars(pen, width, height, sites, values, limits, colour);
      }
      return drawDots(pen, width, height, map.sheet, places, values, colour);
    });
  }
}

export function startHeartTimes(palettes, solid) {
  const chosen = startMenu("heart");
  let started = false;
  const startSide = (side) => {
    const traces = () => {
      if (!chosen()) return [];
      const [values, palette, limits] = colouring(`heart-${side}`, chosen(), side, palettes);
      const [known, unknown] = meshes(chosen(), values, palette);
      return [coloured(known, values, limits), unknown];
    };
    startScene(byId(`heart-${side}`), chosen(), ["shown", "heart"], traces, () => {});
  };
  watch(["shown"], () => {
    if (started || !solid || !chosen()) return;
    started = true;
    for (const side of [0, 1, 2]) startSide(side);
  });
}
