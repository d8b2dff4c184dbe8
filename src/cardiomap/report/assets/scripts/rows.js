// Go through a cohort's recordings, and accept or exclude each.

import { byId } from "./dom.js";
import { ask, complain, isTyping, shownRow, showRow, tell } from "./link.js";
import { move } from "./syncing.js";

const SIGNS = { accepted: "✓", corrected: "✓", excluded: "✗" };

export async function startRows() {
  const [chooser, reason] = ["row", "reason"].map(byId);
  let rows = await ask("rows").catch(complain);
  let excluding = false;
  const place = () => rows.findIndex(({ row }) => row === shownRow());

  function fill() {
    const own = rows[place()];
    const titles = rows.map(({ name, verdict }) => `${SIGNS[verdict] ?? "·"} ${name}`);
    chooser.replaceChildren(...rows.map(({ row }, at) => new Option(titles[at], row, false, at === place())));
    byId("row-why").textContent = [`Row ${own.row}`, own.group, own.why, own.verdict].filter(Boolean).join(" · ");
    byId("progress").textContent =
      `${rows.filter(({ verdict }) => verdict).length} of ${rows.length} reviewed. J and K go on and back.`;
    byId("reopen").hidden = !own.verdict;
    [reason.value, excluding] = [own.reason, false];
  }
  async function open(wanted) {
    const before = shownRow();
    showRow(wanted.row);
    try {
      return await ask("view");
    } catch (error) {
      // The page stays that of the last recording, unless there is none.
      if (byId("recording")) showRow(before);
      throw error;
    } finally {
      fill();
    }
  }
  // A recording that cannot be opened must not bar the way to the next.
  let tried = null;
  const go = (choose) =>
    move(() => {
      const wanted = choose(tried ?? place());
      if (!wanted) return tell("There is no further recording.");
      tried = rows.indexOf(wanted);
      return open(wanted);
    }, "Opening…");

  function judge(verdict) {
    if (byId("panels").inert) return;
    const text = reason.value.trim();
    if (verdict === "excluded" && !text) {
      excluding = true;
      tell("Type the reason for excluding it, and press Enter.");
      return reason.focus();
    }
    document.activeElement.blur();
    tell("");
    move(async ({ revision }) => {
      try {
        rows = await ask("verdict", {}, { revision, seen: rows[place()].saved, verdict, reason: text });
      } catch (error) {
        rows = await ask("rows");
        throw error;
      } finally {
        fill();
      }
      const next = verdict && [...rows.slice(place()), ...rows].find((each) => !each.verdict);
      if (verdict && !next) tell("Every recording is reviewed. Now update the table and report.");
      tried = null;
      return next ? open(next) : null;
    }, "Saving…");
  }

  const keys = {
    j: () => go((at) => rows[at + 1]),
    k: () => go((at) => rows[at - 1]),
    a: () => judge("accepted"),
    x: () => judge("excluded"),
    r: () => reason.focus(),
  };
  for (const [id, act] of [
    ["row-on", keys.j],
    ["row-back", keys.k],
    ["exclude", keys.x],
    ["reopen", () => judge("")],
  ]) {
    byId(id).addEventListener("click", act);
  }
  byId("accept").addEventListener("pointerdown", () => {
    excluding = false;
  });
  byId("queue").addEventListener("submit", (event) => {
    event.preventDefault();
    judge(excluding ? "excluded" : "accepted");
  });
  chooser.addEventListener("change", ({ target: { selectedIndex } }) => go(() => rows[selectedIndex]));
  addEventListener("keydown", (event) => {
    if (event.key === "Escape" && event.target === reason) {
      excluding = false;
      reason.blur();
    }
    // A key that is held down must not accept recordings unseen.
    if (isTyping(event) || event.ctrlKey || event.metaKey || event.altKey || event.repeat || !keys[event.key]) return;
    event.preventDefault();
    keys[event.key]();
  });
  go(() => rows[place()] ?? rows.find(({ verdict }) => !verdict) ?? rows[0]);
}
