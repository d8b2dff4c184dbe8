// A surface in 3D, drawn by plotly.js. Coordinates are to the front, the left and up.

import { css } from "./colours.js";
import { element, onTouchDrag } from "./dom.js";
import { extent } from "./numbers.js";
import { state, untilReset, watch } from "./state.js";
import { inflate } from "./unpack.js";

const EYES = { Front: [1, 0, 0], Left: [0, 1, 0], Back: [-1, 0, 0], Right: [0, -1, 0], Below: [0.05, 0, -1] };
const DISTANCE = 1.35;
const LIGHTING = { ambient: 0.8, diffuse: 0.2, specular: 0, fresnel: 0 };
const HEADLIGHT = { x: 0, y: 0, z: 0 };
const CLICK_PX = 4;
const PICK_MS = 120;
const RADIANS_A_PIXEL = 0.01;

let webGl = null;

export function hasWebGl() {
  if (webGl !== null) return webGl;
  const context = document.createElement("canvas").getContext("webgl");
  context?.getExtension("WEBGL_lose_context")?.loseContext();
  webGl = Boolean(context);
  return webGl;
}

let loading = null;

export function loadPlotly() {
  loading ??= inflate("plotly")
    .text()
    .then((textContent) => document.head.append(element("script", { textContent })));
  return loading;
}

function camera(view) {
  const [x, y, z] = EYES[view].map((each) => each * DISTANCE);
  return { eye: { x, y, z }, up: { x: 0, y: 0, z: 1 }, center: { x: 0, y: 0, z: 0 } };
}

/** The faces whose corners all have a value, in colour, and the others in grey. */
export function meshes({ vertices: [x, y, z], faces }, values, palette) {
  const parts = [0, 1].map(() => ({ i: [], j: [], k: [] }));
  for (let face = 0; face < faces[0].length; face++) {
    const part = parts[Number(faces.some((corners) => Number.isNaN(values[corners[face]])))];
    [..."ijk"].forEach((name, corner) => {
      part[name].push(faces[corner][face]);
    });
  }
  const shared = {
    type: "mesh3d",
    x,
    y,
    z,
    lighting: LIGHTING,
    lightposition: HEADLIGHT,
    hoverinfo: "none",
    showscale: false,
  };
  const colorscale = palette.map((colour, place) => [place / (palette.length - 1), css(colour)]);
  return parts.map((part, grey) => ({
    ...shared,
    ...part,
    ...(grey ? { color: "#d5d9de" } : { colorscale }),
    visible: part.i.length > 0,
  }));
}

export function markers(points, marker) {
  const [x, y, z] = [0, 1, 2].map((axis) => points.map((point) => point[axis]));
  return { type: "scatter3d", mode: "markers", x, y, z, marker, hoverinfo: "none" };
}

export function coloured(mesh, values, [cmin, cmax]) {
  return { ...mesh, intensity: values.map((value) => value || 0), cmin, cmax };
}

/** Show `traces()` in a panel whenever a key changes or the returned function is called. `pick` gets clicks. */
export function startScene(panel, surface, keys, traces, pick, firstView = "Front") {
  const holder = panel.querySelector(".scene");
  const ranges = surface.vertices.map((row) => extent([row]));
  const size = 1.1 * Math.max(...ranges.map(([low, high]) => high - low));
  const [xaxis, yaxis, zaxis] = ranges.map(([low, high]) => ({
    visible: false,
    showspikes: false,
    range: [(low + high - size) / 2, (low + high + size) / 2],
  }));
  const layout = {
    margin: { l: 0, r: 0, t: 0, b: 0 },
    showlegend: false,
    scene: { xaxis, yaxis, zaxis, aspectmode: "cube", dragmode: "turntable", camera: camera(firstView) },
  };
  const options = { displayModeBar: false, responsive: true, scrollZoom: false };
  let [busy, stale, inView] = [false, true, !state.drawOnlySeen];
  // A browser allows only a few WebGL contexts.
  const ended = untilReset();
  ended.addEventListener("abort", () => Plotly.purge(holder));

  // The flat views are painted first, and a slow graphics card skips frames here and not there.
  async function catchUp() {
    if (busy || !stale || !inView) return;
    busy = true;
    await new Promise((resume) => setTimeout(resume));
    if (ended.aborted) return;
    const isFirst = !holder.data;
    stale = false;
    await Plotly.react(holder, traces(), layout, options);
    if (ended.aborted) return;
    if (isFirst) listenForClicks(holder, pick);
    holder.ariaBusy = stale;
    busy = false;
    catchUp();
  }
  function refresh() {
    stale = true;
    holder.ariaBusy = true;
    catchUp();
  }
  letPageScroll(holder);
  watch(keys, refresh);
  new IntersectionObserver((entries) => {
    inView = entries.at(-1).isIntersecting;
    catchUp();
  }).observe(holder);
  function look(view) {
    // In the workbench a surface is drawn only once it is seen.
    if (holder.layout) Plotly.relayout(holder, { "scene.camera": camera(view) });
    else layout.scene.camera = camera(view);
  }
  holder.dataset.firstEye = JSON.stringify(layout.scene.camera.eye);
  for (const view of Object.keys(EYES))
    panel.querySelector(".views").append(element("button", { type: "button", onclick: () => look(view) }, view));
  return Object.assign(refresh, { look });
}

// plotly.js would take every turn of the wheel and every touch. A finger turns the surface only by moving sideways.
function letPageScroll(holder) {
  for (const kind of ["wheel", "touchstart", "touchmove", "touchend"])
    holder.addEventListener(kind, (event) => event.stopPropagation(), { capture: true, passive: true });
  let last = 0;
  onTouchDrag(holder, (across, _, isFirst) => {
    const angle = isFirst ? 0 : (last - across) * RADIANS_A_PIXEL;
    last = across;
    if (!angle || !holder.layout) return;
    const [{ x, y, z }, cos, sin] = [holder.layout.scene.camera.eye, Math.cos(angle), Math.sin(angle)];
    Plotly.relayout(holder, { "scene.camera.eye": { x: x * cos - y * sin, y: x * sin + y * cos, z } });
  });
}

// plotly.js calls the start of every turn a click, so only a press and release at one place counts.
function listenForClicks(holder, pick) {
  let [point, pressed] = [null, null];
  for (const name of ["plotly_hover", "plotly_click", "plotly_unhover"]) {
    holder.on(name, (event) => {
      point = name === "plotly_unhover" ? null : event.points[0];
    });
  }
  holder.addEventListener("pointerdown", (event) => {
    pressed = event;
  });
  holder.addEventListener("pointerup", ({ clientX, clientY }) => {
    if (!pressed || Math.hypot(clientX - pressed.clientX, clientY - pressed.clientY) > CLICK_PX) return;
    setTimeout(() => requestAnimationFrame(() => point && pick(point)), PICK_MS);
  });
}
