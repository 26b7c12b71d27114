"""What the workbook parser refuses or misreads, mended in a copy of the workbook's XML."""

import io
import re
import zipfile
from collections.abc import Callable

_NEWER_ERROR = re.compile(rb"(<(?:\w+:)?v>)#[A-Z_]+[!?]?(?=</)")
_EXTENSION = re.compile(rb"<\w+:workbookPr\b(?![^>]*date1904)[^>]*/>")
_IS_1904 = re.compile(rb"""date1904=["'](1|true)""")
_TIME_VALUE = re.compile(
    rb"""office:time-value=["'](-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)(\.\d+)?S)?["']"""
)


def with_times_mended(content: bytes) -> bytes:
    """The workbook, with its dates and times stated so that the parser reads them rightly."""
    if not content.startswith(b"PK"):
        return content
    return _edited(content, {"xl/workbook.xml": _keep_epoch, "content.xml": _spell_times})


def with_errors_known(content: bytes) -> bytes:
    """The workbook with #N/A for errors such as #SPILL!, one of which makes the parser give up."""
    edit = {r"xl/worksheets/[^/]*": lambda xml: _NEWER_ERROR.sub(rb"\1#N/A", xml)}
    return _edited(content, edit)


def _keep_epoch(xml: bytes) -> bytes:
    """Excel adds a second `workbookPr`, from which the parser would take the epoch to be 1900."""
    return _EXTENSION.sub(b"", xml) if _IS_1904.search(xml) else xml


def _spell_times(xml: bytes) -> bytes:
    """OpenDocument's time cells, which the parser drops, as text."""

    def spelled(time: re.Match[bytes]) -> bytes:
        days, hours, minutes, seconds = (int(part or 0) for part in time.group(2, 3, 4, 5))
        minutes, seconds = divmod(((days * 24 + hours) * 60 + minutes) * 60 + seconds, 60)
        fields = (time[1], *divmod(minutes, 60), seconds, time[6] or b"")
        return b'office:string-value="%b%02d:%02d:%02d%b"' % fields

    return _TIME_VALUE.sub(spelled, xml)


def _edited(content: bytes, edits: dict[str, Callable[[bytes], bytes]]) -> bytes:
    """The archive with each edit applied to the members whose names match its pattern."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        changed = {}
        for pattern, edit in edits.items():
            for name in filter(re.compile(pattern).fullmatch, archive.namelist()):
                if (after := edit(before := archive.read(name))) != before:
                    changed[name] = after
        if not changed:
            return content
        with zipfile.ZipFile(copy := io.BytesIO(), "w") as mended:
            for name in archive.namelist():
                mended.writestr(name, changed.get(name) or archive.read(name))
    return copy.getvalue()
