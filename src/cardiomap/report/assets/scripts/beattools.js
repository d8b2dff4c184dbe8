// Jump from beat to beat and edit the chosen ones, by buttons or keys.

import { addEdits, CLASSES, leaveOut, stretches, takeBack } from "./beatedits.js";
import { byId, fixed } from "./dom.js";
import { isTyping, tell } from "./link.js";
import { clockTime } from "./picking.js";
import { state, untilReset, update, watch } from "./state.js";

const stretchAtCursor = () => stretches().find(([from, to]) => state.cursor >= from && state.cursor <= to);
const onStretch = () => !state.calipers && state.cursor !== null && stretchAtCursor();

function inWords(beats) {
  const [picked, { times, classes, groups }] = [beats.picked(), beats];
  if (state.calipers) {
    const [[from, low], [to, high]] = state.calipers;
    const length = Math.abs(to - from);
    return `${fixed(1000 * length)} ms · ${fixed(60 / length)} /min · ${fixed(high - low, 2)} mV`;
  }
  if (picked.length > 1)
    return `${picked.length} beats over ${fixed(Math.abs(times[picked.at(-1)] - times[picked[0]]), 3)} s`;
  if (!picked.length) return state.cursor === null ? "" : `${clockTime(state.cursor, 2)} · no beat`;
  const [place] = picked;
  const parts = [clockTime(times[place], 2), CLASSES[classes[place]], groups[place] >= 0 && `group ${groups[place]}`];
  return [...parts, beats.whyOut(place) && `not averaged: ${beats.whyOut(place)}`].filter(Boolean).join(" · ");
}

/** Make a group of the chosen beats. */
export function splitOff(beats) {
  const picked = beats.picked().sort((one, other) => one - other);
  const groups = new Set(picked.map((place) => beats.groups[place]));
  if (groups.size !== 1 || groups.has(-1)) tell("Choose beats of one group to split off.");
  else addEdits([{ split_s: picked.map((place) => beats.times[place]) }]);
}

export function startBeatTools(paper, beats) {
  const { times, classes } = beats;
  const kinds = {
    ectopic: (place) => "VSF".includes(classes[place]),
    unknown: (place) => classes[place] === "Q",
    left: (place) => beats.whyOut(place),
  };

  function jump(by, wanted = () => true, extend = false) {
    const [start, end] = paper.span();
    const seen = state.cursor !== null && state.cursor >= start && state.cursor <= end;
    const from = seen ? (times[beats.near(state.cursor)] ?? state.cursor) : by > 0 ? start : end;
    let place = by > 0 ? beats.from(from + 1e-4) : beats.from(from - 1e-4) - 1;
    while (place >= 0 && place < times.length && !wanted(place)) place += by;
    if (times[place] === undefined) return tell(`There is no such beat ${by > 0 ? "after" : "before"} this place.`);
    paper.pickFromTo(extend ? (beats.picked()[0] ?? place) : place, place);
    paper.reveal(times[place]);
  }

  function label(given) {
    const chosen = beats.picked().map((place) => times[place]);
    if (onStretch()) return tell("This stretch is left out. Take it back first.");
    if (!chosen.length && given && state.cursor !== null && !state.calipers) {
      chosen.push(Number(state.cursor.toFixed(3)));
      update({ picked: chosen });
    }
    if (!chosen.length) return tell("Choose a beat first.");
    addEdits(chosen.map((beat_s) => ({ beat_s, label: given })));
  }

  function toggleStretch() {
    const picked = beats.picked().sort((one, other) => one - other);
    // A beat reaches from its P wave to the next one's.
    const edge = (place) => 0.7 * times[place] + 0.3 * times[place - 1];
    const [first, last] = [picked[0], picked.at(-1)];
    if (onStretch()) takeBack(stretchAtCursor());
    else if (state.calipers) leaveOut(state.calipers.map(([time]) => time).sort((one, other) => one - other));
    else if (picked.length && last - first === picked.length - 1)
      leaveOut([edge(first) || times[first] - 0.3, edge(last + 1) || times[last] + 0.5]);
    else return tell("Set the calipers on a stretch, or choose beats that follow each other.");
    update({ calipers: null, measuring: false });
  }

  const turn = (by) => paper.scrollTo(paper.span()[0] + 0.9 * by * (paper.span()[1] - paper.span()[0]));
  const buttons = {
    calipers: ["c", () => update({ measuring: !state.measuring, calipers: null })],
    remove: ["delete", () => label(null)],
    split: ["g", () => splitOff(beats)],
    "leave-out": ["o", toggleStretch],
  };
  const keys = {
    arrowright: (shift) => jump(1, undefined, shift),
    arrowleft: (shift) => jump(-1, undefined, shift),
    ".": () => turn(1),
    ",": () => turn(-1),
    "+": () => paper.zoom(1),
    "=": () => paper.zoom(1),
    "-": () => paper.zoom(-1),
    backspace: () => label(null),
    escape: () => update({ picked: [], cursor: null, calipers: null, measuring: false }),
  };
  for (const [key, name] of Object.entries(CLASSES)) buttons[`label-${name}`] = [key.toLowerCase(), () => label(key)];
  for (const [id, [key, act]] of Object.entries(buttons)) {
    byId(id).addEventListener("click", act);
    keys[key] = act;
  }
  for (const [kind, wanted] of Object.entries(kinds)) {
    keys[kind[0]] = (shift) => jump(shift ? -1 : 1, wanted);
    byId(`next-${kind}`).addEventListener("click", () => jump(1, wanted));
    byId(`back-${kind}`).addEventListener("click", () => jump(-1, wanted));
    byId(`count-${kind}`).textContent = times.reduce((count, _, place) => count + Boolean(wanted(place)), 0);
  }
  const onKey = (event) => {
    const act = keys[event.key.toLowerCase()];
    const lowest = byId(byId("groups").hidden ? "recording" : "groups").getBoundingClientRect().bottom;
    if (!act || isTyping(event) || event.ctrlKey || event.metaKey || event.altKey || lowest < 120) return;
    if (byId("panels").inert) return;
    event.preventDefault();
    event.stopImmediatePropagation();
    act(event.shiftKey);
  };
  addEventListener("keydown", onKey, { capture: true, signal: untilReset() });
  watch(["picked", "calipers", "measuring"], () => {
    Object.assign(byId("reading"), { textContent: inWords(beats), title: inWords(beats) });
    byId("calipers").ariaPressed = state.measuring;
    byId("ecg").classList.toggle("measuring", state.measuring);
    byId("leave-out").firstChild.data = onStretch() ? "Take back " : "Leave out ";
  });
}
