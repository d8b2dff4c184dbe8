// Plot one measure of a cohort: a strip for each group, and a point for each recording.

import { byId, fillSelect } from "./dom.js";
import { saveSvg } from "./paper.js";
import { shape } from "./svg.js";
import { recall, remember } from "./visit.js";

const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6b4c9a", "#5b6773"];
const [INK, GRID, MARGIN, LINE, STRIP] = ["#1c2733", "#dfe4e9", 24, 17, 64];

const around = (degrees, middle) => degrees - 360 * Math.round((degrees - middle) / 360);
const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
// The golden ratio spreads neighbours evenly, so that a point seldom hides another.
const offset = (person) => (((person * 0.618 + 0.5) % 1) - 0.5) * (STRIP - 20);
const shown = (value) => String(Number(value.toPrecision(5))).replace("-", "−");

function ticksOver(values, count) {
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const rough = (most - least || Math.abs(most) || 1) / count;
  const step = [1, 2, 5, 10].map((each) => each * 10 ** Math.floor(Math.log10(rough))).find((each) => each >= rough);
  const first = Math.floor(least / step - 0.05);
  return Array.from({ length: Math.ceil(most / step + 0.05) - first + 1 }, (_, place) => (first + place) * step);
}

/** Group → people → their points. A point counts if it enters the group's n and median. */
function pointsOf(data, view, column, doubts) {
  const { name, circular } = data.measures[column];
  const middle = view.groups[0][doubts][name]?.[1] ?? 0;
  const groups = view.groups.map((group) =>
    group.people.map((numbers) =>
      numbers
        .map((number) => ({ number, ...data.rows[number], value: data.rows[number].values[column] }))
        .filter(({ value }) => value !== null)
        .map((row) => ({
          ...row,
          at: circular ? around(row.value, middle) : row.value,
          doubt: row.doubts[name],
          counts: doubts === "included" || !row.doubts[name],
        })),
    ),
  );
  // A subject's angle turns the shorter way.
  if (view.paired && circular)
    groups[1].forEach((points, person) => {
      for (const point of points) point.at = around(point.at, groups[0][person][0]?.at ?? middle);
    });
  return groups;
}

function dot(point, x, y, colour) {
  const words = `${point.name} (row ${point.number}): ${shown(point.value)}${point.doubt ? `. In doubt: ${point.doubt}` : ""}`;
  const fill = point.doubt ? "white" : colour;
  const circle = shape("circle", { cx: x, cy: y, r: 4.5, fill, stroke: colour, "fill-opacity": 0.7 });
  const made = shape("a", point.link ? { href: point.link } : {}, shape("title", {}, words), circle);
  for (const kind of ["pointerenter", "focus"])
    made.addEventListener(kind, () => byId("plot-point").replaceChildren(words));
  return made;
}

function draw(data, view, column, doubts, width) {
  const { name, label, circular } = data.measures[column];
  const groups = pointsOf(data, view, column, doubts);
  const values = groups.flat(2).map(({ at }) => at);
  const ticks = ticksOver(values.length ? values : [0], width < 500 ? 4 : 8);
  const x = (value) => MARGIN + ((value - ticks[0]) / (ticks.at(-1) - ticks[0])) * (width - 2 * MARGIN);
  const text = (left, y, words, anchor = "start") => shape("text", { x: left, y, "text-anchor": anchor }, words);
  const line = (x1, y1, x2, y2, stroke, thick = 1) => shape("line", { x1, y1, x2, y2, stroke, "stroke-width": thick });
  // About 8 pixels to a letter.
  const pieces = new RegExp(
    `.{1,${Math.floor((width - MARGIN) / 8)}}(?=\\s|$)|\\S{1,${Math.floor((width - MARGIN) / 8)}}`,
    "gu",
  );
  const [back, front, middles] = [[], [], []];
  let y = 0;
  const write = (words, left = MARGIN, anchor = "start") => {
    for (const piece of words.match(pieces)) {
      y += LINE;
      front.push(text(left, y, piece, anchor));
    }
  };
  view.groups.forEach((group, place) => {
    const [n, median] = group[doubts][name] ?? [0, null];
    const heading = `${group.name}: n = ${n}${group.sampled ? `, a sample of ${group.people.length} people drawn` : ""}`;
    // The lines of pairs run between the strips, so the second name goes below.
    const below = view.paired && place > 0;
    if (!below) write(heading);
    const middle = y + (below ? 2.5 : 0.5) * STRIP;
    middles.push(middle);
    groups[place].forEach((points, person) => {
      front.push(...points.map((point) => dot(point, x(point.at), middle + offset(person), COLOURS[place])));
    });
    if (median !== null) {
      const own = groups[place].flat().map(({ at }) => at);
      const at = x(circular ? around(median, mean(own)) : median);
      back.push(line(at, middle - STRIP / 2 + 6, at, middle + STRIP / 2 - 6, INK, 2.5));
    }
    y = middle + STRIP / 2;
    if (below) write(heading);
  });
  if (view.paired)
    groups[0].forEach((_, person) => {
      const ends = groups.map((people) => mean(people[person].filter(({ counts }) => counts).map(({ at }) => at)));
      if (ends.every(Number.isFinite)) {
        back.unshift(line(x(ends[0]), middles[0] + offset(person), x(ends[1]), middles[1] + offset(person), "#8794a1"));
        back[0].classList.add("joined");
      }
    });
  y += 8;
  for (const tick of ticks) {
    back.unshift(line(x(tick), LINE + 6, x(tick), y, GRID));
    front.push(text(x(tick), y + LINE, shown(circular ? around(tick, 0) : tick), "middle"));
  }
  y += LINE + 4;
  write(label, width / 2, "middle");
  const look = { "font-family": "sans-serif", "font-size": 13, fill: INK, "aria-label": `${label}, ${view.title}` };
  return shape("svg", { viewBox: `0 0 ${width} ${y + 8}`, width, ...look }, ...back, ...front);
}

export function startPlot(data) {
  const [measure, view, doubts, area] = ["measure", "view", "doubts", "area"].map((name) => byId(`plot-${name}`));
  fillSelect(
    measure,
    data.measures.map(({ label }) => label),
  );
  fillSelect(
    view,
    data.views.map(({ title }) => title),
  );
  [measure.selectedIndex, view.selectedIndex, doubts.checked] = recall("plot") ?? [0, 0, false];
  const redraw = () => {
    const chosen = data.views[Math.max(view.selectedIndex, 0)];
    const counted = doubts.checked ? "included" : "left out";
    const width = Math.max(Math.min(area.clientWidth, 900), 240);
    area.replaceChildren(draw(data, chosen, Math.max(measure.selectedIndex, 0), counted, width));
    byId("plot-point").replaceChildren();
  };
  byId("plot").addEventListener("change", () => {
    remember("plot", [measure.selectedIndex, view.selectedIndex, doubts.checked]);
    redraw();
  });
  addEventListener("resize", redraw);
  byId("plot-save").addEventListener("click", () => saveSvg(area.firstChild.ariaLabel, area.firstChild));
  redraw();
}
