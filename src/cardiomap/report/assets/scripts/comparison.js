// Start a comparison's report. Every view draws the pair that is chosen in the menu.

import { startCursor } from "./cursor.js";
import { startCorrelations, startIntegrals, startPotentials } from "./differences.js";
import { byId } from "./dom.js";
import { startHeartTimes, startTorsoTimes } from "./isochrones.js";
import { startOrigins } from "./origins.js";
import { startOverlay } from "./overlay.js";
import { startSaving } from "./saving.js";
import { hasWebGl, loadPlotly } from "./scene.js";
import { state, update } from "./state.js";
import { unpack } from "./unpack.js";

/** The stretches to choose among, which hold every beat. */
function spansOf(pairs) {
  const beats = pairs.flatMap((pair) => pair.beats);
  const most = (time) => Math.round(Math.max(...beats.map((beat) => time(beat) - beat.qrs[0])));
  const width = most(({ qrs }) => qrs[1]);
  const first = Math.min(...beats.map(({ pOnset, qrs }) => (pOnset ?? qrs[0]) - qrs[0]));
  const qrs = { QRS: [Math.round(-0.2 * width), Math.round(1.2 * width)] };
  if (beats.every(({ tEnd }) => tEnd === null)) return qrs;
  const whole = [Math.round(first - 0.3 * width), Math.round(most(({ tEnd, qrs }) => tEnd ?? qrs[1]) + 0.5 * width)];
  return { "Whole beat": whole, ...qrs };
}

async function start() {
  const { pairs, origins, palettes } = await unpack("data");
  const [menu, aligned, drawn] = [byId("shown"), byId("aligned"), pairs.filter(Boolean)];
  document.body.classList.add("scripted");
  startSaving();
  const align = () => {
    const { beats, match } = state.shown;
    const onsets = beats.map(({ qrs }) => qrs[0]);
    // Each beat's own time at time zero of the page.
    update({ zeros: aligned.value === "match" ? [onsets[0], onsets[0] + match.lag_ms] : onsets });
  };
  const choose = () => {
    for (const part of document.querySelectorAll("[data-pair]")) part.hidden = part.dataset.pair !== menu.value;
    byId("explore").style.display = pairs[menu.value] ? "" : "none";
    if (!drawn.length) return;
    update({ shown: pairs[menu.value] ?? drawn[0] });
    byId("maps").hidden = !state.shown.maps;
    byId("estimated").hidden = !state.shown.map?.estimated;
    // Two onsets of one shape differ by their own errors, which would show as a change.
    aligned.value = state.shown.sameShape ? "match" : "onset";
    align();
  };
  menu.addEventListener("change", choose);
  aligned.addEventListener("change", align);
  choose();
  const solid = byId("plotly") && hasWebGl();
  document.body.classList.toggle("flat", !solid);
  if (solid) await loadPlotly();
  startOrigins(origins, pairs, palettes, solid);
  if (drawn.length) {
    const spans = spansOf(drawn);
    startCursor({ spans, peak: Math.round(0.35 * spans.QRS[1]), boundaries: { qrs_onset_ms: null } });
    startOverlay();
    for (const view of [startPotentials, startIntegrals, startCorrelations, startTorsoTimes]) view(palettes);
    startHeartTimes(palettes, solid);
  }
  document.body.dataset.ready = "";
}

start();
