"""The ValueErrors that the package itself needs to tell apart."""

FILL_ADVICE = "fill missing readings, and drop NaN padding, with sigfast.fill_missing"


class NotFiniteError(ValueError):
    """A value that is NaN, infinite or masked. Paths are counted across all leading axes."""

    def __init__(self, value: float | str, path: int, point: int, channel: int) -> None:
        super().__init__(value, path, point, channel)
        self.value, self.path, self.point, self.channel = value, path, point, channel

    def __str__(self) -> str:
        value = str(self.value).replace("nan", "NaN").replace("inf", "infinity")
        advice = FILL_ADVICE if "NaN" in value else "correct or drop that point"
        return (
            f"x holds {value} at path {self.path}, point {self.point}, channel {self.channel}; "
            f"a signature needs finite values, so {advice}"
        )


class NoReadingError(ValueError):
    """A channel that is missing throughout a path."""

    def __init__(self, path: int, channel: str) -> None:
        super().__init__(path, channel)
        self.path, self.channel = path, channel

    def __str__(self) -> str:
        return (
            f"channel {self.channel} has no reading in path {self.path}, so there is nothing to "
            "fill it from; leave out that path or that channel"
        )


class TooLargeError(ValueError):
    """More values per path than can be computed."""
