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

const MARKS = "beats.boundaries";

let [file, given, chosen, groups, loaded] = [null, {}, 0, [], {}];

export function loadCorrections(corrections) {
  ({ file, given, chosen, groups } = corrections);
  state.edits = Object.fromEntries(
    Object.entries(file.corrections).flatMap(([method, table]) =>
      Object.entries(table).map(([key, value]) => [`${method}.${key}`, value]),
    ),
  );
  loaded = state.edits;
}

/** What this page's analysis used. */
export const analysed = (key) => (key in loaded ? loaded[key] : given[key]);

export const isUnchanged = () => correctionsFile() === correctionsFile(loaded);

/** What the next analysis will use: the correction, or else the setting that the command gives. */
export const setting = (key) => (key in state.edits ? state.edits[key] : given[key]);

/** `undefined` takes the correction back. */
export function edit(key, value) {
  const { [key]: _, ...others } = state.edits;
  const changes = value !== undefined && JSON.stringify(value) !== JSON.stringify(given[key]);
  update({ edits: changes ? { ...others, [key]: value } : others });
}

// A group goes by the time of one of its beats, and a lead by the file's channel, which other corrections cannot move.
const entryOf = (group) => groups.find((each) => each.group === group);
export const groupAt = (time) => groups.find((each) => each.beat_s === time).group;

export function nextGroup(edits = state.edits) {
  return "beats.group" in edits ? groupAt(edits["beats.group"].beat_s) : given["beats.group"];
}

export function chooseGroup(group) {
  edit("beats.group", group === given["beats.group"] ? undefined : { beat_s: entryOf(group).beat_s });
}

export const otherGroup = (edits = state.edits) => chosen !== null && nextGroup(edits) !== chosen;

const marksOf = (group) => state.edits[MARKS]?.find((each) => each.beat_s === entryOf(group).beat_s);

/** The user's boundary of a group, if there is one. Those of the command belong to the chosen group. */
export const boundary = (group, key) => marksOf(group)?.[key] ?? (group === chosen ? setting(`beats.${key}`) : null);

/** Delete a mark, and those that cannot stand once it is automatic again. Gives the keys of the latter. */
function takeBack(marks, key, automatic) {
  delete marks[key];
  const keys = Object.keys(BOUNDARIES);
  const side = (other) => keys.indexOf(other) - keys.indexOf(key);
  // A P wave that was not found needs both ends.
  const falls = (other) =>
    automatic(key) === null
      ? key.startsWith("p_") && other.startsWith("p_")
      : (marks[other] - automatic(key)) * side(other) <= 0;
  return keys.flatMap((other) => (other in marks && falls(other) ? [other, ...takeBack(marks, other, automatic)] : []));
}

/** `undefined` takes the boundary back. Gives a sentence if others had to go with it. */
export function setBoundary(group, key, time) {
  const { beat_s, found } = entryOf(group);
  const marks = { beat_s, ...marksOf(group), [key]: time };
  const automatic = (name) => (group === chosen ? setting(`beats.${name}`) : null) ?? found?.[name] ?? null;
  const gone = time === undefined ? takeBack(marks, key, automatic).map((name) => BOUNDARIES[name]) : [];
  const all = (state.edits[MARKS] ?? []).filter((each) => each.beat_s !== beat_s);
  if (Object.keys(marks).length > 1) all.push(marks);
  edit(MARKS, all.length ? all.sort((one, other) => one.beat_s - other.beat_s) : undefined);
  return gone.length ? `Also taken back, since it depended on the ${BOUNDARIES[key]}: ${gone.join(", ")}.` : "";
}

export function isBad({ channel, looksBad }) {
  const listed = (key) => setting(`beats.${key}_leads`).includes(channel);
  return listed("bad") || (looksBad && !listed("good"));
}

export function toggleLead(lead) {
  const bad = !isBad(lead);
  for (const [key, belongs] of [
    ["beats.bad_leads", bad && !lead.looksBad],
    ["beats.good_leads", !bad && lead.looksBad],
  ]) {
    const others = setting(key).filter((name) => name !== lead.channel);
    edit(key, belongs ? [...others, lead.channel] : others);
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
export function applicable(made = state.edits) {
  const edits = { ...made };
  const next = (key) => (key in made ? made[key] : given[key]);
  const replace = (key, value) => {
    if (JSON.stringify(value) === JSON.stringify(given[key] ?? value)) delete edits[key];
    else edits[key] = value;
  };
  if (otherGroup(made)) {
    for (const key of Object.keys(BOUNDARIES)) {
      if (given[`beats.${key}`] === null) delete edits[`beats.${key}`];
      else edits[`beats.${key}`] = null;
    }
  }
  const kept = Object.entries(next(OVERRIDES) ?? {}).filter(
    ([site]) => !otherGroup(made) && !next("beats.bad_leads").includes(site),
  );
  replace(OVERRIDES, Object.fromEntries(kept));
  return edits;
}

export function correctionsFile(edits = state.edits) {
  const corrections = {};
  for (const [name, value] of Object.entries(applicable(edits))) {
    const [method, key] = name.split(".");
    corrections[method] = { ...corrections[method], [key]: value };
  }
  return `${JSON.stringify({ ...file, corrections }, null, 1)}\n`;
}
