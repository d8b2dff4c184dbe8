// The samples of the stretch that is shown. More is fetched than is shown, so that scrolling seldom waits.

import { analysed } from "./corrections.js";
import { ask, complain, shownRow } from "./link.js";
import { state, update } from "./state.js";

const LONGEST_S = 290;
const CLEANING = ["swap", "invert", "bad_leads", "good_leads", "left_out_s"];

let [held, fetching, failed] = [null, false, null];

/** What there is so far, or null; `whole` says if it is all. `state.samples` changes when more has come. */
export function samplesFor([start, end]) {
  const { stripKind: kind, stripLeads: lead } = state;
  const key = JSON.stringify([shownRow(), kind, lead, CLEANING.map((name) => analysed(`beats.${name}`))]);
  const same = held?.key === key;
  const whole = same && held.from <= start && held.to >= end && held.to - held.from < 2.5 * (end - start);
  if (!whole && !fetching && failed !== key + start) {
    const margin = Math.min(end - start, LONGEST_S - (end - start)) / 2;
    const [from, to] = [start - margin, end + margin];
    fetching = true;
    ask("signal", { kind, lead, start_s: from, end_s: to })
      .then(({ data }) => {
        held = { ...data, key, from, to };
      })
      .catch((error) => {
        failed = key + start;
        complain(error);
      })
      .finally(() => {
        fetching = false;
        update({ samples: held });
      });
  }
  return same ? { ...held, whole } : null;
}
