// Make SVG, by hand or with a pen that takes the same calls as a canvas's.

export function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

const short = (value) => Number(value.toFixed(2));

// Drawing programs do not read a colour's fourth pair of digits.
const paint = (part, colour) =>
  /^#\w{8}$/.test(colour)
    ? { [part]: colour.slice(0, 7), [`${part}-opacity`]: short(Number.parseInt(colour.slice(7), 16) / 255) }
    : { [part]: colour };

/** It draws into `holder`, and knows only the calls that the views under Explore make. */
export function svgPen(holder) {
  const ruler = Object.assign(document.createElement("canvas").getContext("2d"), { font: "11px sans-serif" });
  let [path, turned] = ["", {}];
  const add = (...parts) => holder.append(shape(...parts));
  // As on a canvas, a call with a missing number draws nothing.
  const known =
    (draw) =>
    (...numbers) =>
      numbers.every(Number.isFinite) && draw(...numbers.map(short));
  const extend = (more) => {
    path += more;
  };
  const filled = (d) => add("path", { d, ...paint("fill", pen.fillStyle) });
  const stroked = (d) =>
    add("path", { d, fill: "none", "stroke-width": pen.lineWidth, ...paint("stroke", pen.strokeStyle) });
  const box = (x, y, width, height) => `M${x} ${y}h${width}v${height}h${-width}Z`;
  const pen = {
    beginPath() {
      path = "";
    },
    moveTo: known((x, y) => extend(`M${x} ${y}`)),
    lineTo: known((x, y) => extend(`${path ? "L" : "M"}${x} ${y}`)),
    arc: known((x, y, r) => extend(`M${short(x - r)} ${y}a${r} ${r} 0 0 0 ${2 * r} 0a${r} ${r} 0 0 0 ${-2 * r} 0`)),
    fill: () => path && filled(path),
    stroke: () => path && stroked(path),
    fillRect: known((...place) => filled(box(...place))),
    strokeRect: known((...place) => stroked(box(...place))),
    measureText: (text) => ruler.measureText(text),
    fillText(text, x, y) {
      const look = { "text-anchor": { left: "start", center: "middle", right: "end" }[pen.textAlign], ...turned };
      add("text", { x: short(x), y: short(y + 4), ...look, ...paint("fill", pen.fillStyle) }, text);
    },
    drawImage(source, x, y, width, height) {
      add("image", { x, y, width, height, preserveAspectRatio: "none" });
      holder.lastChild.setAttributeNS("http://www.w3.org/1999/xlink", "xlink:href", source.toDataURL());
    },
    // Only an axis's label is turned, between a save and a restore.
    save() {},
    rotate(angle) {
      turned = { transform: `rotate(${short((180 * angle) / Math.PI)})` };
    },
    restore() {
      turned = {};
    },
  };
  return pen;
}
