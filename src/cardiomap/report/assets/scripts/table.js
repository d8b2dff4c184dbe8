// Sort and filter the cohort's table. A cell with a number has it in `data-value`.

import { byId } from "./dom.js";

export function startTable(table) {
  const [body, headers] = [table.tBodies[0], [...table.tHead.rows[0].cells]];
  const rows = [...body.rows];
  const texts = new Intl.Collator(undefined, { numeric: true });
  headers.forEach((header, column) => {
    header.addEventListener("click", () => {
      const sign = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      for (const each of headers) each.removeAttribute("aria-sort");
      header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      const sorted = rows.toSorted((...pair) => {
        const [one, other] = pair.map((row) => row.cells[column]);
        // Empty cells come last either way.
        if (!one.textContent || !other.textContent) return !one.textContent - !other.textContent;
        if (one.dataset.value && other.dataset.value) return sign * (one.dataset.value - other.dataset.value);
        return sign * texts.compare(one.textContent, other.textContent);
      });
      body.replaceChildren(...sorted);
    });
  });
  byId("filter").addEventListener("input", ({ target }) => {
    const wanted = target.value.toLowerCase();
    for (const row of rows)
      row.hidden = ![...row.cells].some((cell) => cell.textContent.toLowerCase().includes(wanted));
  });
}
