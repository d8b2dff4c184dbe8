// Buttons that download each figure and view as SVG, and each table and list of measures as CSV.

import { element } from "./dom.js";
import { cellsOf, saveRows, saveSvg, saveText } from "./paper.js";
import { snapshot, titleOf } from "./snapshot.js";
import { hasVector, vectorOf } from "./vectors.js";

const MEASURE = ["Measure", "Value", "Unit", "Low", "High", "Interval", "Doubt or why missing", "Note"];

const text = (selector) => document.querySelector(selector)?.textContent ?? "";
const name = () => text("h1").slice(0, 60);
/** The beat group, or the study of a comparison, that the page shows now. */
const shown = () => text("#summary header strong").split(":")[0] || text("#shown:not([hidden]) :checked");

function button(format, what, onclick) {
  const title = `Download ${what} as ${format}`;
  return element("button", { type: "button", className: "save interactive", title, ariaLabel: title, onclick }, format);
}

export const csvButton = (what, rows) => button("CSV", what, () => saveRows(`${name()} ${what} ${shown()}`, rows()));

export function startSaving() {
  for (const image of document.querySelectorAll("figure img[data-picture]")) {
    const { picture } = image.dataset;
    const save = async () => saveText(`${name()} ${picture}`, "svg", "image/svg+xml", await vectorOf(picture));
    if (hasVector(picture))
      image
        .closest("figure")
        .querySelector("figcaption")
        .append(" ", button("SVG", picture, save));
  }
  for (const panel of document.querySelectorAll("#explore .panel, #origins")) {
    const made = button("SVG", "this view", async () => {
      const subject = [text("h1"), shown(), text("#summary .simulated")].filter(Boolean).join(" · ");
      saveSvg(`${name()} ${titleOf(panel).slice(0, 100)} ${shown()}`, await snapshot(panel, subject));
    });
    made.classList.toggle("in-3d", Boolean(panel.querySelector(".scene")));
    panel.append(made);
  }
  // A cohort's table for a paper has its own button.
  for (const list of document.querySelectorAll("[data-title]:not(.paper *, dl:not(:has(div)))")) {
    // Where the page rounds a number or joins it with its unit, a row has its plain cells too.
    const plain = [...list.querySelectorAll("[data-cells]")].map(({ dataset }) => JSON.parse(dataset.cells));
    const rows = () => (plain.length ? [...(list.matches("dl") ? [MEASURE] : []), ...plain] : cellsOf(list));
    (list.closest(".scroll") ?? list).after(csvButton(list.dataset.title, rows));
  }
}
