"""The `report` command: open the runs, check the request, and write the files."""

from pathlib import Path

from cav_controller.config.declarations import Declaration, Number
from cav_controller.config.errors import InputError

from ..extras import require
from ..files import write_text
from ..inputs.options import Options
from ..inputs.traffic.section import Span
from ..stored.folder import REPORT
from ..stored.record import Record
from ..stored_run import is_run_folder, open_record
from .analysis import Run, analyse
from .focus import Focus, focus_on, worst_moment
from .names import run_labels, with_differences

_WINDOW = Declaration(None, Span(Number(0, 1e10)), "s", "")
_DEFAULT_WINDOW = 60.0  # s


def open_run(path: Path) -> Record:
    """Read a run folder or a bag that has something to show."""
    record = open_record(path)
    if not record.summary["vehicles"]:
        raise InputError(f"no vehicle has driven in {path}")
    return record


def _page_path(options: Options) -> Path:
    run = Path(options["run"])
    if options["out"]:
        return Path(options["out"])
    if options["other"]:
        return run.resolve().with_name(
            f"{run.resolve().name}-vs-{Path(options['other']).resolve().name}.html"
        )
    return run / REPORT if is_run_folder(run) else Path(f"{run.resolve()}.html")


def _window(options: Options, runs: list[Run]) -> tuple[float, float]:
    first = min(float(run.excerpt["t"].min()) for run in runs)
    last = max(float(run.excerpt["t"].max()) for run in runs)
    if not options["window"]:
        return first, min(last, first + _DEFAULT_WINDOW)
    start, end = _WINDOW.check("--window FROM:TO", options["window"].split(":"))
    if start > last or end < first:
        raise InputError(f"--window must overlap [{first:g}, {last:g}] s; got {options['window']}")
    return start, min(end, last)


def _focus(vehicle: int | None, runs: list[Run]) -> Focus:
    if vehicle is None:
        return worst_moment(runs)
    if vehicle not in (numbers := runs[0].record.vehicles["vehicle"]):
        raise InputError(
            f"--vehicle must be in [{numbers.min():.0f}, {numbers.max():.0f}]; got {vehicle}"
        )
    if vehicle not in runs[0].excerpt["vehicle"]:
        raise InputError(f"--vehicle must be one that came onto the site; {vehicle} did not")
    return focus_on(runs, 0, vehicle)


def write_report(options: Options) -> list[Path]:
    """Write the files and return their paths. Only the default page needs no --overwrite."""
    require("report")
    from .page import build_page

    paths = [Path(options[which]) for which in ("run", "other") if options[which]]
    records = list(map(open_run, paths))
    runs = analyse(records, with_differences(run_labels(paths), records))
    focus = _focus(options["vehicle"], runs)
    window, page = _window(options, runs), _page_path(options)
    named = [Path(options[name]) for name in ("out", "gif") if options[name]]
    if options["figures"]:
        from .figures import FIGURE_NAMES, FORMATS

        named += [
            Path(options["figures"], f"{n}.{suffix}") for n in FIGURE_NAMES for suffix in FORMATS
        ]
    for path in named:
        if path.exists() and not options["overwrite"]:
            raise InputError(f"{path} exists; choose another name, or add --overwrite")
    for path in named:
        path.parent.mkdir(parents=True, exist_ok=True)
    write_text(page, build_page(runs, focus))
    if options["figures"]:
        from .figures import export_figures

        export_figures(runs, focus, Path(options["figures"]))
    if options["gif"]:
        from .gif import export_gif

        export_gif(runs, window, Path(options["gif"]))
    return list(dict.fromkeys([page, *named]))
