"""What the advisor wants kept. It only lists the entries; the store writes them."""

from dataclasses import dataclass, field
from typing import Any


@dataclass
class Journal:
    facts: dict[tuple[str, str], Any] = field(default_factory=dict)
    """The newest value of each kind and key, as JSON data or its bytes. None removes it."""
    tests: list[dict[str, Any]] = field(default_factory=list)
    audit: list[tuple[float, str, Any]] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.facts or self.tests or self.audit)

    def extend(self, later: "Journal") -> None:
        self.facts |= later.facts
        self.tests += later.tests
        self.audit += later.audit

    def take(self) -> "Journal":
        taken = Journal(self.facts, self.tests, self.audit)
        self.facts, self.tests, self.audit = {}, [], []
        return taken

    def of_kind(self, kind: str) -> dict[str, Any]:
        return {key: value for (its_kind, key), value in self.facts.items() if its_kind == kind}
