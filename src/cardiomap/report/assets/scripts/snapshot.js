// A panel as an SVG that stands alone: its views as they are shown, with their titles, colour scale and notes.

import { dot, GREY, INK, write } from "./chart.js";
import { css } from "./colours.js";
import { byId } from "./dom.js";
import { shape, svgPen } from "./svg.js";

const [MARGIN, LINE, BAR] = [10, 15, 120];
const AT_CURSOR = ".linked *, :has(#leads, #loop, [id^=potentials-])";

/** What an element says, without its controls. A menu says its choice. */
function said(node) {
  if (!node?.matches) return node?.data ?? "";
  if (!node.checkVisibility() || node.matches("button, .legend, #lead")) return "";
  if (node.matches("select")) return `${node.matches("h3 *") ? "· " : ""}${node.selectedOptions[0]?.text ?? ""}`;
  return [...node.childNodes]
    .map(said)
    .join("")
    .replace(/:? ?[Dd]rag to turn\.?/, "")
    .trim();
}

/** In a comparison, a heading stands over each row of panels. */
export function titleOf(panel) {
  const above = panel.parentElement.previousElementSibling;
  return [above?.matches("h3") && said(above), said(panel.querySelector("h3"))].filter(Boolean).join(": ");
}

export async function snapshot(panel, subject) {
  const views = [...panel.querySelectorAll(".canvas > :is(canvas, .scene)")];
  const width = views[0].clientWidth;
  const sheet = shape("g", { transform: `translate(${MARGIN})`, "font-family": "sans-serif", "font-size": 11 });
  const pen = svgPen(sheet);
  let y = LINE;
  function paragraph(text, colour) {
    for (let words = text.split(/\s+/).filter(Boolean); words.length; y += LINE) {
      const last = words.findLastIndex(
        (_, at) => !at || pen.measureText(words.slice(0, at + 1).join(" ")).width < width,
      );
      write(pen, words.splice(0, last + 1).join(" "), 0, y, "left", colour);
    }
  }
  const notes = [...panel.querySelectorAll(":scope > header > :not(h3), #signal-note, #ventricles-note")].map(said);
  if (panel.matches(AT_CURSOR)) notes.push(`cursor at ${byId("now").textContent}`, byId("from-onset").textContent);
  paragraph(titleOf(panel), INK);
  paragraph(subject, GREY);
  for (const view of views) {
    const height = view.clientHeight;
    const frame = shape("svg", { y, width, height, "stroke-linejoin": "bevel" });
    const own = svgPen(frame);
    view.paint?.(own, width, height);
    if (own.note) notes.push(own.note);
    if (!view.paint) {
      const text = await Plotly.toImage(view, { format: "svg", width, height, imageDataOnly: true });
      frame.append(new DOMParser().parseFromString(text, "image/svg+xml").documentElement);
    }
    sheet.append(frame);
    y += height;
  }
  y += LINE;
  const [low, bar, high, unit] = panel.querySelector(".scale")?.children ?? [];
  if (bar?.palette) {
    const stop = (colour, at, all) => shape("stop", { offset: at / (all.length - 1), "stop-color": css(colour) });
    const x = pen.measureText(low.textContent).width + 6;
    sheet.append(
      shape("linearGradient", { id: "colours" }, ...bar.palette.map(stop)),
      shape("rect", { x, y: y - 5, width: BAR, height: 9, fill: "url(#colours)" }),
    );
    write(pen, low.textContent, 0, y, "left");
    write(pen, high.textContent, x + BAR + 6, y, "left");
    y += LINE;
    notes.unshift(unit.textContent);
  }
  for (const { style, parentElement } of panel.querySelectorAll(".legend i")) {
    dot(pen, 4, y, 3.5, style.background, style.background || GREY);
    write(pen, parentElement.textContent, 14, y, "left");
    y += LINE;
  }
  paragraph(notes.filter(Boolean).join(" · "), GREY);
  const size = { width: width + 2 * MARGIN, height: y };
  const paper = shape("rect", { ...size, fill: "white" });
  return shape("svg", { ...size, viewBox: `0 0 ${size.width} ${y}` }, paper, sheet);
}
