// The switch between beat groups. It replaces the whole page, so that all views show the same beat.

import { byId } from "./dom.js";
import { reset } from "./state.js";

/** Call `start(place)` whenever the page of another group has been put up. */
export function startGroups(start) {
  const chooser = byId("shown-group");
  if (!chooser) return;
  const holders = [byId("links"), document.querySelector("main")];
  // Copied before any view has started on them.
  const pages = [
    holders.map((holder) => holder.cloneNode(true)),
    ...[...document.querySelectorAll("template.group")].map(({ content }) => [...content.children]),
  ];
  chooser.addEventListener("change", async () => {
    const read = [...holders[1].querySelectorAll("section")].findLast((each) => each.offsetTop <= scrollY + 80);
    const within = scrollY - (read?.offsetTop ?? 0);
    reset();
    pages[chooser.value].forEach((part, place) => {
      holders[place].replaceChildren(...document.importNode(part, true).childNodes);
    });
    const started = start(Number(chooser.value));
    if (byId(read?.id)) scrollTo({ top: byId(read.id).offsetTop + within, behavior: "instant" });
    await started;
  });
}
