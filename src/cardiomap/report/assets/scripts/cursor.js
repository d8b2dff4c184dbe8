// The time cursor: slider, play and keys.

import { byId, fixed } from "./dom.js";
import { clamp } from "./numbers.js";
import { state, untilReset, update, watch } from "./state.js";

const FAR_MS = 10;

export function moveCursor(time) {
  update({ time: clamp(Math.round(time), ...state.span) });
}

export function startCursor(beat) {
  const [slider, play, zoom] = ["time", "play", "zoom"].map(byId);
  let playing = 0;
  const toggle = () => {
    cancelAnimationFrame(playing);
    playing = playing ? 0 : requestAnimationFrame((now) => advance(now, now, state.time));
    play.textContent = playing ? "Pause" : "Play";
  };
  const advance = (now, before, exact) => {
    const from = Math.round(exact) === state.time ? exact : state.time;
    const next = from + Math.min(now - before, 200) * Number(byId("speed").value);
    const time = next > state.span[1] ? state.span[0] : next;
    moveCursor(time);
    playing = requestAnimationFrame((later) => advance(later, now, time));
  };
  const setSpan = () => {
    update({ span: beat.spans[zoom.value] });
    [slider.min, slider.max] = state.span;
    moveCursor(state.time);
  };

  zoom.replaceChildren(...Object.keys(beat.spans).map((name) => new Option(name)));
  state.time = beat.peak;
  setSpan();
  zoom.addEventListener("change", setSpan);
  play.addEventListener("click", toggle);
  slider.addEventListener("input", () => moveCursor(slider.valueAsNumber));
  byId("range").addEventListener("change", ({ target }) => update({ follow: target.value === "frame" }));
  const onKey = (event) => {
    const { top, bottom } = byId("explore").getBoundingClientRect();
    const typing = event.target !== slider && event.target.matches("input, select, textarea");
    if (typing || event.altKey || event.ctrlKey || event.metaKey || top > innerHeight || bottom < 0) return;
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (step) moveCursor(state.time + step * (event.shiftKey ? FAR_MS : 1));
    else if (event.key === " " && !event.target.matches("button, summary")) toggle();
    else return;
    event.preventDefault();
  };
  addEventListener("keydown", onKey, { signal: untilReset() });
  untilReset().addEventListener("abort", () => cancelAnimationFrame(playing));
  watch(["time"], () => {
    const onset = beat.boundaries.qrs_onset_ms;
    const side = state.time < onset ? "before" : "after";
    slider.value = state.time;
    byId("now").textContent = `${fixed(state.time)} ms`;
    byId("from-onset").textContent =
      onset === null ? "" : `${fixed(Math.abs(state.time - onset))} ms ${side} QRS onset`;
  });
}
