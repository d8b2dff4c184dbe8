// Scroll and zoom through the recording, choose its leads, pick beats and set the calipers.

import { chart } from "./chart.js";
import { byId, element, fillInput } from "./dom.js";
import { drawMarks, drawPaper, MARGINS, PX_A_MM } from "./ecg.js";
import { tell } from "./link.js";
import { clamp, nearest } from "./numbers.js";
import { clockTime } from "./picking.js";
import { samplesFor } from "./samples.js";
import { state, update, watch } from "./state.js";

const SPEEDS = [5, 10, 25, 50, 100, 200, 400];
const MOST_LEADS = 32;
const CLICK_PX = 5;
const REACH_PX = 16;

function leadSets({ leads, bad, beats, views }) {
  const good = leads.filter((name) => !Object.hasOwn(bad, name));
  const usual = ["II", "V1", "V5"].map((name) => good.find((each) => each.toUpperCase() === name));
  const spread = [beats?.shownLead, ...usual, ...[0.15, 0.5, 0.85].map((at) => good[Math.floor(at * good.length)])];
  const few = leads.length <= 4 ? leads : [...new Set([...spread, ...leads])].filter((name) => leads.includes(name));
  const pages = (views.beat?.pages ?? [{ name: "All leads", rows: null }]).map(({ name, rows }) => [
    name.replace(", stacked", ""),
    (rows?.map((row) => views.beat.leads[row].name) ?? leads)
      .filter((each) => leads.includes(each))
      .slice(0, MOST_LEADS),
  ]);
  return leads.length <= 4 ? [["All leads", leads]] : [["Three leads", few.slice(0, 3)], ...pages];
}

/** Start at the beginning of a recording. What the user chose for the last one stays, where it can. */
export function openRecording(data) {
  const fits = state.stripLeads?.every((name) => data.leads.includes(name));
  Object.assign(state, {
    stripStart: data.span[0],
    stripLeads: fits ? state.stripLeads : leadSets(data)[0][1],
    stripKind: state.stripKind ?? "cleaned",
    speed: state.speed ?? SPEEDS[nearest(SPEEDS, (speed) => Math.abs(speed - 25 * data.tempo))],
    gain: state.gain ?? 10,
    picked: [],
    cursor: null,
    calipers: null,
    measuring: false,
  });
}

function startLeadChoice(data) {
  const [chooser, sets] = [byId("strip-leads"), leadSets(data)];
  const boxes = data.leads.map((name) => element("input", { type: "checkbox", value: name, onchange }));
  function onchange() {
    const chosen = boxes.filter((box) => box.checked).map((box) => box.value);
    if (chosen.length > MOST_LEADS) tell(`At most ${MOST_LEADS} leads are shown at once.`);
    update({ stripLeads: chosen.length && chosen.length <= MOST_LEADS ? chosen : state.stripLeads });
  }
  byId("lead-boxes").append(...boxes.map((box) => element("label", {}, box, box.value)));
  chooser.append(...sets.map(([name]) => new Option(name)), element("option", { hidden: true }, "Your choice"));
  chooser.addEventListener("change", () => {
    const [, stripLeads] = sets[chooser.selectedIndex];
    // At full gain, many leads would run through each other.
    const usual = stripLeads.length > 6 ? 5 : 10;
    update({ stripLeads, gain: [5, 10].includes(state.gain) ? usual : state.gain, calipers: null });
  });
  watch(["stripLeads"], () => {
    const count = state.stripLeads.length;
    const place = sets.findIndex(([, names]) => String(names) === String(state.stripLeads));
    chooser.selectedIndex = place < 0 ? sets.length : place;
    for (const box of boxes) box.checked = state.stripLeads.includes(box.value);
    byId("paper").style.height = `${Math.max(count * 48 + 52, 380)}px`;
  });
}

function startPointer(canvas, view, paper, beats) {
  let [pressed, moved] = [null, false];
  const at = ({ offsetX, offsetY }) => [view.axes.xAt(offsetX), view.axes.yAt(offsetY)];
  canvas.addEventListener("pointerdown", (event) => {
    if (event.button || !event.isPrimary) return;
    canvas.setPointerCapture(event.pointerId);
    byId("lead-chooser").open = false;
    [pressed, moved] = [{ x: event.offsetX, start: paper.span()[0], point: at(event), y: event.offsetY }, false];
  });
  canvas.addEventListener("pointermove", (event) => {
    if (!canvas.hasPointerCapture(event.pointerId)) return;
    moved ||= Math.hypot(event.offsetX - pressed.x, event.offsetY - pressed.y) > CLICK_PX;
    if (moved && state.measuring) update({ calipers: [pressed.point, at(event)], picked: [] });
    else if (moved) paper.scrollTo(pressed.start - (event.offsetX - pressed.x) / state.speed / PX_A_MM);
  });
  canvas.addEventListener("pointerup", (event) => {
    if (moved || !canvas.hasPointerCapture(event.pointerId)) return;
    const [time] = pressed.point;
    const [place, [first]] = [beats.near(time, REACH_PX / state.speed / PX_A_MM), beats.picked()];
    if (place < 0) beats.pick([], time);
    else if (event.shiftKey && first !== undefined) paper.pickFromTo(first, place);
    else beats.pick(event.ctrlKey || event.metaKey ? [...new Set([...beats.picked(), place])] : [place]);
  });
  let zoomed = 0;
  canvas.addEventListener("wheel", (event) => {
    const across = event.shiftKey ? event.deltaX + event.deltaY : event.deltaX;
    if (event.ctrlKey) {
      // A touchpad sends many small turns.
      if (event.timeStamp - zoomed > 200) paper.zoom(-Math.sign(event.deltaY), at(event)[0]);
      if (event.timeStamp - zoomed > 200) zoomed = event.timeStamp;
    } else if (event.shiftKey || Math.abs(across) > Math.abs(event.deltaY))
      paper.scrollTo(paper.span()[0] + across / state.speed / PX_A_MM);
    else return;
    event.preventDefault();
  });
}

/** Returns what moves the paper. */
export function startRecording(data, beats) {
  const [canvas, timeInput, [first, last]] = [byId("ecg"), byId("strip-time"), data.span];
  const length = (speed = state.speed) => Math.min((canvas.clientWidth - MARGINS.left) / speed / PX_A_MM, 280);
  const inside = (start) => clamp(start, first, Math.max(first, last - length()));
  const span = () => [inside(state.stripStart), inside(state.stripStart) + length()];
  const scrollTo = (start) => update({ stripStart: inside(start) });
  const centre = (time) => scrollTo(time - length() / 2);
  function setSpeed(speed, around) {
    const [start, end] = span();
    const fixed = around ?? (state.cursor > start && state.cursor < end ? state.cursor : (start + end) / 2);
    update({ speed, stripStart: fixed - ((fixed - start) * length(speed)) / length() });
  }
  const paper = {
    span,
    scrollTo,
    centre,
    reveal: (time) => Math.abs(time - span()[0] - length() / 2) > 0.42 * length() && centre(time),
    zoom: (by, around) => setSpeed(SPEEDS[clamp(SPEEDS.indexOf(state.speed) + by, 0, SPEEDS.length - 1)], around),
    pickFromTo: (from, to) =>
      beats.pick(Array.from({ length: Math.abs(to - from) + 1 }, (_, k) => from + k * Math.sign(to - from))),
  };

  startLeadChoice(data);
  const view = chart(
    canvas,
    ["stripStart", "stripLeads", "stripKind", "speed", "gain", "samples"],
    (pen, width, height) => {
      const samples = samplesFor(span());
      canvas.ariaBusy = !samples?.whole;
      return drawPaper(pen, width, height, span(), samples, data.bad);
    },
    ["picked", "calipers", "edits"],
    (pen, axes) => drawMarks(pen, axes, beats),
  );
  startPointer(canvas, view, paper, beats);
  for (const [id, key, change] of [
    ["strip-kind", "stripKind", (stripKind) => update({ stripKind })],
    ["strip-speed", "speed", (value) => setSpeed(Number(value))],
    ["strip-gain", "gain", (value) => update({ gain: Number(value), calipers: null })],
  ]) {
    byId(id).addEventListener("change", ({ target }) => change(target.value));
    watch([key], () => Object.assign(byId(id), { value: state[key] }));
  }
  timeInput.addEventListener("change", () => {
    const parts = timeInput.value.replace("s", "").replace(",", ".").split(":");
    const time = parts.reduce((sum, part) => 60 * sum + Number(part), 0);
    if (!(time >= first && time <= last)) return tell(`Give a time from ${clockTime(first)} to ${clockTime(last)}.`);
    scrollTo(time);
    canvas.focus({ preventScroll: true });
  });
  watch(["stripStart", "speed"], () => fillInput(timeInput, clockTime(span()[0], 1)));
  return paper;
}
