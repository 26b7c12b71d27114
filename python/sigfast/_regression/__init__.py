"""The module names that pickles from sigfast 0.1 hold. Nothing else may import them."""
