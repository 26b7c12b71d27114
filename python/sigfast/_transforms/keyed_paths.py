"""The list of paths that `frames.to_paths` returns."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Path = NDArray[Any]


class KeyedPaths(list[Path]):
    """A list of `(length, channels)` arrays that knows each one's key, and the channels' names.

    A key follows its path through slicing, sorting, shuffling, deleting, joining, pickling,
    indexing by an array of positions or a mask, `fill_missing` and scikit-learn's splitters. A new
    array that is assigned to a path's place takes over its key; one that is added has none.
    """

    __module__ = "sigfast.frames"  # Pickles name the public place.

    def __init__(
        self,
        paths: Iterable[Path] = (),
        ids: Iterable[Hashable] | None = None,
        channel_names: Sequence[str] | None = None,
    ) -> None:
        super().__init__(paths)
        self._names = None if channel_names is None else list(channel_names)
        # By identity, so that no reordering can part a path from its key. Each entry holds its
        # path, whose address could otherwise pass to another array.
        pairs = () if ids is None else zip(self, ids, strict=True)
        self._known = {id(pair[0]): pair for pair in pairs}

    # Not `keys`: pandas and `dict` take whatever has that attribute for a mapping.
    @property
    def ids(self) -> list[Hashable] | None:
        """Each path's key, a tuple if `by` named several columns; None if some path has none."""
        ids = list(map(self._key, self))
        return None if any(key is None for key in ids) else ids

    @property
    def channel_names(self) -> list[str] | None:
        """A name for each channel, time included; None if the paths no longer fit them."""
        if self._names is None:
            return None
        fit = all(getattr(path, "shape", ())[1:] == (len(self._names),) for path in self)
        return list(self._names) if fit else None

    # scikit-learn splits what has a shape by `X[rows, ...]`, and any other list into plain ones.
    @property
    def shape(self) -> tuple[int, ...]:
        """`(n, length, channels)`, or `(n,)` if the paths differ in shape."""
        shapes = {np.shape(path) for path in self}
        return (len(self), *(shapes.pop() if len(shapes) == 1 else ()))

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, tuple) and len(index) == 2 and index[1] is ...:
            index = index[0]
        if not isinstance(index, int | slice | tuple) and np.ndim(index) == 1:
            rows = np.arange(len(self))[index]
            return self._holding(list(map(super().__getitem__, rows.tolist())))
        found = super().__getitem__(index)
        return self._holding(found) if isinstance(index, slice) else found

    def __setitem__(self, index: Any, value: Any) -> None:
        old = super().__getitem__(index)
        if isinstance(index, slice):
            self._learn(value)
            value = list(value)
            pairs = list(zip(old, value, strict=True)) if len(old) == len(value) else []
        else:
            pairs = [(old, value)]
        super().__setitem__(index, value)
        for before, after in pairs:
            self._known.setdefault(id(after), (after, self._key(before)))

    def extend(self, paths: Iterable[Path]) -> None:
        self._learn(paths)
        super().extend(paths)

    def __iadd__(self, paths: Iterable[Path]) -> Self:  # type: ignore[override]
        self.extend(paths)
        return self

    def __add__(self, paths: list[Path]) -> Self:  # type: ignore[override]
        return self.copy().__iadd__(paths) if isinstance(paths, list) else NotImplemented

    def copy(self) -> Self:
        return self._holding(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (list(self), list(map(self._key, self)), self._names)

    def _key(self, path: Path) -> Hashable:
        return self._known.get(id(path), (path, None))[1]

    def _holding(self, paths: list[Path]) -> Self:
        return type(self)(paths, map(self._key, paths), self._names)

    def _learn(self, paths: Iterable[Path]) -> None:
        if isinstance(paths, KeyedPaths):
            self._known.update(paths._known)
            if paths._names != self._names:
                self._names = None
