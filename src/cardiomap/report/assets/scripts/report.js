// Start a study's report.

import { loadCorrections } from "./corrections.js";
import { startGroups } from "./groups.js";
import { unpack } from "./unpack.js";
import { startViews } from "./views.js";

async function start() {
  const { groups, corrections } = await unpack("data");
  document.body.classList.add("scripted");
  loadCorrections(corrections);
  startGroups((place) => startViews(groups[place], corrections));
  await startViews(groups[0], corrections);
}

start();
