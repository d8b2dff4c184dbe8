// Find and make elements. Text only ever enters the page as text nodes.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function fillSelect(select, labels) {
  select.replaceChildren(...labels.map((label, value) => new Option(label, value)));
}

let beingTyped = null;
for (const kind of ["input", "change", "focusout"]) {
  addEventListener(kind, ({ target }) => {
    beingTyped = kind === "input" ? target : null;
  });
}

/** A redraw comes a frame after its cause, and must not wipe what has been typed since. */
export function fillInput(input, value) {
  if (input !== beingTyped) input.value = value;
}

export function fixed(value, digits = 0) {
  if (!Number.isFinite(value)) return "none";
  const text = Math.abs(value).toFixed(digits);
  return value < 0 && Number(text) ? `−${text}` : text;
}

export const brief = (value) => String(Number(value.toPrecision(3))).replace("-", "−");

/** Call `handle(x, y, isFirst)`, in the element's pixels, while a pointer is pressed on it. */
export function onDrag(target, handle) {
  target.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    target.setPointerCapture(event.pointerId);
    handle(event.offsetX, event.offsetY, true);
  });
  target.addEventListener("pointermove", (event) => {
    if (target.hasPointerCapture(event.pointerId)) handle(event.offsetX, event.offsetY, false);
  });
}
