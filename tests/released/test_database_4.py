"""A daemon goes on from the state database that d6e5352 wrote, which is version 4."""

import shutil
from contextlib import closing

from gaslift.daemon import load_config
from gaslift.daemon.storage.database import Store
from gaslift.optimizer import load_field
from support.restart import differences, pinned, plain
from support.second_release import GOLDEN, WAITING, outside, remembered, resumed
from support.services import wait_for


def test_every_stored_fact_is_read_whole(tmp_path):
    shutil.copytree(GOLDEN, tmp_path, dirs_exist_ok=True)
    config = load_config(tmp_path / "config.yaml")
    with closing(Store(config.state, load_field(config.field), config.retention)) as store:
        facts = {f"{kind} {key}": plain(its) for (kind, key), its in store.load().facts.items()}
    assert list(differences(pinned("d6e5352", "facts"), facts)) == []


def test_a_daemon_goes_on_from_it(tmp_path):
    with resumed(tmp_path) as running:
        daemon, watcher = running.daemon, running.watcher
        assert list(differences(pinned("d6e5352", "state"), remembered(running.first, daemon.snapshot))) == []
        assert any("new well renamed" in reason for reason in daemon.snapshot.reasons)

        watcher.send("test/resting", WAITING | {"time": WAITING["time"] + 86_400, "oil": 2_120})
        wait_for(lambda: len(daemon.snapshot.fits["resting"].verdicts) == 2, what="the test that waited")

        assert outside(running).breaks(pinned("d6e5352", "outside")) == []
        report = watcher.wait("probe/B")
        assert (report["home"], report["injection"]) == (65_000, 55_250)
