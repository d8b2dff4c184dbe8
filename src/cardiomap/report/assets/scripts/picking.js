// The beats, and which of them are chosen. `state.picked` holds times, which outlast an edit; places do not.

import { BLUE, GREY, INK, ORANGE } from "./chart.js";
import { state, update } from "./state.js";

export const CLASS_COLOURS = { N: INK, S: "#007d5b", V: ORANGE, F: "#b0558a", "/": BLUE, Q: GREY };
const SAME_BEAT_S = 0.1;

export function beatsOf(given) {
  const none = { timesMs: [], groups: [], classes: "", leftOut: {}, analysed: [], trends: [] };
  const beats = given ?? none;
  const times = Float64Array.from(beats.timesMs, (time) => time / 1000);

  /** The place of the first beat at or after a time. */
  function from(time) {
    let [low, high] = [0, times.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (times[middle] < time) low = middle + 1;
      else high = middle;
    }
    return low;
  }
  /** The place of the nearest beat, or -1 if none is within reach. */
  function near(time, reach = SAME_BEAT_S) {
    const next = from(time);
    const place = next === times.length || time - times[next - 1] < times[next] - time ? next - 1 : next;
    return Math.abs(times[place] - time) <= reach ? place : -1;
  }
  const picked = () => state.picked.map((time) => near(time)).filter((place) => place >= 0);
  const pick = (places, cursor = times[places.at(-1)]) =>
    update({ picked: places.map((place) => times[place]), cursor: cursor ?? null, calipers: null });
  /** Why a beat is in no average; empty if it is in one, or its group is not analysed. */
  const whyOut = (place) => beats.leftOut[place] ?? (beats.groups[place] < 0 ? "it is in no group" : "");
  return { ...beats, times, from, near, picked, pick, whyOut };
}

/** A time of the file, as a clock shows it from a minute on. */
export function clockTime(time, digits = 0) {
  const whole = Number(time.toFixed(digits));
  if (whole < 60) return `${whole.toFixed(digits)} s`;
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  const seconds = (whole % 60).toFixed(digits).padStart(digits ? digits + 3 : 2, "0");
  return hours ? `${hours}:${String(minutes).padStart(2, "0")}:${seconds}` : `${minutes}:${seconds}`;
}
