// The signal of the chosen electrode or point of the heart.

import { BLUE, chart, dot, drawAxes, GREY, ORANGE, roomFor, trace, upright } from "./chart.js";
import { isBad, toggleLead } from "./corrections.js";
import { moveCursor } from "./cursor.js";
import { byId, fillSelect, fixed, onDrag } from "./dom.js";
import { shadeWaves } from "./leads.js";
import { valuesAt } from "./numbers.js";
import { state, update, watch } from "./state.js";

function ofLead(beat, row) {
  const { name, bad, recorded } = beat.leads[row];
  const note = bad ? `Left out: ${bad}` : recorded ? "" : "Derived from the limb leads";
  return { title: `Lead ${name}`, values: beat.signals[row], note, marks: [] };
}

function ofVertex(beat, heart, vertex) {
  const values = new Float32Array(beat.signals[0].length).fill(heart.inverse ? 0 : NaN);
  heart.inverse?.[vertex].forEach((weight, row) => {
    for (let place = 0; place < values.length; place++) values[place] += weight * heart.signals[row][place];
  });
  const maps = heart.maps.filter((map) => map.values);
  const times = maps.map(({ name, values }) => `${name} ${fixed(values[vertex])}`).join(", ");
  return {
    title: `Heart vertex ${heart.numbers[vertex]}`,
    values,

    note: `${times} (ms).${heart.inverse ? "" : " There is no electrogram without ECG imaging."}`,
    marks: maps.filter((map) => map.marked).map((map) => [map.values[vertex] + beat.boundaries.qrs_onset_ms, map.name]),
  };
}

export function startSignal({ beat, heart }) {
  const [canvas, chooser, button] = ["signal", "lead", "mark-lead"].map(byId);
  let shown;
  fillSelect(
    chooser,
    beat.leads.map(({ name }) => name),
  );
  chooser.append(Object.assign(new Option("Lead…", ""), { hidden: true }));
  chooser.addEventListener("change", () => update({ selection: { lead: Number(chooser.value) } }));
  button.addEventListener("click", () => toggleLead(beat.leads[state.selection.lead]));

  watch(["selection", "edits"], () => {
    const { lead, vertex } = state.selection;
    shown = lead === undefined ? ofVertex(beat, heart, vertex) : ofLead(beat, lead);
    byId("signal-title").textContent = shown.title;
    byId("signal-note").textContent = shown.note;
    chooser.value = lead ?? "";
    button.hidden = !beat.leads[lead]?.recorded;
    if (!button.hidden) button.textContent = isBad(beat.leads[lead]) ? "Mark good" : "Mark bad";
  });
  const view = chart(
    canvas,
    ["span", "selection"],
    (pen, width, height) => {
      const box = [46, 16, width - 8, height - 32];
      const axes = drawAxes(pen, box, state.span, roomFor([shown.values]), "Time (ms)", "Potential (mV)");
      shadeWaves(pen, axes, beat.boundaries);
      for (const [time, name] of shown.marks) upright(pen, axes, time, GREY, name);
      trace(pen, axes, beat, shown.values, BLUE, 1.6);
      return axes;
    },
    ["time"],
    (pen, axes) => {
      const [value] = valuesAt(beat, [shown.values], state.time);
      upright(pen, axes, state.time, ORANGE);
      dot(pen, axes.px(state.time), axes.py(value), 3, ORANGE);
      byId("signal-value").textContent = Number.isNaN(value) ? "" : `${fixed(value, 3)} mV`;
    },
  );
  onDrag(canvas, (x) => moveCursor(view.axes.xAt(x)));
}
