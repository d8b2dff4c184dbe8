// Start a study's report.

import { loadCorrections } from "./corrections.js";
import { byId } from "./dom.js";
import { startGroups } from "./groups.js";
import { keepEdits, restoreEdits } from "./keeping.js";
import { say } from "./notices.js";
import { unpack } from "./unpack.js";
import { startViews } from "./views.js";

async function start() {
  const { groups, corrections } = await unpack("data");
  document.body.classList.add("scripted");
  loadCorrections(corrections);
  const restored = restoreEdits(corrections);
  const show = (place) => {
    keepEdits();
    return startViews(groups[place], corrections);
  };
  startGroups(show);
  if (restored) say(byId("changes"), "This browser kept these corrections from your last visit.");
  await show(0);
}

start();
