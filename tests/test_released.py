"""Programs written against a release keep working, and what it stored still opens. The samples are its own."""

import json
import pickle
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import interface
import numpy as np
import pandas as pd
import pytest
from conftest import ROOT

import mskp
from mskp import experiments, kernels

STORED = ROOT / "tests" / "stored"
RELEASED = json.loads((STORED / "interface-1.json").read_text())
PROFITS, WEIGHTS = np.array([[9, 1, 5, 2], [3, 6, 4, 2]]), np.array([4, 2, 3, 1])


def accepts_the_same_calls(new, old):
    """New parameters come after the old positional ones and have defaults; old ones keep theirs."""
    positional = [[name for name, kind, _ in each if kind == "POSITIONAL_OR_KEYWORD"] for each in (new, old)]
    new_defaults, old_defaults = ({name: default for name, _, default in each} for each in (new, old))
    if any(kind == "VAR_KEYWORD" for _, kind, _ in new):  # only a call can tell what that takes
        new_defaults = {name: default for name, kind, default in old if kind == "KEYWORD_ONLY"} | new_defaults
    required = {name for name, kind, default in new if default is None and not kind.startswith("VAR_")}
    return (
        positional[0][: len(positional[1])] == positional[1]
        and required <= old_defaults.keys() <= new_defaults.keys()
        and all(default in (None, new_defaults[name]) for name, default in old_defaults.items())
    )


def test_released_names_and_signatures_stay():
    current = interface.python_names()
    assert RELEASED["python"].keys() - current.keys() == set()
    changed = [
        name for name, old in RELEASED["python"].items() if old and not accepts_the_same_calls(current[name], old)
    ]
    assert changed == []


def test_released_reading_keywords_stay(scratch):
    Path("t.csv").write_text("a;b;c;d\nDam;1,5;4;7\n", "utf-16")
    options = {"name_column": "a", "weight_column": "c", "scenario_columns": ["b"], "decimal": ",", "totals_row": False}
    instance = mskp.read("t.csv", 5, **options, encoding="utf-16", sheet=None, block="t")
    assert (instance.item_names, instance.profits.tolist(), instance.weights.tolist()) == (("Dam",), [[1.5]], [4])
    frame = pd.DataFrame({"a": ["Dam"], "b": ["1,5"], "c": [4], "d": [7]})
    assert mskp.Instance.from_frame(frame, 5, **options, name="t") == instance


@pytest.mark.parametrize("name", RELEASED["commands"])
def test_released_commands_and_flags_stay(name):
    old, new = RELEASED["commands"][name], interface.commands()[name]
    assert old["flags"].items() - new["flags"].items() == set()
    assert len(new["arguments"]) >= len(old["arguments"])
    assert sum(new["arguments"]) <= sum(old["arguments"])
    assert set(new["required"]) <= set(old["required"])


@pytest.mark.parametrize(
    ("family", "totals"),
    [
        ("weak", (48374, 13128, 4500)),
        ("strong", (48384, 13128, 4500)),
        ("uncorrelated", (44782, 13128, 4500)),
        ("spread", (4663, 1327, 398)),
    ],
)
def test_released_families_draw_the_same_instances(family, totals):
    instance = mskp.generate(family, 30, 3, 0.3, 5)
    assert (instance.profits.sum(), instance.weights.sum(), instance.capacity) == totals


@pytest.fixture(params=["as stored", "pickled again"])
def objects(request):
    loaded = pickle.loads((STORED / "objects-1.pickle").read_bytes())
    return loaded if request.param == "as stored" else pickle.loads(pickle.dumps(loaded))


def test_pickled_instances_open_whole(objects):
    names = {"name": "wells", "item_names": ["Dam", "Well", "Canal", "Tank"], "scenario_names": ["Wet", "Dry"]}
    assert objects["whole"] == mskp.Instance(PROFITS, WEIGHTS, 6, offsets=[1, 0], **names)
    assert objects["decimal"].fits({0, 1})  # 0.4 + 0.2 is 0.6 in decimals, though not in floats
    values = [mskp.solve(objects[key]).value for key in ("whole", "decimal", "rounded")]
    assert values == [9, 2.25, pytest.approx(3)]


def test_pickled_results_open_whole(objects):
    result, regret = objects["result"], objects["regret"]
    assert (result.value, result.bound, result.gap, result.weight, result.status) == (9, 9, 0, 6, "optimal")
    assert (result.items.tolist(), result.scenario_values.tolist(), result.trace[-1].value) == ([1, 2, 3], [9, 12], 9)
    assert (result.mean, objects["float_result"].value) == (10.5, 2.25)
    assert (regret.objective, regret.value, regret.worst_scenario) == ("regret", 3, 0)
    assert "regret=3" in repr(regret)


def test_other_pickled_objects_open_whole(objects):
    methods = [mskp.Greedy(depth=2), mskp.HRS(alpha=0.5), mskp.TSHM(population=5), mskp.CM(guided=False, steps=3)]
    assert objects["methods"] == [mskp.Auto(), *methods]
    assert objects["prepared"].greedy_complete().tolist() == [False, True, True, True]
    solution = objects["prepared"].explore(np.zeros(4, bool))
    assert type(solution) is type(objects["solution"]) is kernels.Solution
    assert solution.value == objects["solution"].value == 9
    assert (type(objects["packing"]), objects["packing"][1:]) == (kernels.Packing, (11, 11))
    assert objects["relaxation"].bound == pytest.approx(kernels.relax(PROFITS, WEIGHTS, 6).bound)
    assert (objects["outcome"].done, objects["outcome"].errors) == (3, ("ValueError: no luck",))
    assert type(objects["error"]) is mskp.InputError


def test_a_stored_campaign_of_files_recipes_and_functions_is_reused_whole(scratch):
    shutil.copytree(STORED / "campaign-1", scratch, dirs_exist_ok=True)
    with ThreadPoolExecutor(1) as executor:
        assert experiments.run("plan.toml", "trials.jsonl", executor=executor).ran == 0
        experiments.run("plan.toml", "again.jsonl", executor=executor)
    old, new = (
        {trial["key"]: (trial["instance"], trial["class"], trial["fingerprint"]) for trial in experiments.load(path)}
        for path in ("trials.jsonl", "again.jsonl")
    )
    assert len(old) == 9
    assert old == new
