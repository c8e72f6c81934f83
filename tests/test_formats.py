"""Published layouts, the native formats, round trips and damaged files."""

import io
import json
import random
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mskp
from mskp.formats import INSTANCE_SUFFIXES
from mskp.formats.files import replacing
from mskp.formats.selections import read_selection

STORED = Path(__file__).parent / "stored"
BLOCK = "{}\nn 3\nc 9\nz 12\ntime 0.00\n1,5,4,1\n2,7,5,1\n3,0,6,0\n"
ONE, TWO = [[5, 7, 0]], [[5, 7, 0], [8, 1, 2]]
LAYOUTS = {
    "mobkp": ("3 2\n9\n4 5 8\n5 7 1\n6 0 2\n", TWO),
    "mobkp with a front": ("3 2\n9\n4 5 8\n5 7 1\n6 0 2\n1\n12 9\n", TWO),
    "vOptLib": ("# N\r\n3\n\n# P\n2\r\n1\n# Objectif 1\n5\n7\n0\n8\n1\n2\n\n4\n5\n6\n9", TWO),
    "Pisinger plain": ("3 9\r\n5 4\r\n7 5\r\n0 6", ONE),
    "Pisinger plain with a solution": ("3 9\n5 4\n7 5\n0 6\n1 1 0\n", ONE),
    "Pisinger CSV": (BLOCK.format("first"), ONE),
    "kplib": ("\n3\n9\n\n5 4\n7 5\n0 6\n", ONE),
    "Jooken": ("3\n0 5 4\n1 7 5\n2 0 6\n9\n", ONE),
}
SAMPLE = mskp.Instance(
    [[5.25, -7, 0], [8, 1, 2]],
    [4, 5, 6],
    9.5,
    name="sample",
    item_names=["=1+1", "é", "a,b"],
    scenario_names=["x", "y"],
)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_published_layouts_are_told_by_their_content(scratch, layout):
    text, profits = LAYOUTS[layout]
    Path("file").write_bytes(text.encode())
    instance = mskp.read("file")
    assert (instance.profits.tolist(), instance.weights.tolist(), instance.capacity) == (profits, [4, 5, 6], 9)
    assert mskp.read("file", capacity=4).capacity == 4


def test_blocks_are_read_by_name(scratch):
    Path("set.csv").write_text(BLOCK.format("first") + "-----\n\n" + BLOCK.format("second"))
    assert [instance.name for instance in mskp.read_all("set.csv")] == ["first", "second"]
    assert mskp.read("set.csv", block="second").name == "second"
    with pytest.raises(mskp.InputError, match="--block"):
        mskp.read("set.csv")


def test_decimals_in_a_layout_are_exact(scratch):
    Path("file").write_text("3 0.3\n0.7 0.1\n0.1 0.2\n0.75 0.3\n")
    assert mskp.solve(mskp.read("file")).value == 0.8


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("3 2\n9\n4 5 8\n", "1 of 3 lines of items"),
        ("2 2\n9\n4 5 8\n5 7\n", "line 4: items takes 3 fields"),
        ("2 2\n9\n4 5 8\n5 x 1\n", "line 4, column 2: 'x' is not a number"),
        ("1 9\n5 4\n7 5\n", "line 3: more data"),
        ("# N3\n2\n1\n98\n5\n", "line 4.*should be 1"),
        ("99999999999 2\n9\n", "past the limits"),
        ('{"format": "mskp-instance", "version": 3}', "version 3 is unknown"),
        ('{"format": "mskp-result", "version": 1}', "should be"),
        ('{"format": ', "line 1, column 12"),
    ],
)
def test_faults_are_located(scratch, text, message):
    Path("file").write_text(text)
    with pytest.raises(mskp.InputError, match=f"^file: .*{message}"):
        mskp.read("file")


@pytest.mark.parametrize(("shape", "message"), [((10**6, 10**7), "past the limits"), ((10**4, 10**5), "announces")])
def test_an_npz_header_takes_no_memory(scratch, shape, message):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "<i8", "fortran_order": False, "shape": shape})
    with zipfile.ZipFile(STORED / "instance-1.npz") as good, zipfile.ZipFile("bad.npz", "w") as bad:
        for name in good.namelist():
            bad.writestr(name, header.getvalue() if name == "profits.npy" else good.read(name))
    with pytest.raises(mskp.InputError, match=message):
        mskp.read("bad.npz")


@st.composite
def instances(draw, table):
    n_items, n_scenarios = draw(st.integers(int(table), 5)), draw(st.integers(1, 3))

    def numbers(count, least, largest=2**56):
        kinds = [
            st.integers(least * largest, largest),
            st.floats(least * 1e9, 1e9),
            st.integers(0, 10**6).map(lambda x: x / 1000),
        ]
        return draw(st.lists(draw(st.sampled_from(kinds)), min_size=count, max_size=count))

    names = st.text("=+-@\"',;é中[] a", min_size=1).map(lambda text: text.strip(" '") or "b") if table else st.text()
    profits = np.reshape(numbers(n_items * n_scenarios, -1), (n_scenarios, n_items))
    if table:
        offsets = None
    elif profits.dtype.kind == "i":  # integers past 2^53 cannot be scaled together with floats
        offsets = draw(st.lists(st.integers(-(2**56), 2**56), min_size=n_scenarios, max_size=n_scenarios))
    else:
        offsets = numbers(n_scenarios, -1, largest=2**53)
    return mskp.Instance(
        profits,
        numbers(n_items, 0),
        numbers(1, 0)[0],
        offsets=offsets,
        name="copy",
        item_names=draw(st.lists(names, min_size=n_items, max_size=n_items)),
        scenario_names=[f"s{scenario}" for scenario in range(n_scenarios)],
    )


@pytest.mark.parametrize("suffix", INSTANCE_SUFFIXES)
@settings(max_examples=80)
@given(data=st.data())
def test_round_trips(scratch, suffix, data):
    table = suffix not in (".npz", ".json")
    instance = data.draw(instances(table))
    mskp.write(instance, f"copy{suffix}")
    assert mskp.read(f"copy{suffix}", **({"totals_row": False} if table else {})) == instance


@pytest.mark.parametrize("kind", [*INSTANCE_SUFFIXES, *LAYOUTS])
def test_a_damaged_file_gives_an_instance_or_one_line_of_error(scratch, kind):
    path = Path("file" if kind in LAYOUTS else f"file{kind}")
    path.write_text(LAYOUTS[kind][0]) if kind in LAYOUTS else mskp.write(SAMPLE, path)
    original, rng, errors = path.read_bytes(), random.Random(kind), []
    pieces = [b"", b"0", b"-", b".", b",", b"\n", b'"', b" ", b"\xff", b"\0", b"9" * 30, b"e9", b"null", b"[", b"\t"]
    for _ in range(400):
        start = rng.randrange(len(original))
        path.write_bytes(original[:start] + rng.choice(pieces) + original[start + rng.choice([0, 1, 1, 5, 9999]) :])
        try:
            instance = mskp.read(path)
        except mskp.InputError as error:
            errors.append(str(error))
        else:
            result = mskp.solve(instance)
            assert instance.fits(result.selection)
            assert result.value == instance.evaluate(result.selection)
    assert errors
    assert all(error.startswith(f"{path}: ") and "\n" not in error for error in errors)


def test_a_failed_write_leaves_the_old_file(scratch):
    def write_half():
        with replacing("out.json") as file:
            file.write(b"half")
            raise KeyboardInterrupt

    Path("out.json").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write_half()
    assert [(path.name, path.read_text()) for path in scratch.iterdir()] == [("out.json", "old")]


def test_a_table_refuses_offsets(scratch):
    with pytest.raises(mskp.InputError, match="offsets"):
        mskp.write(mskp.Instance([1], [1], 1, offsets=[2]), "out.csv")


@pytest.mark.parametrize("path", sorted(STORED.glob("instance-*")), ids=lambda path: path.name)
def test_stored_instances_of_every_version_open(path):
    instance = mskp.read(path)
    assert (instance.profits.tolist(), instance.weights.tolist()) == (SAMPLE.profits.tolist(), [4, 5, 6])
    assert (instance.capacity, instance.item_names, instance.scenario_names) == (9.5, SAMPLE.item_names, ("x", "y"))


@pytest.mark.parametrize("path", sorted(STORED.glob("result-*")), ids=lambda path: path.name)
def test_stored_results_of_every_version_open(path):
    assert read_selection(path, SAMPLE).tolist() == [True, False, False]


@pytest.mark.parametrize("text", ["=1+1\na,b\n", "0, 2", 'Name\n=1+1\n"a,b"', "Project;Fund\né;no\na,b;x\n=1+1;1"])
def test_typed_selections(scratch, text):
    Path("plan.txt").write_text(text, "utf-8")
    assert read_selection("plan.txt", SAMPLE).tolist() == [True, False, True]


@pytest.mark.parametrize("text", ["selected\n1", "name,keep\né,no", "Project,selected\nnobody,1", "name,fund\né,maybe"])
def test_doubtful_selections_are_refused(scratch, text):
    Path("plan.csv").write_text(text, "utf-8")
    with pytest.raises(mskp.InputError):
        read_selection("plan.csv", SAMPLE)


def test_a_half_edited_result_is_refused(scratch):
    Path("plan.json").write_text(json.dumps(json.loads((STORED / "result-1.json").read_text()) | {"items": [1]}))
    with pytest.raises(mskp.InputError, match="disagree"):
        read_selection("plan.json", SAMPLE)
