"""Which code page a file that is not UTF-8 is in. Nothing in the file says, so this is a guess.

Statistics need more text than a header and a few ids. Most scripts, though, have rules of
spelling that another script's bytes break within a few letters, and those are tried first.
"""

import re
import unicodedata
from collections.abc import Callable, Sequence
from functools import partial

_ALPHABETS = [f"cp{n}" for n in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257)]
_WINDOWS = [*_ALPHABETS, "cp932", "cp936", "cp949", "cp950", "cp874", "cp1258"]

_WESTERN = re.compile(r"[\x00-\x7f\xa0À-ÿŒœŠšŽž°ºªµ²³€£§±·‰–—‘’“”«»…]*")
_NOT_WESTERN = re.compile(r"[À-ÿ]{4}|\b[À-ÿ]{3}\b|[a-z][£³][a-z]|£[a-zÀ-ÿ]")
_TONES = "\u0300\u0301\u0303\u0309\u0323"
_VIETNAMESE = re.compile(
    rf"(?:[bdđhlmrsvx]|[cgkp]h?|ngh?|nh?|t[hr]?|qu)?(?:[aăâeêioôơuưyàáèéíóùú][{_TONES}]?){{1,3}}"
    r"(?:[mpt]|ch?|n[gh]?)?"
)
# Consonants, each with its vowels and tone around it in their proper order.
_THAI = re.compile(r"(?:[เ-ไ]?[กขคฆ-ฮ](?:[ัิ-ู็]?[่-์]?)(?:า?ะ?|ำ)[ฯๆ]?)+")
_HANGUL = re.compile(r"[GNDRMBSJCKTPH]?(AE?|E[OU]?|Y(E?O|[AEIU])|OE?|U|W(A|EO|I)|I)([GNLMB]|NG)?")


def guess_code_page(lines: bytes, wanted: Sequence[str], remembered: str | None) -> str:
    """The code page that spells the columns asked for, else the likeliest one."""
    readings = {}
    for page in [*([remembered] if remembered else []), *_WINDOWS, "cp850", "mac-roman"]:
        try:
            readings[page] = lines.decode(page)
        except (UnicodeError, LookupError):
            continue
    if names := [_folded(name) for name in wanted if not name.isascii()]:
        spelled = {p: t for p, t in readings.items() if all(n in _folded(t) for n in names)}
        readings = spelled or readings
    if remembered and remembered in readings and not remembered.startswith("utf"):
        return remembered
    for page, is_well_spelled in _RULES.items():
        if page in readings and is_well_spelled(readings[page]):
            return page

    from charset_normalizer import from_bytes

    words = b" ".join(dict.fromkeys(re.findall(rb"[@-\xff]+", lines)))
    pages = [page for page in readings if page in _WINDOWS] or list(readings)
    best = from_bytes(words, cp_isolation=pages).best()
    return best.encoding if best else pages[0]


def _folded(text: str) -> str:
    return unicodedata.normalize("NFC", text).casefold()


def _words(text: str) -> set[str]:
    """Those that are not plain ASCII."""
    return {word for word in re.findall(r"[A-Za-z\xc0-\uffff]+", text) if not word.isascii()}


def _is_western(text: str) -> bool:
    return bool(_WESTERN.fullmatch(text)) and not _NOT_WESTERN.search(text)


def _is_vietnamese(text: str) -> bool:
    """Words of one syllable, with marks that "ciò" and "può" do not explain."""
    marked = [word for word in _words(text.lower()) if re.search(f"[{_TONES}ơư]", word)]
    is_telling = any(re.search(f"[{_TONES}].|[ăâêôơư][{_TONES}]|ươ", word) for word in marked)
    are_syllables = _mostly([bool(_VIETNAMESE.fullmatch(word)) for word in marked])
    return is_telling and are_syllables and not _stands_apart(text)


def _is_turkish(text: str) -> bool:
    """Its own letters would otherwise pass for Icelandic's, which never come without accents."""
    letters = {char for word in _words(text) for char in word if not char.isascii()}
    return letters <= {*"çğıöşüâîûÇĞİÖŞÜ"} and len(letters & {*"ğışĞİŞ"}) > 0 and len(letters) > 1


def _is_thai(text: str) -> bool:
    words = set(re.findall(r"[^\x00-\xa0]+", text))
    has_vowels = any(re.search("[ะ-์]", word) for word in words)
    return has_vowels and _stands_apart(text) and all(map(_THAI.fullmatch, words))


def _is_common(is_everyday: Callable[[str], bool], text: str) -> bool:
    """Whether an East Asian reading keeps to the characters in daily use."""
    letters = [char for word in _words(text) for char in word if char >= "\u3040"]
    return _stands_apart(text) and _mostly(list(map(is_everyday, letters)))


def _stands_apart(text: str) -> bool:
    """An accent that is read in another script lands inside a Latin word."""
    return _mostly([not re.search("[a-z][^\0-\x7f]|[^\0-\x7f][a-z]", w) for w in _words(text)], 0.6)


def _mostly(truths: Sequence[bool], share: float = 0.85) -> bool:
    return sum(truths) > share * len(truths)


def _in_block(encoding: str, *bounds: int) -> Callable[[str], bool]:
    """Each national standard keeps its commonest characters together."""

    def is_inside(char: str) -> bool:
        code = int.from_bytes(char.encode(encoding, "ignore"))
        return any(low <= code <= high for low, high in zip(bounds[::2], bounds[1::2], strict=True))

    return is_inside


def _is_everyday_hangul(char: str) -> bool:
    """Without the doubled consonants, clusters and diphthongs that fill most of the standard."""
    name = unicodedata.name(char, "").removeprefix("HANGUL SYLLABLE ")
    return bool(_HANGUL.fullmatch(name)) and _in_block("euc-kr", 0xB0A1, 0xC8FE)(char)


# The strictest first: Korean bytes are everyday Chinese too, but seldom the other way round.
_RULES: dict[str, Callable[[str], bool]] = {
    "cp1258": _is_vietnamese,
    "cp1254": _is_turkish,
    "cp1252": _is_western,
    "cp949": partial(_is_common, _is_everyday_hangul),
    "cp874": _is_thai,
    "cp936": partial(_is_common, _in_block("gb2312", 0xA1A1, 0xA3FE, 0xB0A1, 0xD7FE)),
    "cp932": partial(_is_common, _in_block("shift-jis", 0x8140, 0x8396, 0x889F, 0x9872)),
    "cp950": partial(_is_common, _in_block("big5", 0xA140, 0xA2CE, 0xA440, 0xC67E)),
}
