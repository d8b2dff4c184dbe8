// Download files, and a table for a paper as it is shown.

import { element } from "./dom.js";

export function saveFile(download, type, content) {
  const href = URL.createObjectURL(new Blob([content], { type }));
  element("a", { href, download }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export function saveText(title, suffix, type, text) {
  saveFile(`${title.replace(/[^\p{L}\p{N}_]+/gu, " ").trim()}.${suffix}`, type, text);
}

export const saveSvg = (title, svg) =>
  saveText(title, "svg", "image/svg+xml", new XMLSerializer().serializeToString(svg));

const NUMBER = /^[-−+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/;

// A spreadsheet would run a group's name that starts like a formula, also after a semicolon.
const quoted = (text) => `"${text.replace(/(^|[;\t\r\n])(?=[\s"]*[-=+@＝＋－＠])/g, "$1'").replaceAll('"', '""')}"`;

export const cellsOf = (table) => [...table.rows].map((row) => [...row.cells].map((cell) => cell.textContent));

export function saveRows(title, rows) {
  const lines = rows.map((row) =>
    row.map((text) => (NUMBER.test(text) ? text.replace("−", "-") : quoted(text))).join(","),
  );
  // Without the byte-order mark, Excel garbles ± and the units.
  saveText(title, "csv", "text/csv", `\ufeff${lines.join("\r\n")}\r\n`);
}

export function startPaper() {
  for (const part of document.querySelectorAll(".paper")) {
    part.querySelector("h3 button").addEventListener("click", () => {
      const title = part.querySelector("h3 span").textContent + (part.closest("#with-doubts") ? " all values" : "");
      saveRows(title, cellsOf(part.querySelector("table")));
    });
  }
}
