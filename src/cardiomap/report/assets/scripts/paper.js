// Download a table for a paper, as it is shown.

import { element } from "./dom.js";

export function saveText(title, suffix, type, text) {
  const href = URL.createObjectURL(new Blob([text], { type }));
  element("a", { href, download: `${title.replace(/[^\p{L}\p{N}]+/gu, " ").trim()}.${suffix}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

// A spreadsheet would run a group's name that starts like a formula, also after a semicolon.
const quoted = (text) => `"${text.replace(/(^|[;\t\r\n])(?=[\s"]*[-=+@])/g, "$1'").replaceAll('"', '""')}"`;

export function startPaper() {
  for (const part of document.querySelectorAll(".paper")) {
    part.querySelector("h3 button").addEventListener("click", () => {
      const lines = [...part.querySelector("table").rows].map((row) =>
        [...row.cells].map((cell) => quoted(cell.textContent)).join(","),
      );
      const title = part.querySelector("h3 span").textContent + (part.closest("#with-doubts") ? " all values" : "");
      // Without the byte-order mark, Excel garbles ± and the units.
      saveText(title, "csv", "text/csv", `\ufeff${lines.join("\r\n")}\r\n`);
    });
  }
}
