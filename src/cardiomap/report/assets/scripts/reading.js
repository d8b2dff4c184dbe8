// What every page offers its reader: jumps, larger figures, copying, downloads and a complete print.

import { byId, element } from "./dom.js";
import { startSaving } from "./saving.js";

// A browser would break a line inside "--only", and before the sign of "95 %".
const UNBROKEN = /(--[a-z][a-z-]*|\d+ %)/;

function keepTogether(holder) {
  for (const node of [...holder.childNodes]) {
    const parts = node.nodeType === Node.TEXT_NODE ? node.data.split(UNBROKEN) : [];
    if (parts.length > 1)
      node.replaceWith(
        ...parts.map((text, odd) => (odd % 2 ? element("span", { className: "unbroken" }, text) : text)),
      );
  }
}

export function startReading() {
  startSaving();
  // The head of every printed page.
  const name = [...document.querySelectorAll("h1, #summary header strong")].map((each) => each.textContent).join(" · ");
  document.documentElement.style.setProperty("--name", `"${CSS.escape(name)}"`);
  document.querySelectorAll("li, dd, figcaption, .card small").forEach(keepTogether);
  const dialog = element("dialog", { className: "enlarged", onclick: () => dialog.close() });
  document.querySelector("main").append(dialog);
  for (const button of document.querySelectorAll("button.figure")) {
    button.addEventListener("click", () => {
      dialog.replaceChildren(button.querySelector("img").cloneNode());
      dialog.showModal();
    });
  }
  // In a notebook's frame, a link to an anchor would load the notebook's own address.
  for (const link of document.querySelectorAll('a[href^="#"]')) {
    link.addEventListener("click", (event) => {
      if (window === window.top) return;
      event.preventDefault();
      byId(link.hash.slice(1)).scrollIntoView();
    });
  }
  for (const button of document.querySelectorAll("button[data-copy]")) {
    button.addEventListener("click", async () => {
      const source = byId(button.dataset.copy);
      getSelection().selectAllChildren(source);
      try {
        await navigator.clipboard.writeText(source.textContent);
        button.textContent = "Copied";
      } catch {
        button.textContent = "Selected";
      }
    });
  }
}

addEventListener("beforeprint", () => {
  for (const details of document.querySelectorAll("details")) details.open = true;
});
