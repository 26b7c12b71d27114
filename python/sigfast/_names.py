"""Column names: those of signatures, such as `S(T*RH*time)`, and suggestions for a mistyped one.

Feature files and fitted pipelines store the first kind, so their form must never change. Letters
are joined by `*` because LightGBM and XGBoost refuse commas and square brackets in a name.
"""

import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches
from typing import TypeVar

from ._transforms import lyndon_words, words

Name = TypeVar("Name")


def word_names(
    channel_names: Iterable[object], m: int, *, time: bool | str, lead_lag: bool, log: bool
) -> list[str]:
    """One unique name per column of the signature, or log-signature, of order `m`.

    `time` is False, True (an added channel called "time") or the name of the time column.
    """
    letters = letter_names(channel_names, time=time, lead_lag=lead_lag)
    prefix, spell = ("logS", lyndon_words) if log else ("S", words)
    return [f"{prefix}({'*'.join(letters[i] for i in word)})" for word in spell(len(letters), m)]


def letter_names(channel_names: Iterable[object], *, time: bool | str, lead_lag: bool) -> list[str]:
    """A unique name per channel of the path that the kernel walks: lags, leads, then time."""
    names = [str(name) for name in channel_names]
    if lead_lag:
        names = [f"{side}({name})" for side in ("lag", "lead") for name in names]
    if time is not False:
        names.append("time" if time is True else time)
    # Escaping the joiner keeps the channel "a*b" apart from the word of "a" and "b".
    return numbered(name.replace("\\", "\\\\").replace("*", "\\*") for name in names)


def numbered(names: Iterable[str]) -> list[str]:
    """The names, with `#2`, `#3`, ... after each repeat. A name's first use is never changed."""
    names = list(names)
    taken = set(names)
    repeats: dict[str, int] = {}
    unique = []
    for name in names:
        label = name
        while name in repeats and label in taken:
            repeats[name] += 1
            label = f"{name}#{repeats[name]}"
        repeats.setdefault(name, 1)
        taken.add(label)
        unique.append(label)
    return unique


def near_names(wanted: object, names: Iterable[Name]) -> list[Name]:
    """Up to five names that `wanted` may be a slip for or a part of, the likeliest first."""
    key = folded(wanted)
    namesakes: dict[str, list[Name]] = {}
    for name in names:
        namesakes.setdefault(folded(name), []).append(name)
    close = get_close_matches(key, namesakes, n=4)
    longer = [s for s in namesakes if (key and s.startswith(key)) or (len(key) > 2 and key in s)]
    return [name for spelling in dict.fromkeys(close + longer) for name in namesakes[spelling]][:5]


def folded(name: object) -> str:
    """The name without its letter case or spaces."""
    return "".join(unicodedata.normalize("NFKC", str(name)).casefold().split())
