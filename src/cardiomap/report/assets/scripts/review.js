// Start the workbench: the report's views, put up anew after each edit, under the recording and its groups.

import { startBeatTools } from "./beattools.js";
import { remember } from "./carrying.js";
import { loadCorrections } from "./corrections.js";
import { byId, element } from "./dom.js";
import { ask, isTyping, shownRow, tell } from "./link.js";
import { startOverlays } from "./overlays.js";
import { beatsOf } from "./picking.js";
import { openRecording, startRecording } from "./recording.js";
import { startRows } from "./rows.js";
import { reset, state, untilReset, watch } from "./state.js";
import { catchUp, move, queue, startSaving, step } from "./syncing.js";
import { startTrends } from "./trends.js";
import { startFigures } from "./undrawn.js";
import { startViews } from "./views.js";

let row = null;

function fillMenu({ name, groups, canUndo, canRedo }) {
  document.title = `${name} · cardiomap`;
  byId("bench-group").replaceChildren(...groups.map((each) => new Option(each.title, each.beat_s, false, each.shown)));
  byId("bench-group").hidden = groups.length < 2;
  [byId("undo").disabled, byId("redo").disabled] = [!canUndo, !canRedo];
}

async function show(view, loaded) {
  const { data, revision } = view;
  const [panels, results] = ["panels", "results"].map(byId);
  const kept = row === shownRow() ? remember(panels) : null;
  row = shownRow();
  reset();
  const ended = untilReset();
  const [left, right] = element("template", { innerHTML: view.html }).content.children;
  panels.replaceChildren(...left.children);
  results.replaceChildren(...right.children);
  byId("made").replaceChildren(byId("no-changes"), byId("changes"));
  fillMenu(view);
  loadCorrections(data.corrections);
  loaded();

  const beats = beatsOf(data.beats);
  if (!kept) openRecording(data);
  if (!byId("recording").hidden) {
    const paper = startRecording(data, beats);
    startBeatTools(paper, beats);
    startTrends(paper, beats, data.span);
    startOverlays(paper, beats, data.leads, revision);
  }
  const started = startViews(data.views, data.corrections);
  watch(["edits"], catchUp);
  byId("made").scrollTop = byId("made").scrollHeight;
  if (kept) kept.flat();
  else scrollTo({ top: 0, behavior: "instant" });
  startFigures(panels);
  await started;
  if (!ended.aborted) kept?.solid();
}

document.body.classList.add("scripted");
// Drawing takes most of the time of an edit, so each view waits until it is seen.
state.drawOnlySeen = true;
startSaving(show);
for (const name of ["undo", "redo"]) byId(name).addEventListener("click", () => step(name));
addEventListener("keydown", (event) => {
  const key = event.key.toLowerCase();
  if (!(event.ctrlKey || event.metaKey) || !["z", "y"].includes(key) || isTyping(event)) return;
  event.preventDefault();
  step(key === "y" || event.shiftKey ? "redo" : "undo");
});
byId("bench-group").addEventListener("change", ({ target: { value } }) =>
  move(() => ask("view", { beat_s: value }), "Opening…"),
);
byId("write").addEventListener("click", () =>
  queue(async (view) => tell((await ask("write", {}, { revision: view?.revision ?? "" })).message), "Writing…"),
);
if (byId("queue")) startRows();
else queue(() => ask("view"), "Opening…");
