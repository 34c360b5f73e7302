"""Run tasks on local processes or on a Dask cluster, yielding each result as it comes."""

import sys
from collections.abc import Generator, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing
from itertools import islice

from cav_controller.config.errors import InputError, RunError

from ..extras import require
from ..inputs.options import Options
from ..pool import cores, process_pool
from ..results.scoring import Summary
from ..views.terminal import progress_bar
from .grid import Point, Task, code_digest, run_task
from .journal import Journal, Key

Tasks = Iterator[tuple[Key, Task]]
Results = Generator[tuple[Key, Summary], None, None]

_CONNECT_SECONDS, _WORKER_SECONDS = 10, 60


def _results(
    executor: Executor, tasks: Tasks, at_once: int, orphans: list[tuple[Key, Task]]
) -> Results:
    """Yield results as they finish. If the pool breaks, put its running tasks in `orphans`."""
    running: dict[Future[Summary], tuple[Key, Task]] = {}
    while True:
        for job in islice(tasks, 0 if orphans else at_once - len(running)):
            try:
                running[executor.submit(run_task, job[1])] = job
            except BrokenProcessPool:
                orphans.append(job)
        if not running:
            return
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            job = running.pop(future)
            try:
                result = future.result()
            except BrokenProcessPool:
                orphans.append(job)
                continue
            except CancelledError:
                raise RunError("the cluster has gone; run the same command to resume") from None
            except Exception as error:  # whatever went wrong, it is this run's failure alone
                result = {"error": f"{type(error).__name__}: {error}"}
            yield job[0], result


def _on_a_pool(tasks: Tasks, jobs: int, orphans: list[tuple[Key, Task]]) -> Results:
    with process_pool(jobs) as pool:
        yield from _results(pool, tasks, 2 * jobs, orphans)


def run_locally(tasks: Tasks, jobs: int) -> Results:
    """Run tasks on a process pool. If a worker dies, each task under way is tried again alone."""
    while True:
        orphans: list[tuple[Key, Task]] = []
        yield from _on_a_pool(tasks, jobs, orphans)
        if not orphans:
            return
        for job in orphans:
            again: list[tuple[Key, Task]] = []
            yield from _on_a_pool(iter([job]), 1, again)
            if again:
                own = "does your code end it, and " if any(job[1].point.user_code) else ""
                yield job[0], {"error": f"its process died twice; {own}is there enough memory?"}


def run_on_cluster(tasks: Tasks, address: str) -> Results:
    """Run tasks on a Dask cluster, which itself moves a dead worker's tasks to the others."""
    require("dask")
    from distributed import Client

    try:
        client = Client(address, timeout=_CONNECT_SECONDS)
    except ValueError:
        raise InputError(f"--scheduler must be like tcp://host:8786; got {address!r}") from None
    except OSError:
        raise RunError(f"no Dask scheduler answers at {address}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except Exception:  # its timeout's type differs between versions
            raise RunError(f"the scheduler at {address} has no workers") from None
        at_once = 4 * sum(client.nthreads().values())
        yield from _results(client.get_executor(pure=False), tasks, at_once, [])


def run_missing(journal: Journal, runs: Mapping[Key, Point], options: Options, what: str) -> None:
    """Run what the journal lacks, on `jobs` processes or on the `scheduler`'s cluster."""
    missing = [key for key in runs if not journal.is_done(key)]
    if done := len(runs) - len(missing):
        older = ", by another version of the code" if journal.code_changed else ""
        print(f"resuming: {done} of {len(runs)} {what} are done{older}", file=sys.stderr)
    if not missing:
        return
    jobs, address = min(options["jobs"] or cores(), len(missing)), options["scheduler"]
    steps = sum(runs[key].steps for key in missing) / jobs
    tasks = ((key, Task(runs[key], key[1], steps, code_digest())) for key in missing)
    results = run_on_cluster(tasks, address) if address else run_locally(tasks, jobs)
    try:
        with progress_bar(len(runs), what) as show, closing(results):
            for finished, (key, result) in enumerate(results, done + 1):
                journal.add(key, result)
                show(finished)
    except KeyboardInterrupt:
        print(f"to resume, run it again with --out {journal.folder}", file=sys.stderr)
        raise
