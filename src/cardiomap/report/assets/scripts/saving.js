// Buttons that download each figure as SVG, and each table and list of measures as CSV.

import { element } from "./dom.js";
import { cellsOf, saveRows, saveText } from "./paper.js";
import { hasVector, vectorOf } from "./vectors.js";

const MEASURE = ["Measure", "Value", "Unit", "Low", "High", "Interval", "Doubt or why missing", "Note"];

function button(format, what, save) {
  const title = `Download ${what} as ${format}`;
  const onclick = () => save(`${document.querySelector("h1").textContent.slice(0, 60)} ${what}`);
  return element("button", { type: "button", className: "save interactive", title, ariaLabel: title, onclick }, format);
}

export function startSaving() {
  const group = document.querySelector("#summary header strong")?.textContent.split(":")[0] ?? "";
  const csv = (what, rows) => button("CSV", what, (name) => saveRows(`${name} ${group}`, rows()));
  for (const image of document.querySelectorAll("figure img[data-picture]")) {
    const { picture } = image.dataset;
    const save = async (name) => saveText(name, "svg", "image/svg+xml", await vectorOf(picture));
    if (hasVector(picture))
      image
        .closest("figure")
        .querySelector("figcaption")
        .append(" ", button("SVG", picture, save));
  }
  for (const table of document.querySelectorAll("table[data-title]")) {
    // A cohort's table for a paper has its own button.
    if (table.closest(".paper")) continue;
    table.closest(".scroll").after(csv(table.dataset.title, () => cellsOf(table)));
  }
  for (const list of document.querySelectorAll("dl[data-title]")) {
    const rows = () => [MEASURE, ...[...list.children].map(({ dataset }) => JSON.parse(dataset.cells))];
    if (list.children.length) list.after(csv(list.dataset.title, rows));
  }
}
