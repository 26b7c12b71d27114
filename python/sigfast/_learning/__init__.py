"""What the models share. Each module imports only from those before it:

paths            one view of paths of equal or unequal lengths
inputs, targets, parameters
                 what the caller gave, checked
threads          sharing the cores with BLAS
cluster, blocks  rows in blocks, in memory or on a cluster, and sums over them
moments          statistics of columns that can be merged
census           a first look at the rows: weights, copies, the channels' ranges
ridge            ridge fits, for many strengths at once
"""
