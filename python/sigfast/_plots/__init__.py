"""The pictures of `sigfast.plot`, a file for each subject."""

try:
    import matplotlib  # noqa: F401
except ImportError as error:
    raise ImportError(
        'sigfast.plot needs matplotlib: run `pip install matplotlib`, or `pip install ".[plot]"` '
        "in a clone of sigfast"
    ) from error
