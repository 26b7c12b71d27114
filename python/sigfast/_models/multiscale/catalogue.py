"""The members that are tried. Their sizes follow from the paths' shape, never from the targets."""

from functools import partial

import numpy as np

from ..._learning.paths import Floats
from .features import Plan
from .grid import Curves
from .pooling import CUTS, LANES, PIECES, Pooled, Windows
from .views import Levels, Pieces, Points, Sorted

# Each kind of member's columns, at most or about.
POINT_COLUMNS = 1024
KERNEL_COLUMNS = 420
PIECE_COLUMNS = 512
WHOLE_COLUMNS = 256
POOLED_COLUMNS = 200
POOLED_COLUMNS_FOR_LABELS = 3072

KERNEL_PARTS = 64
REACH = 1.2
WHITENING = 0.75


def catalogue(examples: Curves, for_labels: bool, rng: np.random.Generator) -> list[Plan]:
    """`examples` are a few training paths, which set the thresholds."""
    return [
        *_pooled(examples, for_labels, rng),
        *_pieces(examples.points),
        *_kernels(examples.points),
        *_linear(examples.points),
    ]


def _linear(points: Floats) -> list[Plan]:
    _, length, channels = points.shape
    parts = min(length, max(1, POINT_COLUMNS // channels))
    cuts = np.quantile(points[:, :: 1 + length // 64], np.arange(1, 8) / 8, axis=(0, 1))
    plans = [
        Plan("points", Points(parts)),
        Plan("levels", Levels(int(np.clip(56 // channels, 1, 16)), cuts)),
    ]
    if parts > 3:
        plans.append(Plan("shape", Points(parts, standardised=True)))
        plans.append(Plan("blurred points", Points(min(parts, KERNEL_PARTS), blurred=True)))
    return plans


def _kernels(points: Floats) -> list[Plan]:
    _, length, channels = points.shape
    parts = min(length, max(2, min(KERNEL_PARTS, KERNEL_COLUMNS // channels)))
    coarse = min(max(length // 4, 8), parts)
    whole = Points(parts)
    plain = partial(Plan, whitening=0.0, reach=REACH)
    plans = [
        plain("points, kernel", whole, detail=0.5),
        Plan("whitened points, kernel", whole, whitening=WHITENING, reach=2 * REACH),
    ]
    if length > 3:
        plans.append(plain("sorted values, kernel", Sorted(min(parts, 24)), detail=0.3))
        plans.append(Plan("shape, kernel", Points(parts, 0, True), whitening=0.5, reach=2.0))
    if parts > 4:
        plans.append(plain("quarters, kernel", Points(4), whitening=0.4, detail=0.3))
    if length > 12 and coarse > 2:
        plans.append(plain("slopes, kernel", Points(coarse, 1), detail=0.3))
        plans.append(plain("curvature, kernel", Points(coarse, 2), detail=0.5))
    return plans


def _pieces(points: Floats) -> list[Plan]:
    _, length, channels = points.shape
    flat = points.reshape(-1, channels)
    principal = np.linalg.eigh(flat.T @ flat)[1][:, ::-1]
    highest = max(m for m in range(2, 6) if m == 2 or (channels + 1) ** m <= WHOLE_COLUMNS)
    kinds = [(1, highest, False), (1, min(highest, 3), True)]
    if length > 4:
        many = 16 if length > 16 else 4
        kinds += [(many, 2, True), (many, 3, False)]
    plans = []
    for pieces, order, basepoint in kinds:
        kept = channels
        while pieces * ((kept + 1) ** order - 1) > PIECE_COLUMNS and kept > 1:
            kept -= 1
        mix = np.eye(channels) if kept == channels else principal[:, :kept].copy()
        part = "whole path" if pieces == 1 else f"{pieces} pieces"
        name = f"{part}, order {order}{', basepoint' * basepoint}"
        plans.append(Plan(name, Pieces(pieces, order, basepoint, mix)))
    return plans


def _pooled(examples: Curves, for_labels: bool, rng: np.random.Generator) -> list[Plan]:
    _, length, channels = examples.points.shape
    plans = []
    for unstretched in (False, True)[: 1 + (examples.unstretched is not None)]:
        for by_signature in (True, False)[: 1 + for_labels]:
            windows = _windows(length, channels, by_signature, for_labels, rng)
            if not windows:
                continue
            columns = POOLED_COLUMNS_FOR_LABELS if for_labels else POOLED_COLUMNS
            count = LANES * int(np.clip(columns // (CUTS * LANES * len(windows)), 1, 4))
            parts = 4 if for_labels and not unstretched else 1
            view = Pooled(parts, unstretched).drawn(windows, count, examples, rng)
            name = "window signatures" if by_signature else "window means"
            name += ", unstretched" * unstretched
            plans.append(Plan(f"{name}, anywhere", view, anywhere=True))
            if parts > 1:
                plans.append(Plan(f"{name}, by quarter", view))
    return plans


def _windows(
    length: int, channels: int, by_signature: bool, for_labels: bool, rng: np.random.Generator
) -> list[Windows]:
    if by_signature:
        spans = [2**k for k in range(1, 12) if 2**k < length / 2]
    else:
        spans = [2**k for k in range(9) if 2**k * (PIECES - 1) < length]
    kinds = [
        (span, differenced) for span in spans for differenced in (False, True)[: 1 + for_labels]
    ]
    mixed = min(channels, 2 if by_signature else 3)
    order = (5 - mixed) * by_signature
    if for_labels and kinds:
        kinds *= min(-(-channels // mixed), max(1, 24 // len(kinds)))
    return [Windows(order, *kind, _mix(channels, mixed, rng)) for kind in kinds]


def _mix(channels: int, mixed: int, rng: np.random.Generator) -> Floats:
    """Each column sums some channels: as often a few of them as many."""
    if mixed == channels:
        return np.eye(channels)
    mix = np.zeros((channels, mixed))
    each = int((channels // mixed + 1) ** rng.random())
    for column, own in enumerate(rng.permutation(channels)[: each * mixed].reshape(mixed, each)):
        mix[own, column] = rng.choice([-1, 1], each) / np.sqrt(each)
    return mix
