"""A state database for advisors on plant time, which by themselves store nothing."""

from contextlib import closing

from gaslift.daemon import Advisor
from gaslift.daemon.config import RetentionConfig
from gaslift.daemon.storage.database import Store
from gaslift.daemon.storage.journal import Journal


class Disk:
    """It keeps all that any advisor's journal gives up while `monkeypatch` lasts."""

    def __init__(self, folder, monkeypatch):
        self.path, self._kept, self._take = folder / "state.db", Journal(), Journal.take
        monkeypatch.setattr(Journal, "take", lambda journal: self._kept.extend(self._take(journal)))

    def restart(self, advisor, field, settings):
        """A new advisor on what the other has stored so far, as after a crash."""
        advisor._core.journal.take()
        with closing(Store(self.path, field, RetentionConfig())) as store:
            store.write(self._take(self._kept), advisor.snapshot.time)
            fresh = Advisor(field, settings)
            fresh._core.restore(store.load())
        return fresh
