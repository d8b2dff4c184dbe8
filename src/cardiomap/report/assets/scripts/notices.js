// Tell the user why an editor did not do as asked.

import { element, fixed } from "./dom.js";

/** Say something at the foot of a control's panel, until the user next types or clicks in that panel. */
export function say(control, text) {
  const panel = control.closest(".panel") ?? control.parentElement;
  panel.querySelector(".said")?.remove();
  if (!text) return;
  const notice = element("p", { className: "notice said", role: "alert" }, text);
  panel.append(notice);
  for (const kind of ["input", "click"])
    panel.addEventListener(kind, () => notice.remove(), { once: true, capture: true });
}

/**
 * Call `take(number)` with what is typed into a field, and with NaN when it is emptied.
 * A value outside `limits()` is refused with the reason `why`, and the field gets its last value back.
 */
export function onTyped(input, limits, why, take, digits = 0) {
  input.addEventListener("change", () => {
    const [typed, [low, high]] = [input.valueAsNumber, limits()];
    if (!(input.validity.badInput || typed < low || typed > high)) return take(typed);
    const name = input.labels[0].firstChild.data.trim();
    say(
      input,
      `${name} must be from ${fixed(low, digits)} to ${fixed(high, digits)}, ${why}. ${input.value || "That"} was not taken.`,
    );
    input.value = input.defaultValue;
  });
}
