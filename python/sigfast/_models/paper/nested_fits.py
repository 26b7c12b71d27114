"""Ridge at every order, from one set of statistics, with training and validation errors."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ..._learning import ridge
from ..._learning.blocks import Block, Sample
from ..._learning.moments import Moments, Spread
from ..._learning.paths import Floats
from ..._learning.targets import Splits
from .word_scaling import Scaling

# The strengths tried on scaled words, per unit of sample weight. Each level has a total variance
# of 1, so they run from just above the rounding of the Gram matrix to fitting next to nothing.
ALPHAS = np.logspace(-9, 2, 23)


@dataclass(frozen=True)
class Problem:
    """How the columns are scaled and how a fit is judged: all that is the same for every order."""

    sizes: list[int]  # s(m), for the orders to fit
    fit_intercept: bool
    scaling: Scaling | None
    target_weights: Floats
    splits: Splits | None  # None: leave one out
    merge_copies: Floats | None  # see Census.copies_merged

    @property
    def scratch(self) -> int:
        """How many numbers each row needs for its residuals."""
        return 2 * len(ALPHAS) * len(self.target_weights)


@dataclass(frozen=True)
class Fits:
    """An entry per order, each at the α that validated best."""

    sizes: list[int]
    alpha: Floats
    loss: Floats
    cv_error: Floats
    absorbed: Floats
    # The lag-1 correlation of the left-out residuals, in row order; 0 under a splitter.
    correlation: Floats
    coef: list[Floats]  # (s(m), targets), with the whole intercept at the leading 1
    deviations: Floats  # of each word


def fit_orders(features: Sample, problem: Problem, alpha: float | None) -> Fits:
    """Fit every order with the strength `alpha`, or else each with its own best."""
    training = _whole_if_wide(features.reweighted(problem.merge_copies), problem)
    ridges = _Ridges.fit(training, problem, None if alpha is None else np.array([alpha]))
    errors = training.total(partial(ridges.training_errors, leave_out=problem.splits is None))

    validation = errors
    if problem.splits is not None:
        folds = [_fold_errors(features, problem, ridges.alphas, *split) for split in problem.splits]
        validation = sum(folds[1:], folds[0])
    cv_error = validation.held_out / validation.weight

    # Of strengths that are equally good but for rounding, the largest is the safest.
    as_good = cv_error <= (1 + 1e-9) * cv_error.min(axis=1, keepdims=True)
    best = np.argmax(as_good * (1 + np.arange(as_good.shape[1])), axis=1)
    at_best = (np.arange(len(best)), best)
    return Fits(
        sizes=problem.sizes,
        alpha=ridges.alphas[best],
        loss=errors.training[at_best] / errors.weight,
        cv_error=cv_error[at_best],
        absorbed=np.array([fit.absorbed[at] for fit, at in zip(ridges.fits, best, strict=True)]),
        correlation=errors.correlation()[at_best],
        coef=[ridges.coef(order, at) for order, at in enumerate(best)],
        deviations=ridges.deviations,
    )


def best_alpha(features: Sample, problem: Problem, *, size: int) -> float:
    """The strength that validates best on the first `size` columns."""
    return float(fit_orders(features, replace(problem, sizes=[size]), None).alpha[0])


def passes(splits: Splits | None) -> int:
    """How many times `fit_orders` sums over the sample."""
    return 2 + 2 * len(splits or [])


def _fold_errors(
    features: Sample,
    problem: Problem,
    alphas: Floats,
    train: NDArray[np.intp],
    test: NDArray[np.intp],
) -> "_Errors":
    """Words are scaled anew on each training side, so a fold meets what new data would."""

    def side(rows: NDArray[np.intp]) -> Sample:
        counts = np.bincount(rows, minlength=features.bounds[-1])
        return features.reweighted(counts.astype(np.float64))

    ridges = _Ridges.fit(_whole_if_wide(side(train), problem), problem, alphas)
    return side(test).total(ridges.for_new_rows().test_errors)


def _whole_if_wide(sample: Sample, problem: Problem) -> Sample:
    """With no more rows than columns, the rows themselves are the smallest statistic."""
    return sample.gathered() if len(sample) <= problem.sizes[-1] else sample


@dataclass(frozen=True)
class _Errors:
    """Weighted sums of squared errors, and counts of their signs, as `(orders, alphas)`."""

    weight: float
    training: Floats
    held_out: Floats
    pairs: int  # of neighbouring rows
    signs: Floats  # the sum of the mean sign of each pair
    agreement: Floats  # the sum of the product of each pair's signs

    @classmethod
    def zero(cls, block: Block, orders: int, alphas: int) -> "_Errors":
        training, held_out, signs, agreement = np.zeros((4, orders, alphas))
        return cls(float(block.weights.sum()), training, held_out, len(block) - 1, signs, agreement)

    def __add__(self, other: "_Errors") -> "_Errors":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return _Errors(*(mine + theirs for mine, theirs in pairs))

    def correlation(self) -> Floats:
        """From signs, which outliers cannot sway. For normal pairs it is sin(π/2 · theirs)."""
        mean, product = self.signs / max(1, self.pairs), self.agreement / max(1, self.pairs)
        of_signs = (product - mean**2) / np.maximum(1 - mean**2, 1e-12)
        return np.sin(np.pi / 2 * np.clip(of_signs, -1, 1))


@dataclass(frozen=True)
class _Ridges:
    """The fit of every order at every α, on one set of rows."""

    alphas: Floats
    fits: list[ridge.Ridge]
    deviations: Floats
    x_offset: Floats  # the means if there is an intercept, else zeros
    y_offset: Floats
    intercept_share: float  # the intercept's leverage, per unit of weight
    target_weights: Floats

    @classmethod
    def fit(cls, sample: Sample, problem: Problem, alphas: Floats | None) -> "_Ridges":
        intercept, sizes = problem.fit_intercept, problem.sizes
        well_scaled = intercept and problem.scaling is not None
        by_eigenvalues = well_scaled and (alphas is None or len(alphas) > 1)
        width = max(size for size in [1, *sizes] if size < len(sample) or size == 1)
        moments = sample.total(
            partial(_moments, columns=sizes[-1], width=width, triangular=not by_eigenvalues)
        )
        words, targets, scatter = moments.words, moments.targets, moments.scatter
        scales = problem.scaling.factors(words) if problem.scaling else np.ones(sizes[-1])
        if alphas is None:
            alphas = words.weight * ALPHAS if well_scaled else _wide_grid(words, scales, intercept)

        x_offset, y_offset = words.mean * intercept, targets.mean * intercept
        if not intercept:  # undo the centring
            means = np.concatenate([words.mean[:width], targets.mean])
            scatter = np.vstack([np.sqrt(words.weight) * means, scatter])

        fits: list[ridge.Ridge] = []
        for size in sizes:
            if size > width:
                (block,) = sample.chunks
                solve = ridge.dual_by_eigenvalues if by_eigenvalues else ridge.dual_by_qr
                x, y = block.x[:, :size] - x_offset[:size], block.y - y_offset
                fits.append(solve(x, y, np.sqrt(block.weights), scales[:size], alphas, intercept))
            elif by_eigenvalues:
                gram, cross = scatter[:size, :size], scatter[:size, width:]
                fits.append(ridge.primal_by_eigenvalues(gram, cross, scales[:size], alphas))
            else:
                x, y = scatter[: size + 1, :size], scatter[: size + 1, width:]
                fits.append(ridge.primal_by_qr(x, y, scales[:size], alphas))
        return cls(
            alphas,
            fits,
            np.sqrt(words.variance),
            x_offset,
            y_offset,
            intercept / words.weight,
            problem.target_weights,
        )

    def coef(self, order: int, alpha_index: int) -> Floats:
        coef = self.fits[order].coef[:, alpha_index].copy()
        coef[0] += self.y_offset - self.x_offset[: len(coef)] @ coef
        return coef

    def for_new_rows(self) -> "_Ridges":
        """Only the coefficients, which are all that a worker needs to test them."""
        return replace(self, fits=[ridge.Ridge(fit.coef, fit.absorbed) for fit in self.fits])

    def test_errors(self, block: Block) -> _Errors:
        errors = self.training_errors(block, leave_out=False)
        return replace(errors, held_out=errors.training)

    def training_errors(self, block: Block, *, leave_out: bool) -> _Errors:
        x, y = block.x[:, : len(self.x_offset)], block.y - self.y_offset
        if self.intercept_share:
            x = x - self.x_offset
        errors = _Errors.zero(block, len(self.fits), len(self.alphas))
        for order, fit in enumerate(self.fits):
            columns = x[:, : len(fit.coef)]
            residuals = fit.residuals(columns, y)
            squares = np.einsum("iat,t->ia", residuals**2, self.target_weights)
            errors.training[order] = block.weights @ squares
            if leave_out:
                slack = fit.slack(columns, block.weights, self.intercept_share)
                errors.held_out[order] = block.weights @ (squares / slack**2)
                signs = np.sign(residuals[:, :, np.argmax(self.target_weights > 0)])
                errors.signs[order] = signs.sum(axis=0) - (signs[0] + signs[-1]) / 2
                errors.agreement[order] = np.einsum("ia,ia->a", signs[1:], signs[:-1])
        return errors


def _moments(block: Block, *, columns: int, width: int, triangular: bool) -> Moments:
    with np.errstate(over="ignore", invalid="ignore"):
        moments = Moments.of(
            replace(block, x=block.x[:, :columns]), width=width, triangular=triangular
        )
    if not (moments.words.squares < 1e290).all():
        raise ValueError("the signature of X is too large to square; rescale X or use scale=True")
    return moments


def _wide_grid(words: Spread, scales: Floats, intercept: bool) -> Floats:
    """Strengths from far below the smallest column's square to far above the largest's."""
    squares = (words.squares + (not intercept) * words.weight * words.mean**2) * scales**2
    squares = squares[squares > 1e-40 * squares.max()] if squares.any() else np.ones(1)
    low, high = np.log10(squares.min()) - 6, np.log10(squares.max()) + 2
    return np.logspace(low, high, len(ALPHAS))
