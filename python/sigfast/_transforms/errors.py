"""The ValueErrors that the package itself needs to tell apart."""


class NotFiniteError(ValueError):
    """A value that is NaN, infinite or masked. Paths are counted across all leading axes."""

    def __init__(self, value: float | str, path: int, point: int, channel: int) -> None:
        super().__init__(value, path, point, channel)
        self.value, self.path, self.point, self.channel = value, path, point, channel

    def __str__(self) -> str:
        value = str(self.value).replace("nan", "NaN").replace("inf", "infinity")
        return (
            f"x holds {value} at path {self.path}, point {self.point}, channel {self.channel}; "
            "a signature needs finite values, so fill in or drop that point"
        )


class TooLargeError(ValueError):
    """More values per path than can be computed."""
