// Each group's beats laid over each other, with what relabels, merges and splits the group.

import { addEdits, CLASSES } from "./beatedits.js";
import { splitOff } from "./beattools.js";
import { BLUE, chart, drawAxes, roomFor, trace } from "./chart.js";
import { byId, element } from "./dom.js";
import { ask, complain } from "./link.js";
import { CLASS_COLOURS } from "./picking.js";
import { state, untilReset, update, watch } from "./state.js";

const A_PAGE = 8;

function menu(id, title, entries, act) {
  const options = entries.map(([value, text]) => new Option(text, value));
  const onchange = ({ target }) => {
    // With the focus left here, an arrow key would make a further edit.
    target.blur();
    act(target.value);
  };
  return element("select", { id, ariaLabel: title, onchange }, element("option", { hidden: true }, title), ...options);
}

function startCanvas(canvas, beats, group, revision, colour) {
  let [laid, box, wanted, inView] = [null, null, null, false];
  const [key, ended] = [`overlay ${group}`, untilReset()];
  const query = () => ({ group, lead: state.overlayLead, revision });
  // An edit that is under way makes the answer needless.
  const failed = (error) => error.status !== 409 && !ended.aborted && complain(error);
  async function load() {
    if (!inView || ended.aborted || wanted === state.overlayLead) return;
    wanted = state.overlayLead;
    canvas.ariaBusy = true;
    laid = (await ask("overlay", query())).data;
    canvas.ariaBusy = false;
    update({ [key]: null });
  }
  new IntersectionObserver((entries) => {
    inView = entries.at(-1).isIntersecting;
    load().catch(failed);
  }).observe(canvas);
  watch(["overlayLead"], () => load().catch(failed));

  const view = chart(
    canvas,
    [key, "picked"],
    (pen, width, height) => {
      if (!laid) return null;
      const [picked, { signals, places }] = [new Set(beats.picked()), laid];
      const axes = drawAxes(
        pen,
        [40, 4, width - 4, height - 32],
        [laid.start, -laid.start],
        roomFor(signals),
        "ms",
        "mV",
      );
      const faint = `${colour}${signals.length > 30 ? "33" : "99"}`;
      for (const signal of signals) trace(pen, axes, laid, signal, faint, 0.8);
      for (const signal of signals.filter((_, row) => picked.has(places[row])))
        trace(pen, axes, laid, signal, BLUE, 1.2);
      return axes;
    },
    ["overlayBox"],
    (pen) =>
      box && Object.assign(pen, { strokeStyle: BLUE }).strokeRect(box[0], box[1], box[2] - box[0], box[3] - box[1]),
  );
  canvas.addEventListener("pointerdown", ({ button, pointerId, offsetX: x, offsetY: y }) => {
    box = view.axes && !button ? [x, y, x, y] : null;
    canvas.setPointerCapture(pointerId);
  });
  canvas.addEventListener("pointermove", ({ offsetX, offsetY }) => {
    if (box) update({ overlayBox: box.splice(2, 2, offsetX, offsetY) });
  });
  canvas.addEventListener("pointercancel", () => {
    box = null;
    update({ overlayBox: null });
  });
  canvas.addEventListener("pointerup", () => {
    if (!box) return;
    const ends = (one, other, at) => [Math.min(one, other) - 2, Math.max(one, other) + 2].map(at);
    const limits = [...ends(box[0], box[2], view.axes.xAt), ...ends(box[1], box[3], view.axes.yAt).reverse()];
    box = null;
    ask("passing", { ...query(), box: limits })
      .then((places) => ended.aborted || beats.pick(places))
      .catch(failed);
  });
}

function card(paper, beats, all, group, revision) {
  const members = all[group];
  const named = (places) => beats.times[places[places.length >> 1]];
  const counts = Object.keys(CLASSES)
    .map((label) => [label, members.filter((place) => beats.classes[place] === label).length])
    .filter(([, count]) => count)
    .sort((one, other) => other[1] - one[1]);
  const group_s = named(members);
  const canvas = element("canvas", { id: `overlay-${group}`, role: "img", ariaLabel: `The beats of group ${group}` });
  const others = all.map((places, number) => [number, `group ${number} (${places.length})`]).toSpliced(group, 1);
  const labels = [...Object.entries(CLASSES), ["", "no beats: remove"]];
  const own = () => beats.picked().filter((place) => beats.groups[place] === group);
  const split = element("button", { type: "button", id: `split-${group}`, onclick: () => splitOff(beats) });
  const onclick = () => {
    const among = own().length > 1 ? own() : members;
    const place = among.find((each) => beats.times[each] > state.cursor + 0.1) ?? among[0];
    if (among === members) beats.pick([place]);
    else update({ cursor: beats.times[place] });
    paper.centre(beats.times[place]);
    scrollTo({ top: 0 });
  };
  const tools = [
    menu(`relabel-${group}`, "Relabel", labels, (label) => addEdits([{ group_s, label: label || null }])),
    menu(`merge-${group}`, "Merge into", others, (into) => addEdits([{ group_s, into_s: named(all[into]) }])),
  ];
  tools[1].disabled = !others.length;
  watch(["picked"], () => {
    Object.assign(split, { hidden: !own().length, textContent: `Split off ${own().length}` });
  });
  const made = element(
    "div",
    { className: "panel" },
    element(
      "header",
      {},
      element("h3", {}, `${group}: ${counts.map(([label, count]) => `${count} ${label}`).join(", ")}`),
      split,
      element("button", { type: "button", title: "Show its next beat in the recording", onclick }, "Find"),
    ),
    element("div", { className: "canvas" }, canvas),
    element("div", { className: "tools" }, ...tools),
  );
  byId("overlays").append(made);
  startCanvas(canvas, beats, group, revision, CLASS_COLOURS[counts[0][0]]);
}

export function startOverlays(paper, beats, leads, revision) {
  const [chooser, more, all] = [byId("overlay-lead"), byId("more-groups"), []];
  beats.groups.forEach((group, place) => {
    if (group < 0) return;
    all[group] ??= [];
    all[group].push(place);
  });
  if (!leads.includes(state.overlayLead))
    state.overlayLead = leads.includes(beats.shownLead) ? beats.shownLead : leads[0];
  chooser.append(...leads.map((name) => new Option(`Lead ${name}`, name, false, name === state.overlayLead)));
  chooser.addEventListener("change", () => update({ overlayLead: chooser.value }));
  let count = 0;
  function addCards() {
    for (; count < Math.min(all.length, state.groupsShown ?? A_PAGE); count++) card(paper, beats, all, count, revision);
    Object.assign(more, { hidden: count === all.length, textContent: `Show the other ${all.length - count} groups` });
  }
  more.addEventListener("click", () => {
    state.groupsShown = Infinity;
    addCards();
  });
  addCards();
}
