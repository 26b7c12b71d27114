"""Rerun the experiments of Fermanian (arXiv 2006.08442), print their tables and draw their figures.

python benches/paper.py [AirQualityUCI.csv] [--quick] [--output FOLDER]
"""

import argparse
import json
import time
import warnings
from collections import defaultdict
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits
from tqdm import tqdm

import paper_figures as figures
from paper_methods import METHODS, paper
from paper_studies import CHANNELS, in_time_order, shuffled, simulation, toy
from sigfast import SignatureRegressor, datasets

SIMULATIONS = {
    "smooth curves": datasets.make_smooth_curves,
    "Gaussian process": datasets.make_gaussian_process,
}
SAMPLE_SIZES = (10, 25, 50, 100, 250, 500)
# The paper's constant for multivariate Air Quality. Its author's code stops at 1000 words.
AIR_K_PEN = 0.01
AIR_MAX_ORDER = {"univariate": 8, "multivariate": 4}
# On Air Quality these baselines are run on fewer shuffles.
FEWER_REPEATS = {"neighbours": 3, "B-spline": 10, "Fourier": 10}


def toy_order(n, seed):
    return {"order": SignatureRegressor.paper(k_pen=20, max_order=6).fit(*toy(n, seed)).order_}


def trial(method, make_split):
    split = make_split()
    start = time.process_time()
    predicted = method(split)
    return {"error": split.error(predicted), "seconds": time.process_time() - start}


def plan(air_quality, repeats, channels):
    """Every run, as (study, case, method, function)."""
    for n in SAMPLE_SIZES:
        for seed in range(repeats):
            yield "toy model", str(n), "paper()", partial(toy_order, n, seed)

    for study, make in SIMULATIONS.items():
        for count in channels:
            for name, method in METHODS.items():
                for seed in range(repeats):
                    split = partial(simulation, make, count, seed)
                    yield study, str(count), name, partial(trial, method, split)

    for case, max_order in AIR_MAX_ORDER.items() if air_quality else ():
        X, y = datasets.load_air_quality(air_quality, multivariate=case == "multivariate")
        for name, method in METHODS.items():
            yield "in time order", case, name, partial(trial, method, partial(in_time_order, X, y))
            if method is paper:
                method = partial(paper, k_pen=AIR_K_PEN, max_order=max_order)
            for seed in range(min(repeats, FEWER_REPEATS.get(name, repeats))):
                yield "shuffled", case, name, partial(trial, method, partial(shuffled, X, y, seed))


def run(runs):
    """results[study][case][method][measure] is a list, with an entry per repeat."""
    results = defaultdict(lambda: defaultdict(lambda: defaultdict(lambda: defaultdict(list))))
    # One BLAS thread, so that CPU time counts work and not threads that wait.
    with threadpool_limits(1), tqdm(runs, unit="fit") as bar:
        for study, case, method, function in bar:
            bar.set_description(f"{study}, {case}, {method}", refresh=False)
            for measure, value in function().items():
                results[study][case][method][measure].append(value)
    return results


def print_medians(title, cases, measure):
    print(f"\n| {title} | {' | '.join(METHODS)} |\n|---|{'---|' * len(METHODS)}")
    for case, methods in cases.items():
        medians = (f"{np.median(methods[name][measure]):.3g}" for name in METHODS)
        print(f"| {case} | {' | '.join(medians)} |")


def report(results, air_quality, output):
    for n, methods in results["toy model"].items():
        orders = methods["paper()"]["order"]
        print(f"toy model, n = {n}: order 5 in {orders.count(5)} of {len(orders)}")
    X, y = toy(500, 0)
    figures.selection(SignatureRegressor(max_order=7).fit(X, y), output / "selection.png")
    figures.toy_model(
        SignatureRegressor.paper(k_pen=20, max_order=7).fit(X, y),
        SignatureRegressor.paper(max_order=7).fit(X, y),
        {n: methods["paper()"]["order"] for n, methods in results["toy model"].items()},
        output / "paper-toy.png",
    )

    for study in SIMULATIONS:
        print_medians(f"{study}, channels", results[study], "error")
    figures.simulations({s: results[s] for s in SIMULATIONS}, output / "paper-simulations.png")

    if air_quality:
        cases = {
            f"{study}, {case}": methods
            for study in ("shuffled", "in time order")
            for case, methods in results[study].items()
        }
        print_medians("Air Quality, test error", cases, "error")
        print_medians("Air Quality, CPU seconds", cases, "seconds")
        figures.air_quality(cases, output / "paper-air-quality.png")
        split = shuffled(*datasets.load_air_quality(air_quality), 0)
        model = SignatureRegressor.paper(k_pen=AIR_K_PEN, max_order=4).fit(split.X, split.y)
        figures.coefficients(model, ["NO2", "T", "RH"], output / "paper-coefficients.png")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("air_quality", nargs="?", help="without it, only the simulations are run")
    parser.add_argument("--quick", action="store_true", help="2 repeats, and 1, 3 and 7 channels")
    parser.add_argument("--output", type=Path, default=Path(__file__).parent / "output")
    parser.add_argument("--redraw", action="store_true", help="from the last run's results")
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", "The largest order|The slope heuristic")
    arguments.output.mkdir(parents=True, exist_ok=True)

    saved = arguments.output / "paper.json"
    if not arguments.redraw:
        repeats, channels = (2, (1, 3, 7)) if arguments.quick else (20, CHANNELS)
        saved.write_text(json.dumps(run(list(plan(arguments.air_quality, repeats, channels)))))
    report(json.loads(saved.read_text()), arguments.air_quality, arguments.output)
    print(f"\nThe figures are in {arguments.output}")


if __name__ == "__main__":
    main()
