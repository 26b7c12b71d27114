"""What the models share. Each module imports only from those before it:

paths            one view of paths of equal or unequal lengths
threads          sharing the cores with BLAS
cluster, blocks  rows in blocks, in memory or on a cluster, and sums over them
caller, extent   warnings at the user's line; one for paths far from the training data
channels, inputs, keys, targets, parameters
                 what the caller gave, checked and paired
overlap          a warning for windows that were taken for independent paths
layout           what was noted of the paths, for a model file
moments          statistics of columns that can be merged
census           a first look at the rows: weights, copies, the channels' ranges
ridge            ridge fits, for many strengths at once
stacking         weights for a mean of models
intervals        conformal intervals from held-out errors
"""
