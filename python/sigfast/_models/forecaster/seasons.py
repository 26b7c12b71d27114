"""A series' seasons, found as combs of peaks in its spectrum, and a window that covers them."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from ..._learning.paths import Floats
from .series import Flags, Ints, Series

# Rows to an hour, a day, a week or a year, at the usual rates. They need less evidence than others.
CALENDAR = (4, 5, 7, 12, 24, 48, 52, 96, 144, 168, 288, 336, 365, 672)
LONGEST = 1024
HARMONICS = 24
MOST_SERIES, MOST_ROWS = 64, 1 << 15  # that are searched, and of each


def find_seasons(series: Series, target: Floats, hints: Sequence[int]) -> tuple[int, ...]:
    """Up to three lengths in rows, the strongest first.

    A season of s rows puts peaks at the frequencies j / s. Its evidence is the log odds that some
    of those hold a peak. The best season is taken, its peaks are struck out, and so on.
    """
    rows = min(int(series.lengths.max()), MOST_ROWS)
    lengths = np.arange(2, min(rows * 2 // 5, LONGEST) + 1)
    if rows < 10 or not (power := _spectrum(series, target, rows)).any():
        return ()
    ratio = power / _background(power, rows)
    if len(series.lengths) > 1:
        ratio = _as_of_one_series(ratio)
    harmonics = np.arange(1, HARMONICS + 1)
    frequencies = harmonics / lengths[:, None]
    bins = np.rint(np.minimum(frequencies, 0.5) * 2 * (len(power) - 1)).astype(int)
    chance = np.where(frequencies <= 0.5, 0.8 / np.sqrt(harmonics), 0)
    familiar = np.isin(lengths, [*CALENDAR, *hints])
    needed = np.where(familiar, 2, 7 + np.log(lengths))
    needed[np.isin(lengths, hints)] = 1
    # Any other must show its own wave, or it may only be gathering a shorter one's peaks.
    needed[~familiar & (ratio[bins[:, 0]] < 4)] = np.inf
    # Back in terms of levels, so that strength means a share of the series' variance.
    strength = power[bins] / np.sin(np.pi * np.minimum(frequencies, 0.5)) ** 2 * (chance > 0)

    found: dict[int, float] = {}
    for _ in range(3):
        # A peak is taken to be 10 times the background. Those far higher count only a little more.
        height = 10 * np.log1p(ratio[bins] / 10)
        evidence = np.log1p(chance * (np.exp(0.9 * np.minimum(height, 700)) / 10 - 1)).sum(axis=1)
        best = int(np.argmax(evidence - needed))
        if evidence[best] < needed[best]:
            break
        best = _plainest(best, lengths, familiar, strength.sum(axis=1) * (evidence > needed))
        season = int(lengths[best])
        found[season] = float(strength[best].sum())
        cycles = np.linspace(0, season / 2, len(power))
        struck = np.abs(cycles - np.rint(cycles)) < 2.5 * season / rows + 0.004 * cycles
        struck &= cycles > 0.5
        ratio[struck] = np.minimum(ratio[struck], 1)
        strength[struck[bins]] = 0
    return tuple(found)


def _plainest(best: int, lengths: Ints, familiar: Flags, strength: Floats) -> int:
    """A week's comb holds a day's, and a year's would strike out a week's.

    So a shorter season comes first if it is about as strong.
    """
    shares = strength / (strength[best] or 1)
    divides = (lengths[best] % lengths == 0) & (lengths < lengths[best])
    likely = (divides | familiar) & (4 * lengths < lengths[best])
    likely |= divides & familiar & ~familiar[best]
    shorter = np.flatnonzero(likely & (shares > 0.7) | divides & (shares > 0.98))
    return _plainest(int(shorter[-1]), lengths, familiar, strength) if len(shorter) else best


def covering_window(seasons: tuple[int, ...], horizon: int, rows: int) -> int:
    """A few rounds of each season, as far as a series of `rows` leaves enough to learn from."""
    ample = min(rows // 4, 340)
    wanted = [
        min(max(48, 2 * horizon, min(rows // 16, 128)), rows // 6, ample),
        min(4, rows // 2),
        1,
    ]
    for season in seasons:
        rounds = int(np.clip(ample // season, 1, 7 if season <= 24 else 3))
        if season <= rows // 2:
            wanted.append(max(rounds * season, season + 1))
    return max(wanted)


def taper(real: Flags) -> Floats:
    """Weights that fade in and out over each run of real rows, so that peaks do not leak."""
    rows = np.arange(len(real))
    before = rows - np.maximum.accumulate(np.where(real, -1, rows))
    after = np.minimum.accumulate(np.where(real, len(real), rows)[::-1])[::-1] - rows
    edge = np.minimum(before, after) / np.maximum(0.15 * (before + after), 1)
    weights: Floats = np.sin(np.pi / 2 * np.minimum(edge, 1)) ** 2
    return weights


def lagged_products(values: Floats, lags: int) -> Floats:
    """Σ v[t] · v[t + k] along the last axis, for each k below `lags`."""
    size = fft.next_fast_len(values.shape[-1] + lags, real=True)
    products: Floats = fft.irfft(np.abs(fft.rfft(values, size)) ** 2, size)[..., :lags]
    return products


def _spectrum(series: Series, target: Floats, rows: int) -> Floats:
    """Of the steps, finely sampled. The longest series each count by their length."""
    size = 2 * fft.next_fast_len(4 * rows, real=True)
    steps, _ = series.steps(target)
    power = np.zeros(size // 2 + 1)
    for index in np.argsort(-series.lengths, kind="stable")[:MOST_SERIES]:
        own = steps[series.starts[index] + 1 : series.ends[index]][-rows:]
        if len(own) > 1 and own.std() > 1e-9 * np.abs(own).max():
            own = np.clip((own - own.mean()) / own.std(), -5, 5)
            power += np.abs(fft.rfft(own * taper(np.ones(len(own), dtype=bool)), size)) ** 2
    return power


def _as_of_one_series(ratio: Floats) -> Floats:
    """A sum of spectra is smoother than one, so a lower peak means as much. Stretch it to match."""
    usual, low = -np.log([0.6, 0.9])  # the quantiles 0.4 and 0.1 of one series' noise
    stretch = np.clip((usual - low) / max(usual - np.quantile(ratio, 0.1), 1e-9), 1, 8)
    excess = (ratio - usual) * stretch
    # Its tail is thinner too: towards a Gaussian's, whose log odds grow as the square.
    tail = np.maximum(excess, 0) ** 2 * (1 - 1 / stretch)
    stretched: Floats = np.maximum(usual + excess + tail, 0)
    return stretched


def _background(power: Floats, rows: int) -> Floats:
    """The spectrum without its peaks, from a low quantile over bands that widen with frequency."""
    width = 2 * len(power) / rows  # of one independent frequency
    centres = np.unique(np.geomspace(width, len(power) - 1, 24).astype(int))
    reaches = np.maximum(0.3 * centres, 8 * width).astype(int)
    bands = (power[max(c - r, 0) : c + r] for c, r in zip(centres, reaches, strict=True))
    levels = [np.quantile(band, 0.4) / -np.log(0.6) for band in bands]
    floor = 1e-4 * power.mean()  # below which lies only what leaks from the peaks
    smooth: Floats = np.maximum(np.interp(np.arange(len(power)), centres, levels), floor)
    return smooth
