/* exported extentOf, pathOf, peakOf */

// Passes over all the rows of a run. There may be 200,000, so these are plain loops.

// The least and greatest of the finite values that are above `floor`.
function extentOf(y, floor) {
  let low = Infinity;
  let high = -Infinity;
  for (let k = 0; k < y.length; k++) {
    if (!(y[k] > floor && y[k] < Infinity)) continue;
    if (y[k] < low) low = y[k];
    if (y[k] > high) high = y[k];
  }
  return { low, high };
}

function peakOf(y) {
  let top = 0;
  for (let k = 1; k < y.length; k++) if (y[k] > y[top]) top = k;
  return top;
}

// The rows to draw, as unbroken stretches. Each `pixel` of time keeps its first, lowest, highest
// and last rows, so a zigzag survives. Only finite values above `floor` are drawn.
function stretchesOf(t, y, pixel, floor) {
  const stretches = [[]];
  for (let k = 0; k < y.length;) {
    const rows = stretches[stretches.length - 1];
    const first = k;
    const until = t[k] + pixel;
    let lowest = k;
    let highest = k;
    for (; k < y.length && t[k] <= until && y[k] > floor && y[k] < Infinity; k++) {
      if (y[k] < y[lowest]) lowest = k;
      if (y[k] > y[highest]) highest = k;
    }
    if (k === first) {
      if (rows.length) stretches.push([]);
      k++;
      continue;
    }
    rows.push(first);
    for (const row of [Math.min(lowest, highest), Math.max(lowest, highest), k - 1]) {
      if (row > rows[rows.length - 1]) rows.push(row);
    }
  }
  return stretches.filter((rows) => rows.length);
}

// An SVG path. `across` and `up` place a time and a value, in pixels. Each vertex is slow to draw,
// so a segment is extended for as long as it passes within NEAR of every row.
function pathOf(t, y, { across, up, pixel, floor }) {
  const NEAR = 0.1; // px
  const point = (x, level) => `${Math.round(100 * x) / 100} ${Math.round(100 * level) / 100}`;
  let path = "";
  for (const rows of stretchesOf(t, y, pixel, floor)) {
    let corner = { x: across(t[rows[0]]), level: up(y[rows[0]]) };
    let latest = corner;
    let least = -Infinity; // the slopes from the corner that suit all the rows since
    let most = Infinity;
    path += `M${point(corner.x, corner.level)}`;
    for (let k = 1; k < rows.length; k++) {
      const x = across(t[rows[k]]);
      const level = up(y[rows[k]]);
      const slope = (level - corner.level) / (x - corner.x);
      if (slope < least || slope > most) {
        corner = latest;
        least = -Infinity;
        most = Infinity;
        path += `L${point(corner.x, corner.level)}`;
      }
      least = Math.max(least, (level - NEAR - corner.level) / (x - corner.x));
      most = Math.min(most, (level + NEAR - corner.level) / (x - corner.x));
      latest = { x, level };
    }
    if (latest !== corner) path += `L${point(latest.x, latest.level)}`;
  }
  return path;
}
