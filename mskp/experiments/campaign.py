"""Running what a plan still lacks, and loading what it has."""

import queue
import warnings
from collections.abc import Generator, Mapping
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from mskp.engine.base.cores import usable_cores
from mskp.errors import InputError, ReadWarning, check_integer
from mskp.experiments.plan import Plan, planned_trials
from mskp.experiments.pool import LocalPool, sparing_dask, this_process
from mskp.experiments.store import open_store, read_records
from mskp.experiments.trial import Record, Trial, carry_out
from mskp.experiments.worker import POLL_SECONDS, WorkerDiedError
from mskp.formats.files import PathLike


@dataclass(frozen=True)
class Outcome:
    """Counts of a plan's trials. `done` and `failed` include earlier runs; `ran` is this run's share."""

    records: Path
    planned: int
    done: int
    failed: int
    ran: int
    interrupted: bool
    errors: tuple[str, ...]


def run(
    plan: Plan,
    records: PathLike | None = None,
    *,
    workers: int | None = None,
    executor: Executor | None = None,
    retry_failed: bool = False,
    progress: bool = False,
) -> Outcome:
    """Run the trials of `plan` (a TOML file, or the same as a dict) that `records` does not hold yet.

    They run on `workers` local processes, or on any `executor`. Each is stored as it ends, so after
    Ctrl-C or a crash the same call does the rest.
    """
    if workers is not None:
        check_integer("workers", workers, 1)
        if executor is not None:
            raise InputError("workers applies to local processes, not to a scheduler or executor")
    trials = {trial.key: trial for trial in planned_trials(plan)}
    path, ran, interrupted, lost = _records_path(plan, records), 0, False, list[str]()
    with open_store(path) as store, ExitStack() as stack:
        missing = [
            trial for key, trial in trials.items() if key not in store.errors or (retry_failed and store.errors[key])
        ]
        executor = executor or stack.enter_context(LocalPool(workers or usable_cores()))
        finished = stack.enter_context(closing(_finished(missing, executor, lost)))
        if progress and missing:
            from mskp._display.progress import trial_progress

            advance = stack.enter_context(trial_progress(len(trials), [trial.time_limit for trial in missing]))
        try:
            for record in finished:
                store.append(record)
                ran += 1
                if progress:
                    advance(record["time_limit"])
        except KeyboardInterrupt:
            interrupted = True
    stored = [store.errors[key] for key in trials if key in store.errors]
    errors = [error for error in stored if error is not None]
    return Outcome(
        path,
        len(trials),
        len(stored) - len(errors),
        len(errors),
        ran,
        interrupted,
        tuple(dict.fromkeys(errors + lost)),
    )


def _finished(trials: list[Trial], executor: Executor, lost: list[str]) -> Generator[Record, None, None]:
    """Records as they come in. A trial that the executor loses stays missing, with a reason in `lost`."""
    ended: queue.SimpleQueue[Future[Record]] = queue.SimpleQueue()
    pending: dict[Future[Record], Trial] = {}
    unsent, driver = iter(trials), this_process()
    try:
        while True:
            # Results go first, so that none waits while thousands of trials are submitted.
            if ended.empty() and (trial := next(unsent, None)):
                future = executor.submit(sparing_dask, driver, partial(carry_out, trial))
                pending[future] = trial
                future.add_done_callback(ended.put)
                continue
            if not pending:
                return
            future = _next_of(ended)
            trial = pending.pop(future)
            error = InterruptedError("cancelled") if future.cancelled() else future.exception()
            if error is None:
                yield future.result()
            elif isinstance(error, WorkerDiedError):
                yield trial.record(status="failed", error=str(error))
            elif type(error).__name__ == "KilledWorker":  # Dask's word that it has given up on a task
                yield trial.record(status="failed", error="the Dask workers that ran this trial died")
            elif isinstance(error, BrokenExecutor):
                raise error
            else:
                lost.append(f"not run: {type(error).__name__}: {error}")
    except BrokenExecutor as error:
        lost.append(f"not run: {error}")
    finally:
        for future in pending:
            future.cancel()


def _next_of(ended: queue.SimpleQueue[Future[Record]]) -> Future[Record]:
    while True:
        with suppress(queue.Empty):
            return ended.get(timeout=POLL_SECONDS)  # on Windows, Ctrl-C cannot end a wait without a timeout


def load(source: Plan, records: PathLike | None = None) -> list[Record]:
    """The stored trials of a plan as it now stands, or all those of a file of trials, as dicts."""
    if not isinstance(source, Mapping) and Path(source).suffix.lower() != ".toml":
        return _of_current_files(list(read_records(Path(source)).values()))
    trials = planned_trials(source)
    stored = read_records(_records_path(source, records))
    return [stored[trial.key] | trial.labels() for trial in trials if trial.key in stored]


def _of_current_files(records: list[Record]) -> list[Record]:
    """Where an instance's file was edited, only its last version counts."""
    last_file = {record.get("source"): record.get("file") for record in records}
    current = [record for record in records if record.get("file") == last_file[record.get("source")]]
    # The first release did not record the source, so there an edit can only be guessed from the labels.
    last = {
        (record["instance"], record["class"]): record["fingerprint"] for record in current if "fingerprint" in record
    }
    kept = [
        record
        for record in current
        if "source" in record or record.get("fingerprint") in (None, last.get((record["instance"], record["class"])))
    ]
    if len(kept) < len(current):
        warnings.warn(
            f"{len(current) - len(kept):,} of the trials were left out, because later ones have the same instance name "
            "and class but other numbers; report on the plan to get exactly its trials",
            ReadWarning,
            stacklevel=3,
        )
    return kept


def _records_path(plan: Plan, records: PathLike | None) -> Path:
    if records is not None:
        return Path(records)
    if isinstance(plan, Mapping):
        raise InputError("a plan given as a dict needs `records`, the path of its file of trials")
    return Path(plan).with_suffix(".trials.jsonl")
