// A vehicle's lane changes and merges, as links with their gaps. changes.py has the fields.

const changesOf = (run, track) => run.changes
  .filter(([vehicle]) => vehicle === track.number)
  .map(([, time, source, target, isMerge, isSafe, wasBraking, ahead, behind]) =>
    ({ time, source, target, isMerge, isSafe, wasBraking, ahead, behind }));

const isShort = ([, gap, needed]) => needed !== null && gap < needed;

function sideText(run, time, where, [number, gap, needed]) {
  if (number < 0) return `${where} nobody near`;
  const other = trackOf(run, number);
  const need = needed === null ? "the run does not hold what was needed" : `${needed} m needed`;
  return `${gap} m ${where} #${number} (${style.DRIVER_LABELS[other.driver[rowAt(other, time)]]}; ${need})`;
}

function verdictText({ isSafe, isMerge, wasBraking, ahead, behind }) {
  if (isSafe === null) return "SUMO drove it, so it is not audited.";
  if (!isSafe) return "NOT SAFE: the audit finds a short gap of ours.";
  if (!isShort(ahead) && !isShort(behind)) return "Safe.";
  if (isMerge) return "The audit passed it at its line, from where the others saw it come.";
  if (wasBraking && !isShort(ahead)) return "Safe, as its follower was braking already.";
  return "The audit finds no fault of ours; see the incidents for a cut-in.";
}

function listChanges(list, tracks) {
  list.replaceChildren(...report.runs.flatMap((run, index) => (tracks[index] ? changesOf(run, tracks[index]) : []).map((change) => {
    const { time, source, target, isMerge, ahead, behind } = change;
    const [item, link] = ["li", "a"].map((tag) => document.createElement(tag));
    const verb = isMerge ? "merged" : "changed lane";
    link.textContent = seriesName(run, `At ${tidy(time)} s it ${verb} from ${run.laneNames[source]} to ${run.laneNames[target]}`);
    link.href = "#above";
    Object.assign(link.dataset, { time, run: index, vehicle: tracks[index].number });
    const sides = `${sideText(run, time, "behind", ahead)}, and ${sideText(run, time, "ahead of", behind)}`;
    item.append(link, `: ${sides}. ${verdictText(change)}`);
    return item;
  })));
}
