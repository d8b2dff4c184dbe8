// Keep the corrections in the browser, so that they outlast a reload.

import { correctionsFile, isUnchanged } from "./corrections.js";
import { state, watch } from "./state.js";

const KEY = `cardiomap corrections ${location.pathname}`;

let analysis = "";

/** Take up the edits that were made on this very analysis, and say whether there were any. */
export function restoreEdits({ given, groups }) {
  analysis = JSON.stringify([correctionsFile(), given, groups]);
  try {
    const kept = JSON.parse(localStorage.getItem(KEY));
    if (kept?.analysis === analysis) state.edits = kept.edits;
  } catch {
    // A notebook's frame has no storage.
  }
  return !isUnchanged();
}

export function keepEdits() {
  watch(["edits"], () => {
    try {
      if (isUnchanged()) localStorage.removeItem(KEY);
      else localStorage.setItem(KEY, JSON.stringify({ analysis, edits: state.edits }));
    } catch {
      // Without storage the browser can at least ask before it leaves.
      window.onbeforeunload = isUnchanged() ? null : (event) => event.preventDefault();
    }
  });
}
