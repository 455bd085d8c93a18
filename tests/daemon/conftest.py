import pytest

from gaslift.daemon import Settings
from support.disk import Disk
from support.pad import Bench, pad_field


@pytest.fixture
def disk(tmp_path, monkeypatch):
    return Disk(tmp_path, monkeypatch)


@pytest.fixture
def restart(disk):
    """Gives a new bench on what another has stored so far, as after a crash."""

    def restarted(bench, field=None, **settings):
        fresh = Bench.__new__(Bench)
        fresh.advisor = disk.restart(
            bench.wait(0).advisor, field or pad_field(), Settings.model_validate(settings)
        )
        fresh.solver, fresh.now, fresh.seen = bench.solver, bench.now, []
        return fresh

    return restarted
