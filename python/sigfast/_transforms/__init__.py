"""Paths in, signatures out: argument checks around the Rust kernel."""

from .alphabet import lyndon_words, signature_size, words
from .arguments import thread_count
from .chen import combine
from .columns import column_signatures
from .errors import NotFiniteError
from .inputs import is_dask, refuse_table_parts
from .signatures import log_signature, rolling_signature, signature

__all__ = [
    "NotFiniteError",
    "column_signatures",
    "combine",
    "is_dask",
    "log_signature",
    "lyndon_words",
    "refuse_table_parts",
    "rolling_signature",
    "signature",
    "signature_size",
    "thread_count",
    "words",
]
