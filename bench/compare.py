"""mskp beside CP-SAT, HiGHS, SCIP and OR-Tools' knapsack solver, one process at a time."""

import argparse
import json
import subprocess
import sys
from pathlib import Path
from statistics import geometric_mean

HERE = Path(__file__).parent
SAVED = HERE / "results" / "peers.json"
GENERAL = ["CP-SAT", "HiGHS", "SCIP"]
GRACE_SECONDS = 60  # for building a model and for overrunning the limit

SAMPLES = {
    "two": ["weak-5000-2-0.25-1", "weak-10000-2-0.5-1", "weak-20000-2-0.75-1"],
    "proof": [
        *(
            "spread30-1000-10-0.5-1",
            "spread60-1000-100-0.5-1",
            "spread60-1000-30-0.5-1",
            "spread60-200-10-0.5-1",
        ),
        *("spread90-500-20-0.25-1", "uncorrelated-100-20-0.5-1", "uncorrelated-200-10-0.25-1"),
        *("weak-100-10-0.5-1", "weak-200-5-0.5-1", "weak-500-3-0.25-1", "weak-60-30-0.5-1"),
    ],
    "large": [
        "weak-1000-100-0.5-1",
        "weak-5000-500-0.5-1",
        "spread60-1000-1000-0.5-1",
        "spread60-10000-100-0.5-1",
    ],
}
SPEED_TARGETS = {"two": 1000, "proof": 20, "files": 100}


def measure(solver, spec, limit, threads, reuse=False):
    saved = json.loads(SAVED.read_text()) if SAVED.exists() else {}
    key = f"{solver} {Path(spec).name} {limit} {threads}"
    if not (reuse and key in saved):
        command = [sys.executable, HERE / "peers.py", solver, spec, str(limit), str(threads)]
        try:
            output = subprocess.run(command, capture_output=True, check=True, timeout=limit + GRACE_SECONDS).stdout
            saved[key] = json.loads(output.splitlines()[-1])
        except subprocess.TimeoutExpired:
            saved[key] = {"value": 0, "proved": False, "seconds": limit + GRACE_SECONDS}
        SAVED.parent.mkdir(exist_ok=True)
        SAVED.write_text(json.dumps(saved, indent=1))
    return saved[key]


def compare_proofs(specs, peers, limit, target, reuse):
    print(f"| instance | mskp | {' | '.join(peers)} | ratio |")
    ratios = []
    for spec in specs:
        runs = [measure("mskp", spec, limit, 1), *(measure(peer, spec, limit, 1, reuse) for peer in peers)]
        if runs[0]["proved"] and any(run["value"] > runs[0]["value"] for run in runs):
            sys.exit(f"{spec}: a peer beat mskp's proved value")
        seconds = [min(run["seconds"], limit) if run["proved"] else limit for run in runs]
        ratios.append(min(seconds[1:]) / seconds[0])
        cells = [f"{run['seconds']:.3g} s" if run["proved"] else "no proof" for run in runs]
        print(f"| {Path(spec).name} | {' | '.join(cells)} | {ratios[-1]:,.2f} |", flush=True)
    print(f"geometric mean of the ratios: {geometric_mean(ratios):,.0f} (target {target:,})")


def compare_values(specs, reuse):
    print(f"| instance | mskp, 2 s | {' | '.join(f'{peer}, 60 s' for peer in GENERAL)} |")
    for spec in specs:
        value = measure("mskp", spec, 2, 2)["value"]
        others = [measure(peer, spec, 60, 2, reuse)["value"] for peer in GENERAL]
        cells = [f"{other - value:+,}" if other else "nothing" for other in others]
        print(f"| {spec} | {value:,} | {' | '.join(cells)} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("group", choices=[*SAMPLES, "files"])
    parser.add_argument("files", nargs="*", help="one-scenario instance files, for the group 'files'")
    parser.add_argument("--reuse", action="store_true", help="take the peers' results from an earlier run")
    args = parser.parse_args()
    if args.group == "large":
        compare_values(SAMPLES["large"], args.reuse)
    elif args.group == "files":
        compare_proofs(args.files, ["OR-Tools knapsack"], 10, SPEED_TARGETS["files"], args.reuse)
    else:
        compare_proofs(SAMPLES[args.group], GENERAL, 60, SPEED_TARGETS[args.group], args.reuse)


if __name__ == "__main__":
    main()
