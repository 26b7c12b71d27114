"""Derivatives of the plain signatures of `reference`, which share nothing with the package."""

import itertools

import numpy as np

import reference

OPTIONS = [
    dict(zip(("time", "basepoint", "lead_lag"), flags, strict=True))
    for flags in itertools.product([False, True], repeat=3)
]
TOLERANCE = {np.float32: 1e-3, np.float64: 1e-9}


def complex_step(function, x, grad):
    """The gradient of `function(x) @ grad`, exact to rounding. `function` takes a batch."""
    nudges = np.eye(x.size).reshape(x.size, *x.shape)
    return (function(x + 1e-100j * nudges).imag @ grad).reshape(x.shape) * 1e100


def augmented(paths, **options):
    """`reference.augment` of a complex batch, which it would make real."""
    real, imaginary = (
        np.array([reference.augment(path, **options) for path in part])
        for part in (paths.real, paths.imag)
    )
    imaginary[..., -1] *= not options.get("time")
    return real + 1j * imaginary


def by_products(path, m, grad):
    """The gradient of `signature(path, m) @ grad` in long doubles, from every prefix's signature.

    It takes one pass, where the complex step takes one for each value of the path.
    """
    path, channels = path.astype(np.longdouble), path.shape[1]
    ends = np.cumsum([1, *(channels**k for k in range(1, m))])
    after = np.split(np.r_[0, grad].astype(np.longdouble), ends)
    prefixes = list(reference.running_levels(path, m))[:-1]
    gradient = np.zeros_like(path)
    for step, before in reversed(list(enumerate(prefixes))):
        z, segment = path[step + 1] - path[step], reference.levels(path[step : step + 2], m)
        of_segment = [
            sum(before[j] @ after[j + k].reshape(channels**j, -1) for j in range(m + 1 - k))
            for k in range(m + 1)
        ]
        after = [
            sum(after[k + j].reshape(-1, channels**j) @ segment[j] for j in range(m + 1 - k))
            for k in range(m + 1)
        ]
        for k in range(m, 0, -1):
            rows = of_segment[k].reshape(-1, channels) / k
            gradient[step : step + 2] += np.outer([-1, 1], segment[k - 1] @ rows)
            of_segment[k - 1] = of_segment[k - 1] + rows @ z
    return gradient
