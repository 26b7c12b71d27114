"""Regression on signatures. Each module imports only from those before it:

paths           one view of paths of equal or unequal lengths
inputs, targets, options
                what the caller gave, checked
threads         sharing the cores with BLAS
cluster, sample rows in blocks, in memory or on a cluster, and sums over them
moments         statistics of columns that can be merged
survey          a first look at the rows: weights, copies, the channels' ranges
features        paths to signatures
scaling         words to a common scale, less those that vary only by rounding
ridge           one order's ridge fits, for many strengths at once
orders          every order's fit, with its training and validation errors
choice          the slope heuristic, and warnings about a doubtful choice
training        the checked data, and a run of the algorithm for each basepoint
regressor       the algorithm, in `fit`
transformer, model_file
"""

from .model_file import load
from .regressor import SignatureRegressor
from .transformer import SignatureTransformer

__all__ = ["SignatureRegressor", "SignatureTransformer", "load"]
