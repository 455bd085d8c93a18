"""Which of an export's readings are marked as good."""

import logging
import re
from collections.abc import Callable, Sequence

from ...daemon.inputs.quality import code_of, is_good, zero_means_good
from ...optimizer import InputError
from ...optimizer.files.table import Table
from .roles import STATUS, TRUE_IF_BAD, TRUE_IF_GOOD, owner_in

log = logging.getLogger(__name__)


def quality_rule(table: Table, column: int, good: Sequence[object]) -> Callable[[str], bool]:
    """Whether a cell of this column says good. An empty one does."""
    header, marks = table.header[column], set(table.texts(column)) - {""}
    if owner_in(header, (*TRUE_IF_GOOD, *TRUE_IF_BAD)) is not None:
        wanted = owner_in(header, TRUE_IF_GOOD) is not None
        return lambda mark: not mark or (code_of(mark) not in (None, 0) or is_good(mark)) == wanted
    codes = {code for mark in marks if (code := code_of(mark)) is not None}
    zero, shown = zero_means_good(codes), ", ".join(sorted(marks)[:8])[:100]
    if not good and zero is None:
        raise InputError(
            f"{table.source}: {header}: of the quality codes {shown}, it is open which are good; give --good"
        )
    kept = {mark for mark in marks if is_good(mark, good, bool(zero))}
    if (
        not (good or kept or codes)
        and owner_in(header, STATUS) is not None
        and not re.search("bad|fail|uncertain", shown, re.I)
    ):
        log.warning(
            "%s: %s holds no quality (%s), and is not used; if it does, give --good",
            table.source,
            header,
            shown,
        )
        return lambda _: True
    if not good and codes == {0}:
        log.warning("%s: %s is always 0, which is taken as good, as in OPC UA and PI", table.source, header)
    return lambda mark: not mark or mark in kept
