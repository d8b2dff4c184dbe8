// Undo swapped cables and inverted polarity.

import { analysed, edit, setting } from "./corrections.js";
import { byId, element } from "./dom.js";
import { say } from "./notices.js";
import { watch } from "./state.js";

export const inWords = (swap) => swap.replaceAll("..", " to ").replace("=", " with ");
const sides = (swap) => swap.split("=").sort().join("=");

export function startCables({ names, suggested }) {
  const [left, right, invert] = ["swap-left", "swap-right", "invert"].map(byId);
  // The swaps that the leads on this page do not show yet.
  const pending = () => setting("beats.swap").filter((swap, place) => swap !== analysed("beats.swap")[place]);
  const isPending = (swap) => pending().some((each) => sides(each) === sides(swap));
  function add(swaps) {
    const fresh = swaps.filter((swap) => !isPending(swap));
    if (fresh.length) edit("beats.swap", [...setting("beats.swap"), ...fresh]);
    else
      say(left, `The swap of ${swaps.map(inWords).join(", ")} is already among your corrections. Undo takes it back.`);
  }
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
  byId("swap").addEventListener("click", () =>
    left.value === right.value ? say(left, "Choose two different cables.") : add([`${left.value}=${right.value}`]),
  );
  invert.addEventListener("click", () => edit("beats.invert", !setting("beats.invert")));
  watch(["edits"], () => {
    buttons.forEach((button, place) => {
      button.disabled = suggested[place].every(isPending);
    });
    invert.setAttribute("aria-pressed", setting("beats.invert"));
  });
}
