// The corrections of beats, groups and stretches. All are named by times in the file.

import { analysed, edit, setting } from "./corrections.js";

const [EDITS, STRETCHES] = ["beats.edits", "beats.left_out_s"];
const MOST_LISTED = 12;

export const CLASSES = {
  N: "normal",
  S: "supraventricular",
  V: "ventricular",
  F: "fusion",
  "/": "paced",
  Q: "unknown",
};

export const addEdits = (edits) => edit(EDITS, [...setting(EDITS), ...edits]);

/** The edits of single beats whose results have not come yet. */
export const awaited = () =>
  setting(EDITS)
    .slice(analysed(EDITS).length)
    .filter((each) => "beat_s" in each);

export const stretches = () => setting(STRETCHES) ?? [];

/** The ms to a beat from the one before. Across a stretch that was left out there is no RR interval. */
export const intervalBefore = (times, place) =>
  stretches().some(([from, to]) => times[place] >= from && times[place - 1] <= to)
    ? NaN
    : 1000 * (times[place] - times[place - 1]);

export const leaveOut = (span) => edit(STRETCHES, [...stretches(), span.map((time) => Number(time.toFixed(3)))]);

const without = (key, place) => () => edit(key, setting(key).toSpliced(place, 1));

export const takeBack = (stretch) => without(STRETCHES, stretches().indexOf(stretch))();

function inWords({ beat_s, group_s, into_s, split_s, label }) {
  const at = (time) => `at ${time.toFixed(2)} s`;
  if (split_s) return `Split off ${split_s.length} beat${split_s.length > 1 ? "s" : ""}, the first ${at(split_s[0])}`;
  if (into_s !== undefined) return `Group of the beat ${at(group_s)} joins that ${at(into_s)}`;
  return `${beat_s === undefined ? `Group of the beat ${at(group_s)}` : `Beat ${at(beat_s)}`}: ${CLASSES[label] ?? "removed"}`;
}

/** Lines for the list of corrections, each with what takes it back. */
export function describeBeats(key, value) {
  if (key === STRETCHES) return value.map(([from, to], place) => [`Left out: ${from} to ${to} s`, without(key, place)]);
  const earlier = Math.max(0, value.length - MOST_LISTED);
  const lines = value.slice(earlier).map((each, place) => [inWords(each), without(key, earlier + place)]);
  return earlier ? [[`${earlier} earlier edits of beats`, () => edit(key, value.slice(earlier))], ...lines] : lines;
}
