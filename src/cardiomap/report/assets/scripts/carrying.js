// Carry over to the next page what the user had set up on this one: the place, the choices and the 3D views.

import { byId } from "./dom.js";
import { state, untilReset, update } from "./state.js";

// These show a correction, which the new page knows better.
const NOT_KEPT = "#group, #recording *, #groups *";

/** Returns the functions to call once the flat views have started, and once all have. */
export function remember(holder) {
  const { time, selection } = state;
  const focused = document.activeElement;
  // A cut or view that the user did not choose follows the new results.
  const choices = [...holder.querySelectorAll("select[id]")]
    .filter((each) => !each.matches(NOT_KEPT) && !each.selectedOptions[0]?.defaultSelected)
    .map((each) => [each.id, each.selectedOptions[0]?.text]);
  const cameras = [...holder.querySelectorAll(".scene")]
    .filter((each) => JSON.stringify(each.layout?.scene.camera.eye) !== each.dataset.firstEye)
    .map((each) => [each.closest("[id]").id, each.layout?.scene.camera]);
  const read = [...holder.querySelectorAll("section")].find((each) => {
    const { top, bottom } = each.getBoundingClientRect();
    return top <= innerHeight / 2 && bottom > innerHeight / 2;
  });
  const within = scrollY && read && scrollY - read.offsetTop;

  function choose() {
    for (const [id, text] of choices.splice(0)) {
      const select = byId(id);
      const place = [...(select?.options ?? [])].findIndex((option) => option.text === text);
      if (place < 0) choices.push([id, text]);
      else if (place !== select.selectedIndex) {
        select.selectedIndex = place;
        select.dispatchEvent(new Event("change"));
      }
    }
  }
  function flat() {
    choose();
    update({ time: Math.min(Math.max(time, state.span[0]), state.span[1]), selection });
    if (within && byId(read.id)) scrollTo({ top: byId(read.id).offsetTop + within, behavior: "instant" });
    const again = focused.id && byId(focused.id);
    if (!again || again === focused) return;
    again.focus({ preventScroll: true });
    if (again.matches("input[type=number]")) again.select();
  }
  function solid() {
    // The choices of the 3D views exist only now.
    choose();
    for (const [id, camera] of cameras) {
      const scene = camera && byId(id)?.querySelector(".scene");
      if (!scene) continue;
      const drawn = new MutationObserver(() => {
        if (scene.ariaBusy !== "false") return;
        drawn.disconnect();
        Plotly.relayout(scene, { "scene.camera": camera });
      });
      drawn.observe(scene, { attributeFilter: ["aria-busy"] });
      untilReset().addEventListener("abort", () => drawn.disconnect());
    }
  }
  return { flat, solid };
}
