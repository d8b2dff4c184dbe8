// Choose the template of the organization analysis.

import { chart, drawAxes, INK, roomFor, shade, shorten, trace, write } from "./chart.js";
import { edit, setting } from "./corrections.js";
import { byId, fillInput, onDrag } from "./dom.js";
import { onTyped } from "./notices.js";
import { clamp, extent } from "./numbers.js";
import { watch } from "./state.js";

const KEY = "organization.template_s";
const AROUND_S = 0.35;
const LENGTHS_MS = [120, 200];

export function startTemplate({ strip, leads, automatic, span }) {
  const [canvas, startInput, lengthInput] = ["template", "template-start", "template-length"].map(byId);
  const template = () => setting(KEY) ?? automatic;
  const lengthMs = () => Math.round(1000 * (template()[1] - template()[0]));

  function choose(startS, wantedMs) {
    if (Number.isNaN(startS + wantedMs)) return edit(KEY, undefined);
    const length = clamp(Math.round(wantedMs), ...LENGTHS_MS);
    const start = clamp(Math.round(1000 * startS), Math.ceil(1000 * span[0]), Math.floor(1000 * span[1]) - length);
    edit(KEY, [start / 1000, (start + length) / 1000]);
  }

  const spacing = 0.8 * Math.max(...strip.signals.map((row) => extent([row])).map(([low, high]) => high - low));
  const rows = strip.signals.map((row, place) => row.map((value) => value - place * spacing));
  function drawLeads(pen, width, height, shown) {
    const axes = drawAxes(pen, [50, 6, width - 12, height - 32], shown, roomFor(rows), "Time (s)");
    rows.forEach((row, place) => {
      trace(pen, axes, strip, row, INK, 1.2);
      write(pen, shorten(pen, leads[place], 44), 45, axes.py(-place * spacing), "right", INK);
    });
    return axes;
  }
  function shadeTemplates(pen, axes) {
    if (setting(KEY)) shade(pen, axes, automatic, "#1c273322");
    shade(pen, axes, template(), "#d55e0044");
  }

  const whole = [strip.start, strip.start + strip.step * rows[0].length];
  const near = () => [template()[0] - AROUND_S, template()[1] + AROUND_S];
  const view = chart(canvas, [], (...size) => drawLeads(...size, whole), ["edits"], shadeTemplates);
  chart(byId("template-close"), ["edits"], (...size) => drawLeads(...size, near()), [], shadeTemplates);
  onDrag(canvas, (x) => {
    const middle = view.axes.xAt(clamp(x, view.axes.left, view.axes.right));
    choose(middle - lengthMs() / 2000, lengthMs());
  });
  const typed = () => choose(startInput.valueAsNumber, lengthInput.valueAsNumber);
  onTyped(startInput, () => [span[0], span[1] - lengthMs() / 1000], "to lie within the recording", typed, 2);
  onTyped(lengthInput, () => LENGTHS_MS, "as the method requires", typed);
  watch(["edits"], () => {
    fillInput(startInput, template()[0].toFixed(3));
    fillInput(lengthInput, lengthMs());
  });
}
