// What all views share. Changes are gathered, and each view that depends on them is drawn once a frame.

const INITIAL = {
  time: 0,
  span: [0, 1],
  follow: false,
  selection: { lead: 0 },
  leadPage: 0,
  pair: [0, 0],
  rhythmStart: 0,
  heartMap: 0,
  paperScale: false,
  ventricles: [],
  site: 0,
  loopView: [0.6, 0.35],
  boundaryZoom: "",
};

export const state = { ...INITIAL, edits: {} };

const watchers = [];
const changed = new Set();

let lifetime = new AbortController();

/** Aborted when the present views are taken down. */
export const untilReset = () => lifetime.signal;

/** Forget every view, before those of another beat are started. The corrections stay. */
export function reset() {
  lifetime.abort();
  lifetime = new AbortController();
  watchers.length = 0;
  Object.assign(state, INITIAL);
}

export function update(changes) {
  if (!changed.size) requestAnimationFrame(flush);
  Object.assign(state, changes);
  for (const key of Object.keys(changes)) changed.add(key);
}

/** Call `react` now, and whenever one of the keys changes. */
export function watch(keys, react) {
  watchers.push({ keys, react });
  react();
}

function flush() {
  const due = watchers.filter(({ keys }) => keys.some((key) => changed.has(key)));
  changed.clear();
  for (const { react } of due) react();
}
