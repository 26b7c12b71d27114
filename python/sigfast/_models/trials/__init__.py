"""Honest scores: a model and its baselines, fitted on some samples and tested on others."""
