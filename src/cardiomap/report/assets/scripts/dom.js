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
  if (input === beingTyped) return;
  input.value = value;
  input.defaultValue = value;
}

export function fixed(value, digits = 0) {
  if (!Number.isFinite(value)) return "none";
  const text = Math.abs(value).toFixed(digits);
  return value < 0 && Number(text) ? `−${text}` : text;
}

export const brief = (value) => String(Number(value.toPrecision(3))).replace("-", "−");

const SLIP_PX = 8;

/** As `onDrag`, for a finger. It counts only once it taps or moves sideways, since it may be scrolling the page. */
export function onTouchDrag(target, handle) {
  let [landed, dragging] = [null, false];
  target.addEventListener("pointerdown", (event) => {
    const { pointerType, isPrimary, pointerId, offsetX, offsetY } = event;
    landed = pointerType === "touch" && isPrimary ? { id: pointerId, x: offsetX, y: offsetY } : null;
    dragging = false;
  });
  for (const kind of ["pointermove", "pointerup"]) {
    target.addEventListener(kind, ({ pointerId, offsetX, offsetY }) => {
      if (pointerId !== landed?.id) return;
      const [across, down] = [Math.abs(offsetX - landed.x), Math.abs(offsetY - landed.y)];
      if (!dragging) {
        dragging = across > Math.max(down, SLIP_PX) || (kind === "pointerup" && down <= SLIP_PX);
        if (dragging) handle(landed.x, landed.y, true);
      }
      if (dragging) handle(offsetX, offsetY, false);
    });
  }
}

/** Call `handle(x, y, isFirst)`, in the element's pixels, while a pointer is pressed on it. */
export function onDrag(target, handle) {
  onTouchDrag(target, handle);
  target.addEventListener("pointerdown", (event) => {
    if (event.button || event.pointerType === "touch") return;
    target.setPointerCapture(event.pointerId);
    handle(event.offsetX, event.offsetY, true);
  });
  target.addEventListener("pointermove", (event) => {
    if (event.pointerType !== "touch" && target.hasPointerCapture(event.pointerId))
      handle(event.offsetX, event.offsetY, false);
  });
}
