// Colour scales. A palette is a list of [red, green, blue].

import { brief } from "./dom.js";
import { clamp } from "./numbers.js";

export const css = (colour) => `rgb(${colour.join(",")})`;

export function colourOf(palette, value, [low, high]) {
  if (Number.isNaN(value)) return [200, 200, 200];
  return palette[Math.round(clamp((value - low) / (high - low), 0, 1) * (palette.length - 1))];
}

/** Fill a `.scale` element. */
export function showScale(scale, palette, limits, label) {
  const [low, bar, high, caption] = scale.children;
  if (bar.palette !== palette) {
    bar.palette = palette;
    bar.style.background = `linear-gradient(to right,${palette.map(css)})`;
  }
  [low.textContent, high.textContent] = limits.map(brief);
  caption.textContent = label;
}
