"""The estimators, a folder or file each. They share functions from `_learning`, not ancestors."""
