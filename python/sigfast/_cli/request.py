"""The flags that say how to read a file, as the reader's request."""

from argparse import Namespace
from typing import Any

from .._reading import Conventions, Request


def request_from(args: Namespace, **columns: Any) -> Request:
    stated = Conventions(args.date_order, args.decimal, args.encoding, args.separator, args.sheet)
    return Request(args.file, header_row=args.header_row, stated=stated, **columns)
