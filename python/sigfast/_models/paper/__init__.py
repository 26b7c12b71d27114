"""The paper's model. Each module imports only from those before it:

parameters       what the caller set, checked
embedding        paths to signatures
word_scaling     words to a common scale, less those that vary only by rounding
nested_fits      ridge at every order, with its training and validation errors
slope_heuristic  the choice of order, and warnings about a doubtful one
training         the checked data, and a run of the algorithm for each basepoint
stored           the model as the body of a file
regressor        the algorithm, in `fit`
"""
