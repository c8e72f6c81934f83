import json
import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest
from conftest import ROOT
from matplotlib.figure import Figure

import mskp
from mskp import experiments
from mskp.experiments.plan import planned_trials
from mskp.experiments.store import open_store

PLAN = """
time_limits = [5]
iteration_limit = 30
seeds = 2
[[instances]]
family = "weak"
n_items = [20, 30]
draws = 2
[[methods]]
name = "auto"
[[methods]]
name = "cm"
label = "50% & more_|"
candidates = 5
"""
OWN_METHODS = """
import os, pathlib, time, types

def boast(instance, time_limit, seed):
    return types.SimpleNamespace(selection=[0], value=10**9, bound=10**9)

def overfill(instance, time_limit, seed):
    return [True] * instance.n_items

def fail(instance, time_limit, seed):
    raise ValueError("no luck")

def die(instance, time_limit, seed):
    os._exit(9)

def wait(instance, time_limit, seed):
    if seed > 2:
        pathlib.Path(f"pid{seed}").write_text(str(os.getpid()))
        while not pathlib.Path("go").exists():
            time.sleep(0.01)
    return [seed]
"""


def write_own_plan(*functions, seeds=1):
    Path("own_methods.py").write_text(OWN_METHODS)
    sys.modules.pop("own_methods", None)
    methods = "".join(f'[[methods]]\nfunction = "own_methods:{name}"\nlabel = "{name}"\n' for name in functions)
    Path("plan.toml").write_text(
        f'time_limits = 1\nseeds = {seeds}\n[[instances]]\nfamily = "weak"\nn_items = 20\n{methods}'
    )


def run_on_threads(plan="plan.toml", *arguments, **options):
    with ThreadPoolExecutor(2) as executor:
        return experiments.run(plan, *arguments, executor=executor, **options)


def stored_lines():
    path = Path("plan.trials.jsonl")
    return path.read_bytes().splitlines() if path.exists() else []


def wait_for(condition):
    for _ in range(12_000):
        if condition():
            return
        time.sleep(0.01)
    pytest.fail("waited in vain")


def test_a_campaign_runs_once_and_pandas_reads_it(command):
    Path("plan.toml").write_text(PLAN)
    assert "16 of 16 trials are done (16 ran now)" in command("experiment", "plan.toml").stderr
    assert "(0 ran now)" in command("experiment", "plan.toml").stderr
    frame = pd.read_json("plan.trials.jsonl", lines=True)
    assert len(frame) == frame.key.nunique() == 16
    assert (frame.fingerprint.nunique(), set(frame.mskp_version)) == (4, {mskp.__version__})
    for trial in experiments.load("plan.toml"):
        instance = mskp.generate("weak", trial["n_items"], seed=int(trial["instance"][-1]))
        assert instance.evaluate(trial["selection"]) == trial["value"]
    assert (
        r"50\% \& more\_\textbar{}" in command("report", "plan.toml", "--format", "latex", "--plot", "gap.svg").stdout
    )
    assert Path("gap.svg").exists()


def test_a_changed_plan_reuses_only_what_is_the_same(scratch):
    Path("plan.toml").write_text(PLAN)
    run_on_threads()
    for old, new, n_new in [
        ("50%", "half", 0),
        ("seeds = 2", "seeds = 3", 8),
        ("= 5\n", "= 6\n", 8),
        ("[5]", "[4]", 16),
    ]:
        Path("plan.toml").write_text(PLAN.replace(old, new))
        outcome = run_on_threads()
        assert outcome.ran == n_new
        assert len(experiments.load("plan.toml")) == outcome.planned == outcome.done
    assert "(variant 2)" in experiments.report(experiments.load("plan.trials.jsonl"))


def test_edited_files_and_code_are_run_again(scratch):
    write_own_plan("boast")
    plan = {"time_limits": 1, "instances": [{"files": "*.npz"}], "methods": [{"function": "own_methods:boast"}]}
    for seed, code, n_new in [(1, "[0]", 1), (1, "[0]", 0), (2, "[0]", 1), (2, "[3, 4]", 1)]:
        instance = mskp.generate("weak", 10, seed=seed)
        mskp.write(instance, "one.npz")
        Path("own_methods.py").write_text(OWN_METHODS.replace("[0]", code))
        assert run_on_threads(plan, "records.jsonl").ran == n_new
        (trial,) = experiments.load(plan, "records.jsonl")
        assert trial["value"] == instance.evaluate(json.loads(code))


def test_own_methods_are_revalued_and_failures_are_recorded(command):
    write_own_plan("overfill", "fail", "die", "boast")
    command("experiment", "plan.toml", status=1)
    trials = {trial["method"]: trial for trial in experiments.load("plan.trials.jsonl")}
    assert (
        trials["boast"]["value"] == mskp.generate("weak", 20, seed=1).evaluate([0]) < trials["boast"]["bound"] < 10**5
    )
    for method, error in {"overfill": "do not fit", "fail": "ValueError: no luck", "die": "died"}.items():
        assert error in trials[method]["error"]
    assert "(0 ran now), 3 failed" in command("experiment", "plan.toml", status=1).stderr
    assert "(3 ran now), 3 failed" in command("experiment", "plan.toml", "--retry-failed", status=1).stderr


def is_running(pid):
    status = Path(f"/proc/{pid}/stat")
    return status.exists() and status.read_text().split()[2] != "Z"


@pytest.mark.parametrize("mishap", ["Ctrl-C", "killed driver", "killed worker"])
def test_nothing_is_lost_and_nothing_is_done_twice(command, mishap):
    write_own_plan("wait", seeds=6)
    with subprocess.Popen([sys.executable, "-m", "mskp", "experiment", "plan.toml", "--workers", "2"]) as driver:
        wait_for(
            lambda: (
                len(stored_lines()) == 2
                and all(Path(f"pid{n}").exists() and Path(f"pid{n}").read_text() for n in (3, 4))
            )
        )
        worker = int(Path("pid3").read_text())
        os.kill(
            worker if mishap == "killed worker" else driver.pid, signal.SIGINT if mishap == "Ctrl-C" else signal.SIGKILL
        )
        wait_for(lambda: not is_running(worker))
        Path("go").touch()
    assert driver.returncode == {"Ctrl-C": 130, "killed driver": -9, "killed worker": 0}[mishap]
    assert f"({0 if mishap == 'killed worker' else 4} ran now)" in command("experiment", "plan.toml").stderr
    assert sorted(json.loads(line)["seed"] for line in stored_lines()) == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize(("cut", "n_new"), [(1, 0), (40, 1)])
def test_a_torn_last_line_is_mended(scratch, cut, n_new):
    Path("plan.toml").write_text(PLAN)
    records = run_on_threads().records
    records.write_bytes(records.read_bytes()[:-cut])
    assert run_on_threads().ran == n_new
    assert records.read_bytes().count(b"\n") == len(pd.read_json(records, lines=True)) == 16


def test_other_files_and_busy_ones_are_left_alone(scratch):
    Path("plan.toml").write_text(PLAN)
    Path("notes.txt").write_text("precious")
    with pytest.raises(mskp.InputError, match=r"notes\.txt: line 1"):
        run_on_threads("plan.toml", "notes.txt")
    assert Path("notes.txt").read_text() == "precious"
    with open_store(Path("plan.trials.jsonl")), pytest.raises(mskp.InputError, match="another experiment"):
        run_on_threads()


def test_a_dask_scheduler_and_two_workers(command):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address, dask = f"tcp://127.0.0.1:{port}", [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    processes = [subprocess.Popen([*dask, "scheduler", "--port", str(port), "--scheduler-file", "up.json", *local])]
    processes += [subprocess.Popen([*dask, "worker", address, "--nthreads", "1", "--no-nanny", *local]) for _ in "12"]
    try:
        write_own_plan("wait", seeds=6)
        wait_for(Path("up.json").exists)
        with ThreadPoolExecutor(1) as background:
            campaign = background.submit(command, "experiment", "plan.toml", "--scheduler", address, own_process=True)
            try:
                wait_for(lambda: len({path.read_text() for path in Path().glob("pid*")} - {""}) == 2)
            finally:
                Path("go").touch()
            assert "6 of 6 trials are done" in campaign.result().stderr
        assert {int(path.read_text()) for path in Path().glob("pid*")} == {process.pid for process in processes[1:]}
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("seeds", "sedes", "unknown key 'sedes'"),
        ("time_limits = [5]", "", "'time_limits' is missing"),
        ("[5]", "[-5]", "time_limits"),
        ("[5]", "[5", "not valid TOML"),
        ("seeds = 2", "version = 2", "version 2"),
        ('"weak"', '"week"', r"\[\[instances\]\] number 1: unknown family"),
        ('family = "weak"\nn_items = [20, 30]\ndraws = 2', 'files = "*.in"', "no file matches"),
        ("candidates", "alpha", r"\[\[methods\]\] number 2: cm has no parameter 'alpha'"),
        ("candidates = 5", "candidates = 0", "candidates must be"),
        ('name = "cm"', 'function = "absent:method"', "cannot import"),
        ('"50% & more_|"', '"auto"', "already taken"),
    ],
)
def test_a_bad_plan_is_refused_before_anything_runs(scratch, old, new, message):
    Path("plan.toml").write_text(PLAN.replace(old, new))
    with pytest.raises(mskp.InputError, match=f"plan.toml: .*{message}"):
        experiments.run("plan.toml")
    assert not Path("plan.trials.jsonl").exists()


def test_the_report_takes_the_best_over_seeds_and_the_best_bound():
    def trial(method, instance, value, bound, status="feasible"):
        labels = {"class": "c", "method": method, "fingerprint": instance, "time_limit": 2, "status": status}
        return labels | {"value": value, "bound": bound, "runtime": 1, "trace": [[0.5, value, bound]]}

    trials = [trial("=a", "i", 80, 120), trial("=a", "i", 90, 120), trial("=a", "j", 200, 200, "optimal")]
    trials += [trial("b|", "i", 100, 100, "optimal"), trial("b|", "j", None, None, "failed")]
    assert experiments.report(trials, "csv").splitlines()[1:] == [
        "c,'=a,2,3,145.0,142.5,7.5,7.5,1,1.0,0",
        "c,b|,2,1,100.0,100.0,0.0,0.0,1,1.0,1",
    ]
    assert r"| c | b\| | 2 | 1 | 100.00 |" in experiments.report(trials, "markdown")
    lines = experiments.plot_gaps(trials, Figure().subplots()).lines
    assert [line.get_ydata()[-1] for line in lines] == pytest.approx([10, 0])


def test_stored_trials_of_every_version_open_and_are_reused(scratch):
    stored = ROOT / "tests" / "stored"
    Path("records.jsonl").write_bytes((stored / "trials-1.jsonl").read_bytes())
    assert run_on_threads(stored / "plan-1.toml", "records.jsonl").ran == 0
    (trial,) = experiments.load("records.jsonl")
    assert mskp.generate("weak", 12, seed=1).evaluate(trial["selection"]) == trial["value"]


@pytest.mark.parametrize("plan", sorted((ROOT / "bench" / "plans").glob("*.toml")), ids=lambda plan: plan.stem)
def test_the_shipped_plans_are_valid(plan):
    trials = planned_trials(plan)
    n_instances = len({trial.instance for trial in trials})
    assert n_instances < 100 if "short" in plan.stem else n_instances in (585, 315, 120)
