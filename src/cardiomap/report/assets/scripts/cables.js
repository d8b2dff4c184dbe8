// Undo swapped cables and inverted polarity.

import { analysed, edit, setting } from "./corrections.js";
import { byId, element } from "./dom.js";
import { watch } from "./state.js";

export const inWords = (swap) => swap.replaceAll("..", " to ").replace("=", " with ");

export function startCables({ names, suggested }) {
  const [left, right, invert] = ["swap-left", "swap-right", "invert"].map(byId);
  const add = (swaps) => edit("beats.swap", [...setting("beats.swap"), ...swaps]);
  const shown = analysed("beats.swap").length;
  const buttons = suggested.map((swaps) =>
    element(
      "button",
      { type: "button", onclick: () => add(swaps) },
      `As flagged: swap ${swaps.map(inWords).join(", ")}`,
    ),
  );
  byId("cables").append(...buttons);
  for (const select of [left, right]) select.replaceChildren(...names.map((name) => new Option(name, name)));
  right.selectedIndex = Math.min(1, names.length - 1);
  byId("swap").addEventListener("click", () => left.value !== right.value && add([`${left.value}=${right.value}`]));
  invert.addEventListener("click", () => edit("beats.invert", !setting("beats.invert")));
  watch(["edits"], () => {
    const added = setting("beats.swap").slice(shown);
    buttons.forEach((button, place) => {
      button.disabled = suggested[place].every((swap) => added.includes(swap));
    });
    invert.setAttribute("aria-pressed", setting("beats.invert"));
  });
}
