"""What the advisor wants kept. It only lists the entries; the database writes them."""

from dataclasses import dataclass, field
from typing import Any

from .records import Fact, KnownTest, Record


@dataclass
class Journal:
    facts: dict[tuple[str, str], Any] = field(default_factory=dict)
    tests: list[KnownTest] = field(default_factory=list)
    audit: list[tuple[float, str, Any]] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.facts or self.tests or self.audit)

    def put(self, fact: Fact[Record], record: Record | None, key: str = "") -> None:
        """None removes the fact."""
        self.facts[fact.kind, key] = record

    def one(self, fact: Fact[Record]) -> Record | None:
        return self.facts.get((fact.kind, ""))

    def each(self, fact: Fact[Record]) -> dict[str, Record]:
        return {key: record for (kind, key), record in self.facts.items() if kind == fact.kind}

    def extend(self, later: "Journal") -> None:
        self.facts |= later.facts
        self.tests += later.tests
        self.audit += later.audit

    def take(self) -> "Journal":
        taken = Journal(self.facts, self.tests, self.audit)
        self.facts, self.tests, self.audit = {}, [], []
        return taken
