// Have the server draw a figure when it is scrolled to, since drawing them all would slow every edit.

import { element } from "./dom.js";
import { ask } from "./link.js";
import { untilReset } from "./state.js";

let drawing = Promise.resolve();

export function startFigures(holder) {
  const ended = untilReset();
  async function draw(image) {
    if (ended.aborted) return;
    const { address, size, fault } = await ask("figure", { name: image.dataset.picture });
    if (fault) throw new Error(fault);
    Object.assign(image, { src: address, width: size[0], height: size[1] });
    image.closest("figure")?.style.setProperty("--pixels", size[0]);
  }
  const seen = new IntersectionObserver((entries) => {
    for (const { target } of entries.filter((each) => each.isIntersecting)) {
      seen.unobserve(target);
      const failed = ({ message }) =>
        target.replaceWith(element("p", { className: "notice" }, `This figure could not be drawn. ${message}`));
      drawing = drawing.then(() => draw(target)).catch(failed);
    }
  });
  for (const image of holder.querySelectorAll("img[data-picture]")) seen.observe(image);
  ended.addEventListener("abort", () => seen.disconnect());
}
