"""Read `vocabulary.yaml`, and turn its plain phrases into regular expressions."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from pathlib import Path

import yaml

LANGUAGES = ("en", "fr", "de", "es", "it", "pt", "nl")
KEYS = (*LANGUAGES, "regex", "not before", "not after")
# What parts the words of a phrase: in `labels.plain`, in `labels.words`, and as they are written.
JOINED, SPACED, WRITTEN = "", " ", "[ '\u2019-]+"
NEVER = "(?!)"

_ACCENTED = ("aàáâãä", "cç", "eèéêë", "iìíîï", "nñ", "oòóôõö", "uùúûü")
_PATTERNS = {letter: f"[{kin}]" for kin in _ACCENTED for letter in kin[1:]}
_PATTERNS |= {"ä": "(?:ä|ae?)", "ö": "(?:ö|oe?)", "ü": "(?:ü|ue?)", "ß": "(?:ß|ss)"}
_PATTERNS |= {"(": "(?:", ")": ")?", "/": "|", "*": r"\w*"}
_TRANSLATION = str.maketrans(_PATTERNS)
_PART = re.compile(r"\{(\w+)\}")
_BRACKETS = re.compile(r"\([^(),]+\)")
_STRAY = re.compile(r"[^\w ,'/*-]|_|(?<![\w*'])/|/(?![\w*])")
_WORD = re.compile(r"(?:[^ '-]|'(?!\w))+")
_OPTIONAL = re.compile(r"\((?:[^()]|\([^()]*\))*\)")


class VocabularyError(ValueError):
    """A mistake in the file of words, with its line."""


def unaccented(text: str) -> str:
    """A text in lower case and without its accents. ß becomes ss."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


class Vocabulary:
    """The file's phrases, by section, meaning and language. Raises if it holds a mistake."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.sections: dict[str, dict[str, dict[str, str]]] = {}
        self._parts: dict[tuple[str, str, str], str] = {}
        loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
        try:
            root = yaml.compose(path.read_text(encoding="utf-8"), loader)
        except yaml.MarkedYAMLError as error:
            problem = f"{error.problem}. Put quotes around words that begin with {{ or *"
            raise self._mistake(error.problem_mark, problem) from None
        for section, meanings in self._entries(root):
            own = self.sections[section] = {}
            for meaning, node in self._entries(meanings):
                own[meaning] = self._meaning(meaning, node)

    def phrases(self, section: str, meaning: str, key: str) -> list[str]:
        """A meaning's phrases in one language, or under `not before` or `not after`."""
        listed = self.sections[section][meaning].get(key, "").lower().split(",")
        return list(filter(None, map(str.strip, listed)))

    def whole(
        self, section: str, meaning: str, gap: str = JOINED, languages: Sequence[str] = LANGUAGES
    ) -> str:
        """A pattern for any of a meaning's phrases, with `gap` between their words."""
        phrases = self._either(section, meaning, languages, gap)
        return f"(?:{phrases}{self._regex(section, meaning, languages)})"

    def within(
        self, section: str, meaning: str, gap: str = SPACED, languages: Sequence[str] = LANGUAGES
    ) -> str:
        """A pattern that finds a meaning's phrases, as whole words, in a longer text."""
        before = self.phrases(section, meaning, "not after")
        pattern = "".join(rf"(?<!\b{text.translate(_TRANSLATION)} )" for text in before)
        pattern = rf"\b{pattern}(?:{self._either(section, meaning, languages, gap)})\b"
        if "not before" in self.sections[section][meaning]:
            pattern += rf"(?! (?:{self._either(section, meaning, ['not before'], gap)})\b)"
        return f"(?:{pattern}{self._regex(section, meaning, languages)})"

    def _regex(self, section: str, meaning: str, languages: Sequence[str]) -> str:
        regex = self.sections[section][meaning].get("regex")
        return f"|{regex}" if regex and "en" in languages else ""

    def _either(self, section: str, meaning: str, keys: Sequence[str], gap: str) -> str:
        """The longest phrases come first, so that a search finds all the words of one."""
        found = [(text, key) for key in keys for text in self.phrases(section, meaning, key)]
        found.sort(key=lambda pair: -len(pair[0]))
        return "|".join(dict.fromkeys(self._phrase(*pair, gap) for pair in found)) or NEVER

    def _phrase(self, phrase: str, language: str, gap: str) -> str:
        if phrase.isalpha():
            return phrase.translate(_TRANSLATION)
        pattern, begun = "", False
        for word in _WORD.findall(phrase):
            optional = word[0] == "(" and _OPTIONAL.fullmatch(word)
            own = (word[1:-1] if optional else word).replace("'", "").translate(_TRANSLATION)
            own = f"(?:{own})" if "/" in word else own
            if optional:
                pattern += f"(?:{gap}{own})?" if begun else f"(?:{own}{gap})?"
            else:
                pattern, begun = pattern + (gap if begun else "") + own, True
        if "{" not in pattern:
            return pattern
        return _PART.sub(lambda part: self._part(part[1], language, gap), pattern)

    def _part(self, name: str, language: str, gap: str) -> str:
        if (key := (name, language, gap)) not in self._parts:
            self._parts[key] = self.whole("parts", name, gap, [language])
        return self._parts[key]

    def _meaning(self, meaning: str, node: yaml.Node) -> dict[str, str]:
        texts = {}
        for key, value in self._entries(node):
            if problem := self._problem(key, value.value):
                raise self._mistake(value.start_mark, f"'{key}' of '{meaning}' {problem}")
            texts[key] = value.value
        if missing := [language for language in LANGUAGES if language not in texts]:
            raise self._mistake(node.start_mark, f"'{meaning}' has no line for {missing[0]}")
        return texts

    def _problem(self, key: str, text: object) -> str | None:
        if key not in KEYS:
            return f"is none of {', '.join(KEYS)}"
        if not isinstance(text, str):
            return "must be words with commas between them, in quotes if they begin with {"
        if key == "regex":
            return None
        for part in _PART.findall(text):
            if key not in LANGUAGES or part not in self.sections.get("parts", {}):
                return f"has {{{part}}}, which is not one of its parts"
        bare = text
        if key != "not after":
            bare = _BRACKETS.sub(_unbracketed, _BRACKETS.sub(_unbracketed, _PART.sub("x", text)))
        stray = _STRAY.search(bare)
        return stray and f"has a stray '{stray[0]}'. Brackets go around one word, or part of one"

    def _entries(self, node: yaml.Node | None) -> Iterator[tuple[str, yaml.Node]]:
        if not isinstance(node, yaml.MappingNode):
            mark = node.start_mark if node else None
            raise self._mistake(mark, "expected names with colons. Check the indent")
        seen = set()
        for key, value in node.value:
            if key.value in seen:
                raise self._mistake(key.start_mark, f"'{key.value}' is given twice")
            seen.add(key.value)
            yield key.value, value

    def _mistake(self, mark: object, problem: str) -> VocabularyError:
        return VocabularyError(f"{self.path}, line {getattr(mark, 'line', 0) + 1}: {problem}.")


def _unbracketed(found: re.Match[str]) -> str:
    return found[0] if " " in found[0] else found[0][1:-1]


VOCABULARY = Vocabulary(Path(__file__).with_suffix(".yaml"))
