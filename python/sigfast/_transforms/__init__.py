"""Paths in, signatures out: argument checks around the Rust kernel.

`columns` and `lazy` are left to those who need them, since what they import slows the start.
"""

from .alphabet import lyndon_words, signature_size, words
from .arguments import thread_count
from .chen import combine
from .coefficients import signature_coefficients
from .errors import NotFiniteError
from .exponential import signature_from_log
from .gradients import log_signature_backward, signature_backward
from .inputs import is_dask, refuse_table_parts
from .missing import fill_missing
from .signatures import log_signature, piecewise_signature, rolling_signature, signature
from .stream import SignatureStream

__all__ = [
    "NotFiniteError",
    "SignatureStream",
    "combine",
    "fill_missing",
    "is_dask",
    "log_signature",
    "log_signature_backward",
    "lyndon_words",
    "piecewise_signature",
    "refuse_table_parts",
    "rolling_signature",
    "signature",
    "signature_backward",
    "signature_coefficients",
    "signature_from_log",
    "signature_size",
    "thread_count",
    "words",
]
