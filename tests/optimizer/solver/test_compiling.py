import os
import subprocess
import sys

SCRIPT = """
from gaslift.optimizer.solver.compiling import entry_point

def take(arguments):
    return arguments[0] + 1

print(entry_point(take, (1,))((41,)))
"""


def test_a_damaged_or_unusable_cache_only_costs_a_compilation(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)

    def warns():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        done = subprocess.run([sys.executable, tmp_path / "script.py"], env=environment, capture_output=True)
        assert done.stdout.strip() == b"42", done.stderr
        return b"compiled again" in done.stderr

    assert not warns()
    files = list(tmp_path.glob("cache/*/*.nb[ic]"))
    for file in files:
        os.truncate(file, file.stat().st_size // 2)
    assert len(files) == 2 and warns() and not warns()
    for file in files:
        file.unlink()
        file.mkdir()
    assert warns()
