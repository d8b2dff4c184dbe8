// The signal of the chosen electrode or point of the heart.

import { BLUE, chart, dot, drawAxes, GREY, ORANGE, roomFor, scales, trace, upright } from "./chart.js";
import { isBad, toggleLead } from "./corrections.js";
import { moveCursor } from "./cursor.js";
import { byId, fillSelect, fixed, onDrag } from "./dom.js";
import { shadeWaves } from "./leads.js";
import { valuesAt } from "./numbers.js";
import { state, update, watch } from "./state.js";

const PLAINLY = {
  EIM: "activation",
  HFEIM: "activation by high frequencies",
  Recovery: "recovery",
  Uncertainty: "uncertainty of the activation",
};

function ofLead(beat, row) {
  const { name, bad, recorded } = beat.leads[row];
  const note = bad ? `Left out: ${bad}` : recorded ? "" : "Derived from the limb leads";
  return { title: `Lead ${name}`, values: beat.signals[row], note, marks: [], zero: 0 };
}

function ofVertex(beat, heart, vertex) {
  const values = new Float32Array(beat.signals[0].length).fill(heart.inverse ? 0 : NaN);
  heart.inverse?.[vertex].forEach((weight, row) => {
    for (let place = 0; place < values.length; place++) values[place] += weight * heart.signals[row][place];
  });
  const maps = heart.maps.filter((map) => Number.isFinite(map.values?.[vertex]));
  const times = maps.map(({ name, values }) => `${PLAINLY[name]} ${fixed(values[vertex])} ms`).join(", ");
  const segment = heart.segmentNames[heart.segments?.[vertex]];
  const zero = beat.boundaries.qrs_onset_ms ?? 0;
  const sentences = [
    segment && `Segment: ${segment}.`,
    times ? `From QRS onset: ${times}.` : "No time was found here.",
    !heart.inverse && "There is no electrogram without ECG imaging.",
  ];
  return {
    title: `Heart vertex ${heart.numbers[vertex]}`,
    values,
    note: sentences.filter(Boolean).join(" "),
    marks: maps.filter((map) => map.marked).map((map) => [map.values[vertex] + zero, PLAINLY[map.name]]),
    zero,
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
      // A point of the heart is timed from QRS onset, as the heart's maps are.
      const [range, clock] = [roomFor([shown.values]), shown.zero ? "Time from QRS onset (ms)" : "Time (ms)"];
      drawAxes(
        pen,
        box,
        state.span.map((time) => time - shown.zero),
        range,
        clock,
        "Potential (mV)",
      );
      const axes = scales(box, state.span, range);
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
