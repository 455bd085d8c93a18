"""Reading our own advice back, which shows what an MQTT 3.1.1 broker has dropped in silence."""

from ..inputs.topics import Topics
from ..outgoing import Publication
from .connection import Incoming


class Echoes:
    """Our own advice, as the broker passes it back."""

    def __init__(self, topics: Topics) -> None:
        self._topics = topics
        self.filters = [topics.make("plan"), f"{topics.make('setpoint')}/#"]
        """The status is always read, to watch the intake."""
        self.awaited: dict[str, Publication] = {}
        self._readable: set[str] = set()

    def _kind(self, topic: str) -> str:
        return topic[len(self._topics.root) + 1 :].partition("/")[0]

    def expect(self, each: Publication) -> None:
        if self._topics.is_advice(each.topic) and each.payload:
            self.awaited[each.topic] = each
        elif self.awaited:
            self.awaited.pop(each.topic, None)

    def heard(self, incoming: Incoming) -> bool:
        self._readable.add(self._kind(incoming.topic))
        awaited = self.awaited.get(incoming.topic)
        return bool(awaited and awaited.payload == incoming.payload and self.awaited.pop(incoming.topic))

    def missing(self, sent: dict[str, Publication]) -> list[Publication]:
        """Silence says nothing where the ACL lets us write but not read. Reading our status shows that it does not."""
        silent = [self.awaited.pop(topic) for topic, each in sent.items() if self.awaited.get(topic) is each]
        return [each for each in silent if self._readable & {"status", self._kind(each.topic)}]
