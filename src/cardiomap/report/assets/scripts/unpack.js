// Read what packing.py embedded.

import { byId } from "./dom.js";

const MISSING = -32768;

export const inflate = (id) => inflateText(byId(id).textContent);

export function inflateText(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let place = 0; place < text.length; place++) bytes[place] = text.charCodeAt(place);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")));
}

export async function unpack(id) {
  const buffer = await inflate(id).arrayBuffer();
  const length = new DataView(buffer).getUint32(0, true);
  const body = buffer.slice(4 + length);
  const tree = new TextDecoder().decode(new Uint8Array(buffer, 4, length));
  return JSON.parse(tree, (_, value) => (Array.isArray(value?.packedShape) ? toArray(body, value) : value));
}

function toArray(body, { packedShape, offset, scales }) {
  const width = packedShape.at(-1);
  const length = packedShape.length > 1 ? packedShape[0] : 1;
  const rows = Array.from({ length }, (_, row) => {
    if (!scales) return new Int32Array(body, offset + 4 * row * width, width);
    const low = new Uint8Array(body, offset + row * width, width);
    const high = new Int8Array(body, offset + (length + row) * width, width);
    const values = new Float32Array(width);
    for (let place = 0; place < width; place++) {
      const stored = 256 * high[place] + low[place];
      values[place] = stored === MISSING ? NaN : stored * scales[row];
    }
    return values;
  });
  return packedShape.length > 1 ? rows : rows[0];
}
