"""The words that label a signature's columns."""

from itertools import islice, product

from .. import _core
from . import arguments
from .errors import TooLargeError
from .request import LOG_WORDS, Request

# A list of more words than this takes gigabytes.
_MAX_LISTED = 2**25


def signature_size(channels: int, m: int, *, scalar_term: bool = False) -> int:
    """How many values `signature` gives: d + d² + … + d^m, and one more with `scalar_term`.

    `channels` is d after augmentation: doubled by `lead_lag`, plus one for `time`. Sizes too
    large to compute are counted too.

    >>> signature_size(6, 2)
    42
    """
    channels, m = _checked(channels, m)
    size: int = sum(channels**level for level in range(1, m + 1))
    return size + arguments.flag("scalar_term", scalar_term)


def words(channels: int, m: int) -> list[tuple[int, ...]]:
    """The word of each column of `signature`, as a tuple of 0-based channels.

    >>> words(2, 2)
    [(0,), (1,), (0, 0), (0, 1), (1, 0), (1, 1)]
    """
    channels, m = _checked(channels, m)
    _check_listable(signature_size(channels, m), channels, m)
    return [word for level in range(1, m + 1) for word in product(range(channels), repeat=level)]


def lyndon_words(channels: int, m: int) -> list[tuple[int, ...]]:
    """The word of each column of `log_signature`: those smaller than all their rotations.

    >>> lyndon_words(2, 3)
    [(0,), (1,), (0, 1), (0, 0, 1), (0, 1, 1)]
    """
    channels, m = _checked(channels, m)
    try:
        sizes = [_core.size(Request(order, form=LOG_WORDS), channels) for order in range(m, -1, -1)]
    except TooLargeError as error:
        raise ValueError(str(error)) from None
    _check_listable(sizes[0], channels, m)
    sizes.reverse()
    letters = iter(_core.lyndon_letters(channels, m).data)
    return [
        tuple(islice(letters, level))
        for level in range(1, m + 1)
        for _ in range(sizes[level] - sizes[level - 1])
    ]


def _checked(channels: int, m: int) -> tuple[int, int]:
    return arguments.whole_number("channels", channels, 1), arguments.order(m)


def _check_listable(count: int, channels: int, m: int) -> None:
    if count > _MAX_LISTED:
        raise ValueError(
            f"{channels} channels at order m={m} give {count} words, more than the 2^25 that can "
            "be listed; lower the order, or go through them with itertools.product"
        )
