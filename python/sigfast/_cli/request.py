"""The flags that say how to read a file, as the reader's request."""

from argparse import Namespace
from typing import Any

from .._reading import Conventions, Request

_FLAGS = ("by", "time", "channels", "target", "missing", "header_row", "timezone", "repeats")


def request_from(args: Namespace, **defaults: Any) -> Request:
    """A flag that is given overrides its default, which a saved model may supply."""
    stated = Conventions(args.date_order, args.decimal, args.encoding, args.separator, args.sheet)
    flags = {name: getattr(args, name, None) for name in _FLAGS}
    given = {name: value for name, value in flags.items() if value not in (None, [])}
    return Request(args.file, stated=stated, **defaults | given)
