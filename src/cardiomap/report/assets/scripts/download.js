// List the corrections, and save them as a file.

import { describeBeats } from "./beatedits.js";
import { inWords } from "./cables.js";
import {
  applicable,
  BOUNDARIES,
  correctionsFile,
  edit,
  groupAt,
  isUnchanged,
  override,
  setBoundary,
} from "./corrections.js";
import { byId, element, fixed } from "./dom.js";
import { say } from "./notices.js";
import { saveFile } from "./paper.js";
import { watch } from "./state.js";

function describe(key, value) {
  const name = key.split(".")[1];
  const undo = () => edit(key, undefined);
  if (name in BOUNDARIES) return [];
  if (name === "edits" || name === "left_out_s") return describeBeats(key, value);
  if (name === "boundaries") {
    return value.flatMap(({ beat_s, ...marks }) =>
      Object.entries(marks).map(([mark, time]) => [
        `${BOUNDARIES[mark]} of group ${groupAt(beat_s)} at ${fixed(time, 1)} ms`,
        () => say(byId("changes"), setBoundary(groupAt(beat_s), mark, undefined)),
      ]),
    );
  }
  if (name === "group") return [[`Put beat group ${groupAt(value.beat_s)} first`, undo]];
  if (name === "invert") return [[value ? "Invert all leads" : "Keep the polarity of the file", undo]];
  if (name === "swap") return [[`Swap ${value.map(inWords).join(", ") || "no cables"}`, undo]];
  if (name === "template_s")
    return [[value ? `Template from ${value[0]} to ${value[1]} s` : "Automatic template", undo]];
  if (name === "overrides_ms") {
    return Object.entries(value).map(([site, time]) => [
      `Moment of ${site} at ${fixed(time, 1)} ms`,
      () => override(site, undefined),
    ]);
  }
  return [[`Marked ${name === "bad_leads" ? "bad" : "good"}: ${value.join(", ") || "none"}`, undo]];
}

export function startDownload({ fileName }) {
  const button = byId("download");
  watch(["edits"], () => {
    const lines = Object.entries(applicable()).flatMap(([key, value]) => describe(key, value));
    const items = lines.map(([text, onclick]) =>
      element("li", {}, element("span", {}, text), element("button", { type: "button", onclick }, "Undo")),
    );
    byId("changes").replaceChildren(...items);
    byId("no-changes").hidden = items.length > 0;
    byId("change-count").textContent = items.length || "";
    button.disabled = !items.length && isUnchanged();
  });
  // A typed value is taken only as the button is pressed. The list then grows, and moves the button from the pointer.
  byId("correct").addEventListener("input", ({ target }) => {
    if (target.type === "number") button.disabled = false;
  });
  button.addEventListener("pointerdown", ({ pointerId }) => button.setPointerCapture(pointerId));
  button.addEventListener("click", () => {
    button.focus();
    if (!byId("changes").children.length && isUnchanged()) say(button, "There is no correction to download.");
    else saveFile(fileName, "application/json", correctionsFile());
  });
}
