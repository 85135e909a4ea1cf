"""A user's name for a variable, as LaTeX and other programs can take it."""

import re
import unicodedata

_GREEK_LETTER = re.compile("GREEK (SMALL|CAPITAL) LETTER (?:FINAL )?([A-Z]+)")
_WITH_INDEX = re.compile("(.*?)(_?[0-9]*|_.*)")
_LIKE_LATIN = "Alpha Beta Epsilon Zeta Eta Iota Kappa Mu Nu Omicron Rho Tau Chi omicron"
"""LaTeX has no command for these."""
_TAKEN = {
    "mathematica": "[CDEIKNOS]|[A-Z][A-Za-z].*|count",  # its own names all start with a capital
    "singular": "I",
    "pari": "[IO]|Pi|eta|gamma|omega|psi|sigma|theta|zeta|S[0-9]+",
}
"""Names that mean something else in a program, or in our export for it."""


def in_ascii(name: str) -> str:
    """Greek letters are spelled out, accents go, and any other letter becomes its code, as in u4e00."""
    letters = []
    for letter in unicodedata.normalize("NFKD", name):
        if greek := _GREEK_LETTER.fullmatch(unicodedata.name(letter, "")):
            word = greek[2].replace("LAMDA", "LAMBDA")
            letters.append(word.lower() if greek[1] == "SMALL" else word.title())
        elif not unicodedata.combining(letter):
            letters.append(letter if letter.isascii() else f"u{ord(letter):04x}")
    return "".join(letters)


_GREEK = {in_ascii(chr(code)) for code in (*range(0x391, 0x3A2), *range(0x3A3, 0x3AA), *range(0x3B1, 0x3CA))}


def in_latex(name: str) -> str:
    stem, index = _stem_and_index(in_ascii(name))
    if stem in _GREEK and stem not in _LIKE_LATIN.split():
        stem = "\\" + stem
    elif len(stem) != 1:
        stem = rf"\mathit{{{stem}}}"
    index = index.removeprefix("_").replace("_", r"\_")
    return f"{stem}_{{{index}}}" if index else stem


def in_program(name: str, format: str) -> str:
    """The name itself wherever it cannot be one of the program's, and otherwise with a mark at its end."""
    spelled = in_ascii(name).lstrip("_") or "x"
    stem, index = _stem_and_index(spelled)
    if format == "mathematica":
        if not name.isascii() and stem in _GREEK - {"pi"}:
            spelled = rf"\[{'Capital' * stem.istitle()}{stem.title()}]{index}"
        spelled = spelled.replace("_", "$")  # there an underscore makes a pattern
        return spelled + "$" * bool(re.fullmatch(_TAKEN[format], spelled))
    # Singular and PARI have hundreds of words of their own, so only a letter is known to be free.
    is_free = (len(stem) == 1 or stem in _GREEK) and not re.fullmatch(_TAKEN[format], spelled)
    return spelled if is_free else spelled + "_"


def _stem_and_index(name: str) -> tuple[str, str]:
    parts = _WITH_INDEX.fullmatch(name)
    return (parts[1], parts[2]) if parts else (name, "")
