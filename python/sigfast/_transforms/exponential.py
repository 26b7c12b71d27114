"""From log-signatures back to signatures."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from .. import _core
from . import arguments
from .eager import row_size
from .inputs import Array, as_floats, refuse_not_finite
from .outputs import allocate
from .request import Request, log_form

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


def signature_from_log(
    log: ArrayLike, channels: int, m: int, *, basis: Literal["words", "brackets"] = "words"
) -> Array:
    """The signature whose log-signature is `log`: the inverse of `log_signature`.

    Every array of the right size is some path's log-signature, which is not so for signatures. So
    average, interpolate or generate log-signatures, and come back here.

    Parameters
    ----------
    log
        Log-signatures `(..., len(lyndon_words(channels, m)))`.
    channels
        The paths' channel count, after any augmentation.
    m, basis
        As they were given to `log_signature`.

    Examples
    --------
    >>> signature_from_log([1, 1, 0.5], 2, 2).tolist()
    [1.0, 1.0, 0.5, 1.0, 0.0, 0.5]
    """
    channels = arguments.whole_number("channels", channels, 1)
    request = Request(arguments.order(m), form=log_form(basis))
    logs, size = as_floats(log, "log"), row_size(request, (channels, channels))
    if logs.shape[-1:] != (size,):
        raise ValueError(
            f"log has shape {logs.shape}, but log-signatures of {channels} channels at order {m} "
            f"have {size} values; check channels (time and lead-lag add to it) and m"
        )
    out = allocate((*logs.shape[:-1], _core.size(Request(request.order), channels)), logs.dtype)
    try:
        if out.size:
            _core.from_log(request, channels, logs[..., None, :], out)
    except ValueError:
        refuse_not_finite("log", logs)
        raise
    return out
