"""The tables of the paper's studies, from their sweeps.

python benchmarks/comparison.py runs --ddpg FILE

It reads each study that the folder holds. The baselines also give comparison.html in their folder.
"""

import argparse
from dataclasses import replace
from pathlib import Path
from statistics import median_low

import numpy as np
from sizes import ccsds_like

import zerocode
from zerocode.report.pages import write_page
from zerocode.report.training import mean_and_band
from zerocode.report.waterfall import Curve, waterfall
from zerocode.runs.results import MASKING_TABLE, from_folders

PAPERS_LIBRARY = range(36, 77)  # its edge counts at (32,16)


def label(record):
    if record.method != "ppo":
        return record.method
    if record.training.polish:
        return "default"
    return f"PPO alone, {record.training.policy}"


def grouped(folder, label=label):
    """Runs that differ only in their seed, best first."""
    groups = {}
    for result in from_folders([folder]):
        groups.setdefault((result.record.spec.n, label(result.record)), []).append(result)
    return {key: sorted(runs, key=lambda run: run.library.best.point.ber) for key, runs in groups.items()}


def median_run(runs):
    return runs[median_low(range(len(runs)))]


def print_table(groups):
    print("\n| n | Method | BER, median seed | FER | Other seeds | Edges | Steps | Last reward |\n" + "|---" * 8 + "|")
    for (n, name), runs in groups.items():
        middle = median_run(runs)
        best = middle.library.best
        others = ", ".join(f"{run.library.best.point.ber:.2e}" for run in runs if run is not middle)
        cells = n, name, best.point.describe("ber"), f"{best.point.fer:.2e}", others, best.code.edges
        print(f"| {' | '.join(map(str, cells))} | {middle.record.steps:,} | {last_reward(middle):.2f} |")


def last_reward(run):
    """The mean of an episode's best reward, over the last tenth of the updates."""
    return np.mean([row["mean_best_reward"] for row in run.history[-max(len(run.history) // 10, 1) :]])


def print_masks(groups):
    print("\n| Code | Edges | Largest degree | 4-cycles | 6-cycles | BER | The paper's BER |\n" + "|---" * 7 + "|")
    for (_, name), (run,) in groups.items():
        best, paper = run.library.best, MASKING_TABLE[run.library.spec]
        counts = {
            "edges": best.code.edges,
            "max_degree": best.code.column_degrees.max(),
            "four_cycles": best.four_cycles,
            "six_cycles": best.six_cycles,
        }
        beside_the_papers = [f"{count} [{getattr(paper, field)}]" for field, count in counts.items()]
        cells = name, *beside_the_papers, best.point.describe("ber"), f"{paper.ber:.2e}"
        print(f"| {' | '.join(cells)} |")


def print_band(runs, ddpg):
    (point,) = zerocode.simulate(ddpg, 5, iterations=8, frame_errors=20_000)
    curves = [([row["steps"] for row in run.history], [row["mean_best_reward"] for row in run.history]) for run in runs]
    steps, mean, margin = mean_and_band(curves)
    to_beat = -np.log(point.ber)
    last_below = steps[mean - margin <= to_beat].max(initial=0)
    print(f"\nDDPG's matrix earns {to_beat:.2f}. The band's lower edge is last below that at {last_below:,.0f} steps.")
    print(f"It ends at {mean[-1]:.2f} ± {margin[-1]:.2f}, after {steps[-1]:,.0f} steps.")
    print("The seeds end at", ", ".join(f"{last_reward(run):.2f}" for run in runs))


def ebn0_for(code, ber, iterations):
    points = zerocode.simulate(code, np.arange(4, 8, 0.25), iterations=iterations, frame_errors=20_000, importance=True)
    return np.interp(-np.log(ber), [-np.log(point.ber) for point in points], [point.ebn0_db for point in points])


def print_costs(groups, ddpg):
    print(
        "\n| Method | Seconds | Codes | Of the paper's 41 | Mean Eb/N0 for 1e-3 there | Gain at 1e-4 |\n"
        + "|---" * 6
        + "|"
    )
    to_beat = ebn0_for(ddpg, 1e-4, 8)
    for (n, name), runs in groups.items():
        if n == 32:
            run = median_run(runs)
            needs = [entry.required_ebn0_db for entry in run.library if entry.code.edges in PAPERS_LIBRARY]
            mean = f"{np.mean(needs):.2f} dB" if len(needs) == len(PAPERS_LIBRARY) else "–"
            gain = to_beat - ebn0_for(run.library.best.code, 1e-4, 8)
            print(
                f"| {name} | {run.record.seconds:.0f} | {len(run.library)} | {len(needs)} | {mean} | {gain:+.2f} dB |"
            )


def write_waterfalls(groups, path):
    sections = []
    for n in sorted({n for n, _ in groups}):
        libraries = {name: median_run(runs).library for (size, name), runs in groups.items() if size == n}
        spec = next(iter(libraries.values())).spec
        stops = {"iterations": spec.decoder.iterations, "frame_errors": 300, "max_frames": 3 * 10**8 // n}
        codes = {name: library.best.code for name, library in libraries.items()}
        curves = [Curve(name, zerocode.simulate(code, range(1, 7 - (n > 64)), **stops)) for name, code in codes.items()]
        ccsds = zerocode.simulate(ccsds_like(n), range(1, 7 - (n > 64)), **stops)
        curves.append(Curve("CCSDS" if n >= 128 else "CCSDS base graph", ccsds, is_reference=True))
        sections.append(
            replace(waterfall(curves, spec.channel.model, spec.describe()), title=spec.describe_structure())
        )
    write_page(path, "Every method", "the median seed of each", sections)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", type=Path)
    parser.add_argument("--ddpg", required=True, help="the (32,16) matrix that Tian et al. published")
    arguments = parser.parse_args()
    ddpg = zerocode.load_code(arguments.ddpg)
    for study in ("component_ablation", "architecture_ablation"):
        if (folder := arguments.runs / study).exists():
            print_table(grouped(folder))
    if (folder := arguments.runs / "seeds").exists():
        print_table(groups := grouped(folder))
        print_band(*groups.values(), ddpg)
    if (folder := arguments.runs / "masking_ablation").exists():
        print_masks(grouped(folder, lambda record: record.spec.describe_structure()))
    if (folder := arguments.runs / "baselines").exists():
        print_table(groups := grouped(folder))
        print_costs(groups, ddpg)
        write_waterfalls(groups, folder / "comparison.html")


if __name__ == "__main__":
    main()
