// Send each edit to the server, one request at a time, and put up the page that comes back.

import { correctionsFile } from "./corrections.js";
import { byId } from "./dom.js";
import { ask, complain, tell } from "./link.js";

const jobs = [];
const holds = new Set();
let [latest, shown, sent, putUp] = [null, null, null, null];
let busy = false;

// A drag or a typed value is one edit, and the page must not be replaced in the middle of it.
function holdFrom(first, applies, lasts) {
  const hold = ({ target }) => {
    if (!applies(target)) return;
    const ended = new AbortController();
    const held = new Promise((resume) => {
      const end = () => {
        ended.abort();
        setTimeout(resume);
      };
      for (const kind of lasts) addEventListener(kind, end, { capture: true, signal: ended.signal });
    });
    holds.add(held);
    held.then(() => holds.delete(held));
  };
  addEventListener(first, hold, true);
}
holdFrom("pointerdown", (on) => !on.matches("select, option"), [
  "pointerup",
  "pointercancel",
  "contextmenu",
  "dragend",
]);
holdFrom("input", (on) => on.matches("input[type=number]"), ["change", "focusout"]);

async function released() {
  do await Promise.all(holds);
  while (holds.size);
}

addEventListener("beforeunload", (event) => {
  if (shown && (isEdited() || byId("saving").textContent === "Saving…")) event.preventDefault();
});

const isEdited = () => shown !== null && correctionsFile() !== sent;
const where = () => ({ beat_s: shown?.groups.find((each) => each.shown)?.beat_s });
const post = (body) => ask("edit", where(), { revision: latest.revision, seen: shown.revision, ...body });

function freeze(inert) {
  for (const id of ["panels", "made"]) byId(id).inert = inert;
}

async function attempt(work, label) {
  byId("saving").textContent = label;
  try {
    latest = (await work(latest)) ?? latest;
    return true;
  } catch (error) {
    complain(error);
    jobs.length = 0;
    if (error.status === 409) latest = await ask("view", where()).catch(() => latest);
    return false;
  }
}

/** Save what has been edited, and then do the jobs that wait. */
export async function catchUp() {
  if (busy || !(jobs.length || isEdited())) return;
  busy = true;
  document.body.dataset.busy = "";
  let [sound, saved] = [true, true];
  for (await released(); sound && (isEdited() || jobs.length); await released()) {
    if (isEdited()) {
      sent = correctionsFile();
      tell("");
      saved = await attempt(() => post({ file: JSON.parse(sent) }), "Saving…");
      sound = saved;
    } else sound = await attempt(...jobs.shift());
  }
  // After a refusal this takes the edit off the page again.
  if (latest && (latest !== shown || !sound)) {
    shown = latest;
    putUp(shown, () => {
      sent = correctionsFile();
    });
  }
  byId("saving").textContent = saved ? "Saved" : "Not saved";
  delete document.body.dataset.busy;
  freeze(false);
  busy = false;
}

/** `work(latest)` runs once all earlier edits are saved. It may give a new page. */
export function queue(work, label) {
  jobs.push([work, label]);
  catchUp();
}

/** As `queue`, for work that brings other corrections. An edit on the old page would overwrite them, so it takes none. */
export function move(work, label) {
  // A number that is still being typed is taken first.
  byId("panels").querySelector("input:focus")?.blur();
  freeze(true);
  queue(work, label);
}

export const step = (name) =>
  move(({ canUndo, canRedo }) => ((name === "undo" ? canUndo : canRedo) ? post({ step: name }) : null), "Saving…");

/** `show(view, loaded)` puts a page up, and calls `loaded` once the corrections are those of the view. */
export function startSaving(show) {
  putUp = show;
}
