"""The rows of a report that are no records: totals, rules, repeated titles and signatures.

A row that could be a damaged record is never one of them, so it gets its errors."""

import re
from collections.abc import Iterable, Sequence

from data.extract.formats.source import filled
from data.extract.units import words_in

_TOTALS = (
    r"(?:grand |sub[- ]?)?totals?|sum|summe|summa|totalt|gesamt|zwischensumme|delsumma|sous-total|ergebnis"
)
MAY_BE_ASIDE = r"(?i)total|sum|gesamt|ergebnis|count|anzahl|^\W*\*|^[-=_+|`\s]+$"
"""This is searched for in a row's cells run together. It spares most rows a closer look."""
_TOTAL = re.compile(rf"(?:{_TOTALS})\W*", re.IGNORECASE)
_TOTAL_OF = re.compile(rf"\W*(?:{_TOTALS}|count|anzahl)\b(.*)|(.*)\b(?:{_TOTALS}|count)\W*", re.IGNORECASE)
_FILLERS = {"for", "of", "ata", "aircraft", "items", "item", "rows", "records", "parts", "components", "page"}
_RULE = re.compile(r"[-=_+|`\s]+")
_REMARK = re.compile(r"^[^\w]|: | .* .* ")
_PLAINLY_NO_NAME = re.compile(
    r":( |$)|\b(by|end of|page \d+)\b|^\d+ (rows|records|items)|^(print|generat|export|creat)ed\b|^[*(-]",
    re.I,
)
_SIGNATURE = re.compile(
    r"\W*(total|count|sign(ed|ature)|(prepar|approv|check|print|generat|export|creat|certifi)ed|page|"
    r"end of|source|notes?|\d+ (rows?|records?|items?))\b",
    re.IGNORECASE,
)


class Asides:
    """Knows them by the cells that every record has (`needed`) and those that are `read`."""

    def __init__(self, needed: Sequence[int], read: Iterable[int], names: Sequence[str]) -> None:
        self.needed, self.read = needed, sorted(read)
        self.header_words = {word for name in names for word in words_in(name)} | _FILLERS

    def is_incomplete(self, cells: Sequence[str]) -> bool:
        """Whether it lacks something that every record has."""
        return not all(filled(cells[index : index + 1]) for index in self.needed)

    def is_subtotal(self, cells: Sequence[str], before: Sequence[str]) -> bool:
        """`Total SE-A` and `SE-A Total` are, below a row of SE-A. `Total air temperature probe` is not."""
        texts, incomplete = filled(cells), self.is_incomplete(cells)
        if all(_RULE.fullmatch(text) for text in texts) or (incomplete and not texts[0].strip("*")):
            return True
        before = [cell for cell in before if not _TOTAL_OF.fullmatch(cell.strip())]
        known = self.header_words | {word for cell in before for word in words_in(cell)}
        for text in texts[:2] if incomplete else filled(cells[index] for index in self.read)[:1]:
            if found := _TOTAL_OF.fullmatch(text):
                subject = (found[1] or found[2] or "").strip(" :-")
                if not incomplete:
                    plainly = (
                        not subject or subject in filled(before) or bool(re.match("(?i)sub.?total", text))
                    )
                    return "total" in text.casefold() and plainly
                return "sub" in text.casefold() or all(w in known or w.isdigit() for w in words_in(subject))
        return False

    def is_foot(self, cells: Sequence[str], apart: bool) -> bool:
        """`apart` says that a blank row comes shortly before it."""
        first, *others = filled(cells)
        remark = not others and (_REMARK.search(first) or (apart and " " in first))
        signature = len(others) < 4 and _SIGNATURE.match(first)
        # Where a name alone is a whole record, only words that no name has can tell.
        if len(self.needed) == 1 and len(others) < 4 and _PLAINLY_NO_NAME.search(first):
            return not any(re.fullmatch(r"[\d.,]+", text) for text in others) or bool(signature)
        if self.is_incomplete(cells):
            return bool(remark or signature or _TOTAL.fullmatch(first))
        return bool(_TOTAL.fullmatch(first)) and first in filled(cells[index] for index in self.read)
