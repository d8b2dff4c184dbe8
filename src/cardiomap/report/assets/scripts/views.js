// Start the views of one beat group. The page holds only the panels for which the study has data.

import { startAutocorrelation } from "./autocorrelation.js";
import { startBoundaries } from "./boundaries.js";
import { startCables } from "./cables.js";
import { startChoices } from "./choices.js";
import { startCursor } from "./cursor.js";
import { startDownload } from "./download.js";
import { startHeart } from "./heart.js";
import { startLeads } from "./leads.js";
import { startLoop } from "./loop.js";
import { startMap } from "./map.js";
import { startMoments } from "./moments.js";
import { startReading } from "./reading.js";
import { startRhythm } from "./rhythm.js";
import { hasWebGl, loadPlotly } from "./scene.js";
import { startSignal } from "./signal.js";
import { state, untilReset } from "./state.js";
import { startTemplate } from "./template.js";
import { startTorso } from "./torso.js";
import { showVectors } from "./vectors.js";
import { startVentricles } from "./ventricles.js";

async function startScenes(data) {
  if (!hasWebGl()) {
    document.body.classList.add("flat");
    for (const holder of document.querySelectorAll("[data-figure]")) {
      const image = document.querySelector(`[id^="figure-${holder.dataset.figure}"] img`);
      if (image) holder.append(image.cloneNode());
    }
    return;
  }
  const ended = untilReset();
  await loadPlotly();
  if (ended.aborted) return;
  if (data.torso) startTorso(data);
  if (data.heart) startHeart(data);
  if (data.ventricles) startVentricles(data);
}

export async function startViews(data, corrections) {
  delete document.body.dataset.ready;
  startReading();
  if (data.beat) {
    state.selection = { lead: data.beat.shownLead };
    startCursor(data.beat);
    startLeads(data.beat);
    startSignal(data);
    startBoundaries(data.beat);
    startChoices(data.beat);
    startCables(corrections.cables);
  }
  if (data.loop) startLoop(data);
  if (data.map) startMap(data);
  if (data.autocorrelation) startAutocorrelation(data);
  if (data.rhythm) startRhythm(data.rhythm);
  if (data.template) startTemplate(data.template);
  if (data.laplacian) startMoments(data.laplacian);
  startDownload(corrections);
  const ended = untilReset();
  await showVectors();
  if (ended.aborted) return;
  if (data.torso || data.heart || data.ventricles) await startScenes(data);
  document.body.dataset.ready = "";
}
