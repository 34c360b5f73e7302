// Unpack the columns that page.py packed, and split them by vehicle.

const report = JSON.parse(document.getElementById("data").textContent);
const style = report.style;
const OURS = 2; // the driver of a vehicle that we drive on an on-ramp

async function unpack({ data, scale }) {
  const bytes = Uint8Array.from(atob(data), (character) => character.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const count = planes.length / 4;
  const values = new Float64Array(count);
  for (let row = 0, whole = 0; row < count; row++) {
    const change = planes[row] | (planes[count + row] << 8) |
      (planes[2 * count + row] << 16) | (planes[3 * count + row] << 24);
    whole = (whole + change) | 0;
    values[row] = whole === report.absent ? NaN : whole / scale;
  }
  return values;
}

// Give each run `tracks`: for each vehicle, its number, road and slice of every column.
async function loadTracks(run) {
  const columns = {};
  for (const [name, packed] of Object.entries(run.columns)) columns[name] = await unpack(packed);
  run.rowCount = run.offsets.at(-1);
  run.tracks = run.numbers.map((number, index) => {
    const track = { number, road: run.roads[index], length: run.lengths?.[index] };
    for (const name in columns) {
      track[name] = columns[name].subarray(run.offsets[index], run.offsets[index + 1]);
    }
    track.t = track.t.map((elapsed) => elapsed + run.starts[index]);
    return track;
  });
}

// Return the last row at or before `time`, by bisection.
function rowAt(track, time) {
  let [low, high] = [0, track.t.length - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (track.t[middle] <= time + 1e-6) low = middle;
    else high = middle - 1;
  }
  return low;
}
