"""Running what a plan still lacks, and loading what it has."""

import queue
from collections.abc import Generator, Mapping
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path

from mskp.engine.base.cores import usable_cores
from mskp.errors import InputError, check_integer
from mskp.experiments.plan import Plan, planned_trials
from mskp.experiments.pool import LocalPool, WorkerDiedError
from mskp.experiments.store import open_store, read_records
from mskp.experiments.trial import Record, Trial, carry_out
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
    unsent = iter(trials)
    try:
        while True:
            # Results go first, so that none waits while thousands of trials are submitted.
            if ended.empty() and (trial := next(unsent, None)):
                future = executor.submit(carry_out, trial)
                pending[future] = trial
                future.add_done_callback(ended.put)
                continue
            if not pending:
                return
            future = ended.get()
            trial = pending.pop(future)
            error = InterruptedError("cancelled") if future.cancelled() else future.exception()
            if error is None:
                yield future.result()
            elif isinstance(error, WorkerDiedError):
                yield trial.record(status="failed", error=str(error))
            elif isinstance(error, BrokenExecutor):
                raise error
            else:
                lost.append(f"not run: {type(error).__name__}: {error}")
    except BrokenExecutor as error:
        lost.append(f"not run: {error}")
    finally:
        for future in pending:
            future.cancel()


def load(source: Plan, records: PathLike | None = None) -> list[Record]:
    """The stored trials of a plan as it now stands, or all those of a file of trials, as dicts."""
    if not isinstance(source, Mapping) and Path(source).suffix.lower() != ".toml":
        everything = read_records(Path(source)).values()
        # Where an instance's file was edited, only its last version counts.
        newest = {record["instance"]: record["fingerprint"] for record in everything if "fingerprint" in record}
        return [record for record in everything if record.get("fingerprint") in (None, newest.get(record["instance"]))]
    trials = planned_trials(source)
    stored = read_records(_records_path(source, records))
    return [stored[trial.key] | trial.labels() for trial in trials if trial.key in stored]


def _records_path(plan: Plan, records: PathLike | None) -> Path:
    if records is not None:
        return Path(records)
    if isinstance(plan, Mapping):
        raise InputError("a plan given as a dict needs `records`, the path of its file of trials")
    return Path(plan).with_suffix(".trials.jsonl")
