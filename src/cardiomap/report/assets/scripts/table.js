// Sort, filter, download and print the cohort's table. A cell has its number in `data-value`, and its doubt in `title`.

import { byId, element } from "./dom.js";
import { csvButton } from "./saving.js";
import { recall, remember } from "./visit.js";

const PRINTED_ACROSS = 8; // Columns that fit an upright page beside the recording's name.
const LIMIT = /^([<>])(=?)(-?[\d.]+)$/;
const collator = new Intl.Collator(undefined, { numeric: true });

const textOf = (cell) => cell.firstChild?.textContent.trim() ?? "";
const plain = (text) => text.toLowerCase().replaceAll("−", "-");

/** A word must start where one of the cell's does, so that "male" does not find "female". */
function testFor(word) {
  const [, sign, orEqual, limit] = word.match(LIMIT) ?? [];
  const escaped = word.replace(/[.*+?^${}()|[\]\\/]/g, "\\$&");
  const start = new RegExp(/^\p{Script=Latin}/u.test(word) ? `(?<!\\p{L})${escaped}` : escaped, "u");
  return (cell) => {
    const above = Number.parseFloat(cell.dataset.value) - limit;
    if (sign && !Number.isNaN(above)) return above ? above > 0 === (sign === ">") : orEqual === "=";
    return start.test(plain(textOf(cell)) + (cell.className === "doubt" ? " ? in doubt" : ""));
  };
}

/** The rows that pass a filter on one column, or on any. Text that is a whole cell finds only that cell's like. */
function passing(rows, typed, column) {
  const wanted = plain(typed).trim();
  if (!wanted) return rows;
  const cells = (row) => (column < 0 ? [...row.cells] : [row.cells[column]]);
  const whole = column < 0 ? [] : rows.filter((row) => plain(textOf(row.cells[column])) === wanted);
  const tests = wanted
    .replace(/([<>]=?)\s+/g, "$1")
    .split(/\s+/)
    .map(testFor);
  return whole.length ? whole : rows.filter((row) => tests.every((test) => cells(row).some(test)));
}

function sorted(rows, column, sign) {
  return rows.toSorted((...pair) => {
    const [one, other] = pair.map((row) => row.cells[column]);
    // Empty cells come last either way.
    if (!textOf(one) || !textOf(other)) return !textOf(one) - !textOf(other);
    if (one.dataset.value && other.dataset.value) return sign * (one.dataset.value - other.dataset.value);
    return sign * collator.compare(textOf(one), textOf(other));
  });
}

/** Paper does not scroll: the columns go into several tables, and the doubts into numbered notes. */
function forPrint(headers, rows) {
  const [tables, notes] = [[], new Map()];
  const copy = (cell) => {
    if (cell.className !== "doubt") return element("td", {}, textOf(cell));
    if (!notes.has(cell.title)) notes.set(cell.title, notes.size + 1);
    return element("td", {}, `${textOf(cell)} ?`, element("sup", {}, notes.get(cell.title)));
  };
  for (let first = 1; first < headers.length; first += PRINTED_ACROSS) {
    const part = (cells) => [cells[0], ...[...cells].slice(first, first + PRINTED_ACROSS)];
    const head = element("tr", {}, ...part(headers).map((each) => element("th", {}, each.textContent)));
    const body = rows.map((row) => element("tr", {}, ...part(row.cells).map(copy)));
    tables.push(element("table", {}, element("thead", {}, head), element("tbody", {}, ...body)));
  }
  return [...tables, element("ol", {}, ...[...notes.keys()].map((text) => element("li", {}, text)))];
}

/** Numbers have all their digits, and what each "?" opens goes into a last column. */
function forCsv(headers, rows) {
  const titles = headers.map((each) => each.textContent);
  const plainly = ({ cells }) => [
    ...[...cells].map((cell) => cell.dataset.value ?? textOf(cell)),
    [...cells].flatMap(({ title }, column) => (title ? `${titles[column]}: ${title}` : [])).join(" | "),
  ];
  return [[...titles, "Doubts and warnings"], ...rows.map(plainly)];
}

export function startTable(table) {
  const [body, headers] = [table.tBodies[0], [...table.tHead.rows[0].cells]];
  const rows = [...body.rows];
  const own = headers.map(({ textContent }) =>
    element("input", {
      type: "search",
      autocomplete: "off",
      placeholder: "Filter",
      ariaLabel: `Filter ${textContent}`,
    }),
  );
  table.tHead.append(element("tr", { className: "filters" }, ...own.map((input) => element("th", {}, input))));
  const inputs = [byId("filter"), ...own];

  const filter = () => {
    const kept = inputs.map((input, place) => new Set(passing(rows, input.value, place - 1)));
    for (const row of rows) row.hidden = !kept.every((each) => each.has(row));
    byId("row-count").textContent = `${rows.filter((row) => !row.hidden).length} of ${rows.length} rows`;
  };
  inputs.forEach((input, place) => {
    input.value = recall("filters")?.[place] ?? "";
    input.addEventListener("input", () => {
      filter();
      remember(
        "filters",
        inputs.map(({ value }) => value),
      );
    });
  });
  filter();

  const sort = (column, sign) => {
    for (const each of headers) each.removeAttribute("aria-sort");
    headers[column].setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    body.replaceChildren(...sorted(rows, column, sign));
    remember("sort", [column, sign]);
  };
  headers.forEach((header, column) => {
    header.addEventListener("click", () => sort(column, header.getAttribute("aria-sort") === "ascending" ? -1 : 1));
  });
  if (headers[recall("sort")?.[0]]) sort(...recall("sort"));

  body.addEventListener("click", ({ target }) => {
    const cell = target.closest("button")?.parentElement;
    if (cell?.querySelector("small")) cell.querySelector("small").remove();
    else cell?.append(element("small", {}, cell.title));
  });

  const shown = () => [...body.rows].filter((row) => !row.hidden);
  byId("row-count").after(csvButton("these rows", () => forCsv(headers, shown())));
  const prepare = () => byId("people-print").replaceChildren(...forPrint(headers, shown()));
  addEventListener("beforeprint", prepare);
  matchMedia("print").addEventListener("change", ({ matches }) => matches && prepare());
}
