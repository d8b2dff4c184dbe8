// Ask the workbench's server, and tell the user what it said.

import { byId } from "./dom.js";
import { unpack } from "./unpack.js";

const TOLD_MS = 6000;
const own = () => new URLSearchParams(location.search);

/** The cohort's row that is shown. The address holds it, so that a reload comes back to it. */
export const shownRow = () => Number(own().get("row"));

export function showRow(row) {
  const query = own();
  query.set("row", row);
  history.replaceState(null, "", `?${query}`);
}

/** With a `body` it is a POST. What the server has packed comes back as `data`. */
export async function ask(name, values = {}, body = undefined) {
  const query = own();
  for (const [key, value] of Object.entries(values)) {
    for (const each of [value ?? []].flat()) query.append(key, each);
  }
  const response = await fetch(`${name}?${query}`, body && { method: "POST", body: JSON.stringify(body) }).catch(() => {
    throw new Error("The workbench does not answer, so nothing was saved. Start `cardiomap review` again.");
  });
  const answer = await response.json().catch(() => ({ message: "cardiomap failed. Its terminal says why." }));
  if (!response.ok) throw Object.assign(new Error(answer.message), { status: response.status });
  if (!answer?.packed) return answer;
  byId("data").textContent = answer.packed;
  return { ...answer, data: await unpack("data") };
}

let timer = 0;

/** A fault stays until it is clicked away, or the next edit is made. */
export function tell(text, fault = false) {
  const box = Object.assign(byId("message"), { textContent: text, hidden: !text, onclick: () => tell("") });
  box.classList.toggle("fault", fault);
  clearTimeout(timer);
  if (text && !fault) timer = setTimeout(() => tell(""), TOLD_MS);
}

export const complain = (error) => tell(error.message, true);

/** Whether a key belongs to the control that has the focus. A letter would only wipe a number. */
export function isTyping({ target, key }) {
  if (target.type === "number") return !/^[a-z]$/i.test(key);
  return target.matches("input:not([type=checkbox], [type=range])") || (target.matches("select") && key.length > 1);
}
