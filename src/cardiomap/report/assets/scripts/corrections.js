// The corrections being made. `state.edits` maps "method.setting" to its value.

import { state, update } from "./state.js";

export const BOUNDARIES = {
  p_onset_ms: "P onset",
  p_end_ms: "P end",
  qrs_onset_ms: "QRS onset",
  qrs_end_ms: "QRS end",
  t_end_ms: "T end",
};
const OVERRIDES = "laplacian.overrides_ms";

let [file, given, shownGroup] = [null, {}, 0];

export function loadCorrections({ corrections, beat }) {
  [file, given, shownGroup] = [corrections.file, corrections.given, beat?.group];
  state.edits = Object.fromEntries(
    Object.entries(file.corrections).flatMap(([method, table]) =>
      Object.entries(table).map(([key, value]) => [`${method}.${key}`, value]),
    ),
  );
}

/** What the next analysis will use: the correction, or else the setting that the command gives. */
export const setting = (key) => (key in state.edits ? state.edits[key] : given[key]);

/** `undefined` takes the correction back. */
export function edit(key, value) {
  const { [key]: _, ...others } = state.edits;
  const changes = value !== undefined && JSON.stringify(value) !== JSON.stringify(given[key]);
  update({ edits: changes ? { ...others, [key]: value } : others });
}

export const otherGroup = () => shownGroup !== undefined && setting("beats.group") !== shownGroup;

export function isBad({ name, looksBad }) {
  return setting("beats.bad_leads").includes(name) || (looksBad && !setting("beats.good_leads").includes(name));
}

export function toggleLead(lead) {
  const bad = !isBad(lead);
  for (const [key, belongs] of [
    ["beats.bad_leads", bad && !lead.looksBad],
    ["beats.good_leads", !bad && lead.looksBad],
  ]) {
    const others = setting(key).filter((name) => name !== lead.name);
    edit(key, belongs ? [...others, lead.name] : others);
  }
}

/** Site → moment. A Map, since a site may be called "constructor". */
export const overrides = () => new Map(Object.entries(setting(OVERRIDES) ?? {}));

export function override(site, time) {
  const times = overrides();
  if (time === undefined) times.delete(site);
  else times.set(site, time);
  edit(OVERRIDES, Object.fromEntries(times));
}

/** The edits that still apply: times set on one group's beat mean nothing on another's, nor at a bad lead. */
export function applicable() {
  const edits = { ...state.edits };
  const replace = (key, value) => {
    if (JSON.stringify(value) === JSON.stringify(given[key] ?? value)) delete edits[key];
    else edits[key] = value;
  };
  if (otherGroup()) {
    for (const key of Object.keys(BOUNDARIES)) {
      if (given[`beats.${key}`] === null) delete edits[`beats.${key}`];
      else edits[`beats.${key}`] = null;
    }
  }
  const kept = [...overrides()].filter(([site]) => !otherGroup() && !setting("beats.bad_leads").includes(site));
  replace(OVERRIDES, Object.fromEntries(kept));
  return edits;
}

export function correctionsFile() {
  const corrections = {};
  for (const [name, value] of Object.entries(applicable())) {
    const [method, key] = name.split(".");
    corrections[method] = { ...corrections[method], [key]: value };
  }
  return `${JSON.stringify({ ...file, corrections }, null, 1)}\n`;
}
