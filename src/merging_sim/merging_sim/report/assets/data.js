// Unpack the columns that page_data.py packed, and split them by vehicle.

const report = JSON.parse(document.getElementById("data").textContent);
const style = report.style;
const OURS = 2; // the driver of a vehicle that we drive on an on-ramp
const TOLERANCE = 1e-6; // s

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

// Give each run `tracks`: for each vehicle, its number, road and so on, and its slice of every column.
async function loadTracks(run) {
  const columns = {};
  for (const [name, packed] of Object.entries(run.columns)) columns[name] = await unpack(packed);
  run.rowCount = run.offsets.at(-1);
  run.tracks = run.starts.map((start, index) => {
    const track = {};
    for (const name in run.vehicles) track[name] = run.vehicles[name][index];
    for (const name in columns) {
      track[name] = columns[name].subarray(run.offsets[index], run.offsets[index + 1]);
    }
    track.t = track.t.map((elapsed) => elapsed + start);
    return track;
  });
}

// Return the last place in a rising list whose value is at most `limit`, by bisection.
function lastUpTo(values, limit) {
  let [low, high] = [0, values.length - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (values[middle] <= limit + TOLERANCE) low = middle;
    else high = middle - 1;
  }
  return low;
}

const rowAt = (track, time) => lastUpTo(track.t, time);

const trackOf = (run, number) => run.tracks.find((track) => track.number === number);

const isPresent = (track, time) => track.t[0] <= time + TOLERANCE && time <= track.t.at(-1) + TOLERANCE;

// Return the vehicle that follows a track at this time and its gap, among these others.
function followerAt(others, track, time) {
  const follower = others.find((other) => isPresent(other, time) && other.leader[rowAt(other, time)] === track.number);
  return follower && { follower, gap: follower.gap[rowAt(follower, time)] };
}

// Return how many vehicles wait for a road at this time.
function waitingAt({ places: [{ queue }] }, road, time) {
  return queue && time + TOLERANCE >= queue.t[0] ? queue.counts[road][rowAt(queue, time)] : 0;
}

// Round a time to the millisecond, so that it is shown as 27.8 and not as 27.800000000000004.
const tidy = (time) => Number(time.toFixed(3));
