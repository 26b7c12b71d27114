"""How well the default settings predict: medians over the seeds 0 to 19.

python benches/regression_accuracy.py AirQualityUCI.csv
"""

import argparse
import warnings

import numpy as np

from paper_studies import CHANNELS, Split, in_time_order, shuffled, simulation, toy
from sigfast import SignatureRegressor, datasets
from timing import verdict

SEEDS = range(20)


def held_out_error(split, **settings):
    return split.error(SignatureRegressor(**settings).fit(split.X, split.y).predict(split.X_test))


def against_the_mean_on_noise(seed):
    X, _ = datasets.make_smooth_curves(1200, channels=2, random_state=seed)
    y = np.random.default_rng([seed, 1]).standard_normal(len(X))
    split = Split.of(X, y, slice(200), slice(200, None))
    return held_out_error(split) / split.error(split.y.mean())


def warns_of_dependent_rows(split):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        SignatureRegressor().fit(split.X, split.y)
    return any("TimeSeriesSplit" in str(warning.message) for warning in caught)


def simulations():
    for name, make in (("default", SignatureRegressor), ("paper()", SignatureRegressor.paper)):
        found = sum(make(max_order=7).fit(*toy(500, seed)).order_ == 5 for seed in SEEDS)
        yield verdict(f"toy model, {name} settings, seeds with order 5", found, at_least=18)

    ratio = np.median([against_the_mean_on_noise(seed) for seed in SEEDS])
    yield verdict("pure noise, error over the mean's", ratio, at_most=1.05)

    for channels, limit in zip(CHANNELS, (4.9, 1.8, 1.25, 1.0, 0.9, 0.9), strict=True):
        splits = (simulation(datasets.make_smooth_curves, channels, seed) for seed in SEEDS)
        error = np.median([held_out_error(split) for split in splits])
        yield verdict(f"smooth curves, {channels} channels", error, at_most=limit)


def air_quality(path):
    for name, limit in (("univariate", 0.075), ("multivariate", 0.05)):
        X, y = datasets.load_air_quality(path, multivariate=name == "multivariate")
        split = in_time_order(X, y)
        error = held_out_error(split, order="cv", cv=split.cv)
        yield verdict(f"Air Quality in time order, {name}", error, at_most=0.35)
        yield verdict("  warnings with cv=None", warns_of_dependent_rows(split), at_least=1)
        error = np.median([held_out_error(shuffled(X, y, seed)) for seed in SEEDS])
        yield verdict(f"Air Quality shuffled, {name}", error, at_most=limit)

    model = SignatureRegressor.paper(k_pen=0.01, max_order=4)
    orders, errors = [], []
    for seed in SEEDS:
        split = shuffled(X, y, seed)
        orders.append(model.fit(split.X, split.y).order_)
        errors.append(split.error(model.predict(split.X_test)))
    yield verdict("  the same with the paper's settings", np.median(errors), at_most=0.095)
    yield verdict("  seeds with order 4", orders.count(4), at_least=len(SEEDS))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("air_quality", help="the path of AirQualityUCI.csv")
    path = parser.parse_args().air_quality
    warnings.filterwarnings("ignore", "The largest order|The slope heuristic")
    met = [*simulations(), *air_quality(path)]
    raise SystemExit(not all(met))
