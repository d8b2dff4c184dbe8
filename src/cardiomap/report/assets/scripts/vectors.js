// The figures as SVG, which the page holds compressed.

import { inflateText } from "./unpack.js";

// A figure that several groups show is embedded with only one of them.
const roots = [document, ...[...document.querySelectorAll("template")].map(({ content }) => content)];
const packed = new Map(
  roots.flatMap((root) => [...root.querySelectorAll("[data-svg]")].map((each) => [each.dataset.svg, each.text])),
);

export const hasVector = (name) => packed.has(name);

export const vectorOf = (name) => inflateText(packed.get(name)).text();

/** Put each figure's SVG in the place of its rough picture. As an image it can run no script and fetch nothing. */
export function showVectors() {
  const images = [...document.querySelectorAll("img[data-picture]")].filter(({ dataset }) =>
    hasVector(dataset.picture),
  );
  return Promise.all(
    images.map(async (image) => {
      image.src = `data:image/svg+xml,${encodeURIComponent(await vectorOf(image.dataset.picture))}`;
    }),
  );
}
