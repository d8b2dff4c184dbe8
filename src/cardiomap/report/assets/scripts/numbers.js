// Small numerics. A matrix is an array of rows.

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** The least and greatest value of some rows, without NaN. */
export function extent(rows) {
  let [low, high] = [Infinity, -Infinity];
  for (const row of rows) {
    for (const value of row) {
      if (value < low) low = value;
      if (value > high) high = value;
    }
  }
  return low <= high ? [low, high] : [0, 0];
}

export const largest = (rows) => Math.max(...extent(rows).map(Math.abs)) || 1e-6;

export function multiply(matrix, vector) {
  const result = new Float32Array(matrix.length);
  for (let place = 0; place < matrix.length; place++) {
    const row = matrix[place];
    let sum = 0;
    for (let column = 0; column < row.length; column++) sum += row[column] * vector[column];
    result[place] = sum;
  }
  return result;
}

/** 1, 2 or 5 times a power of ten, of which `count` or fewer cover the span. */
export function roundStep(span, count) {
  const decade = 10 ** Math.floor(Math.log10(span / count));
  return decade * ([1, 2, 5].find((each) => each * decade * count >= span) ?? 10);
}

/** Each row's value at a time of the beat, between samples. */
export function valuesAt(beat, rows, time) {
  const last = beat.signals[0].length - 1;
  const place = clamp((time - beat.start) / beat.step, 0, last);
  const left = Math.min(Math.floor(place), last - 1);
  return Float32Array.from(rows, (row) => row[left] + (place - left) * (row[left + 1] - row[left]));
}

/** The place of the item with the least `distance`, or -1. */
export function nearest(items, distance) {
  let [best, least] = [-1, Infinity];
  items.forEach((item, place) => {
    const found = distance(item);
    if (found < least) [best, least] = [place, found];
  });
  return best;
}
