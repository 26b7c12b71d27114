"""The multiscale models: a weighted mean of ridge fits. Each module imports only from those above.

grid         paths in standard units, at one length
views        columns that are bound to places along the path
pooling      columns that count patterns wherever they occur
features     a view's columns scaled, and compared with landmark paths by a kernel
catalogue    the members that are tried
rows         the distinct training rows, and how they are held out
validation   ridge at many strengths, with held-out predictions
ensemble     the fitted members, and prediction
candidates   each member fitted and validated, on rows that are held in memory
streaming    the same for more rows than that, a block at a time
training     the algorithm, in `fit_ensemble`
prediction   a fit kept on its estimator, and applied to any form of paths
labels       classes as targets, and scores as probabilities
effects      where along the path a member looks
records      the ensemble as entries of a model file
stored       a model as the body of that file
regressor, classifier
"""
