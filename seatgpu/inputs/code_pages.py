"""Which legacy code pages a file could be in: those that give words in the letters of one language."""

import re

_WESTERN = (
    "àâæçéèêëîïôœùûüÿ",
    "äöüßé",
    "áéíóúüñ",
    "áàâãçéêíóôõúü",
    "àèéìòù",
    "åäöæøé",
    "áéíóúýðþæö",
    "éèëïöü",
)
_CENTRAL = ("ąćęłńóśźż", "áčďéěíňóřšťúůýžäľĺôŕ", "áéíóöőúüű", "čćđšž", "ăâîşţ")
_ALPHABETS = {
    "cp1252": _WESTERN,
    "cp1250": _CENTRAL,
    "mac_roman": _WESTERN,
    "cp850": _WESTERN,
    "cp1254": ("çğıöşüâî",),
    "iso8859_2": _CENTRAL,
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž"),
}
_SCRIPTS = {"cp1251": "[А-яЁёІіЇїЄє]", "cp1253": "[Ά-ώ]", "cp1255": "[א-ת]", "shift_jis": "[ぁ-ヿ一-鿿]"}


def fitting(data: bytes) -> dict[str, str]:
    """Each such encoding, with some words as it reads them. Of those that read alike, only the first."""
    scores: dict[str, tuple[float, str]] = {}
    for encoding in (*_ALPHABETS, *_SCRIPTS):
        try:
            text = data[:200_000].decode(encoding)
        except UnicodeError:
            continue
        found = list(dict.fromkeys(re.findall(r"[A-Za-z]*[^\x00-\x7f\xa0’–“”][^\x00-@\xa0’–“”]*", text)))
        if found:
            scores[encoding] = _share_of_words(encoding, found), ", ".join(found[:4])
    top = max((share for share, _ in scores.values()), default=0)
    samples: dict[str, str] = {}
    for encoding, (share, sample) in scores.items():
        if share == top >= 0.6:
            samples.setdefault(sample, encoding)
    return {encoding: sample for sample, encoding in samples.items()}


def _share_of_words(encoding: str, words: list[str]) -> float:
    cased = list(filter(_is_well_cased, words))
    if encoding in _SCRIPTS:
        return sum(bool(re.fullmatch(f"{_SCRIPTS[encoding]}{{2,}}", word)) for word in cased) / len(words)
    latin = [set(word.lower()) - set(map(chr, range(128))) for word in cased if re.search("[A-Za-z]", word)]
    fitting = max(sum(letters <= set(alphabet) for letters in latin) for alphabet in _ALPHABETS[encoding])
    return fitting / len(words)


def _is_well_cased(word: str) -> bool:
    return word.isupper() or (word.isalpha() and not any(map(str.isupper, word[1:])))
