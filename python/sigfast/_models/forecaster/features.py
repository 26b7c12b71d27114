"""What the members read from a window. Nothing here is learned."""

import numpy as np

from ..._transforms import signature, words
from .views import Reals, Seen

TAILS = (3, 5, 9, 17, 33, 65)  # the last points, whose signatures are taken
SIGNED_HELPERS = 3  # that join the target in those


def changes(seen: Seen) -> Reals:
    """Each earlier value less the last."""
    return seen.path[:, :-1]


def increments(seen: Seen) -> Reals:
    """The steps. They fade with age, so that ridge doubts the older ones more."""
    age = np.arange(seen.steps.shape[1], 0, -1, dtype=seen.path.dtype)
    return seen.steps / np.sqrt(age)


def levels(seen: Seen) -> Reals:
    """Where every channel stands, to which it may revert, and how the helpers came there."""
    return np.hstack([standing(seen), helper_changes(seen)], dtype=seen.path.dtype)


def standing(seen: Seen) -> Reals:
    mean = seen.level + seen.path.mean(axis=1, keepdims=True)
    own = [seen.level] if seen.view.floor else [seen.level, mean]
    return np.hstack([*own, seen.helpers[:, :, -1]], dtype=seen.path.dtype)


def helper_changes(seen: Seen, columns: int = 96) -> Reals:
    """The helpers share `columns` of single rows, and the rest of their past comes as means."""
    n, helpers, rows = seen.helpers.shape
    means = _means(rows, exact=min(max(columns // max(helpers, 1), 4), 32))
    past = seen.helpers.reshape(-1, rows) @ (means[:, 1:] - means[:, :1])
    return past.reshape(n, -1).astype(seen.path.dtype)


def outline(seen: Seen) -> Reals:
    """The target's past in few numbers: means over spans that double in length as they recede."""
    return seen.path @ _means(seen.path.shape[1], exact=4)[:, 1:].astype(seen.path.dtype)


def signatures(seen: Seen) -> Reals:
    """Of the last few points, with time: which channel moved first, and how early.

    A word with k letters besides time grows as the k-th power of the path's size. Its k-th root
    grows in proportion, so that a swing larger than any in training does not explode it.
    """
    helpers = seen.helpers[:, :SIGNED_HELPERS]
    channels = [seen.path[:, -helpers.shape[2] :], *helpers.transpose(1, 0, 2)]
    paths = np.stack(channels, axis=2, dtype=seen.path.dtype)
    order = 4 if len(channels) == 1 else 3 if len(channels) == 2 else 2
    degrees = np.array([len(w) - w.count(len(channels)) for w in words(len(channels) + 1, order)])
    tails = sorted({min(tail, paths.shape[1]) for tail in TAILS})
    terms = np.stack([signature(paths[:, -t:], order, time=True, n_jobs=1) for t in tails], axis=1)
    terms = terms[:, :, degrees > 0]
    powers = (1 / degrees[degrees > 0] - 1).astype(terms.dtype)
    roots: Reals = terms * (np.abs(terms) + 1e-3) ** powers
    return roots.reshape(len(paths), -1)


def _means(rows: int, exact: int) -> Reals:
    """`(rows, spans)`, which averages each span. The newest `exact` spans are single rows."""
    edges = [0]
    while edges[-1] < rows:
        edges.append(min(edges[-1] + (1 if edges[-1] < exact else max(edges[-1] // 3, 1)), rows))
    spans = np.repeat(np.arange(len(edges) - 1), np.diff(edges))[::-1]
    means: Reals = (spans[:, None] == np.arange(len(edges) - 1)) / np.diff(edges)
    return means
