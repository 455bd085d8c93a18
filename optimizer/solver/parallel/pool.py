"""A process pool in which the caller works too, and never waits on a full pipe.

A job here can take as little as 0.2 ms. `concurrent.futures` passes each through two threads of the caller, and
cannot take back a queued job; on two cores that cost a third of the gain. So each process has a socket of its
own, which the caller serves between its own jobs.
"""

import multiprocessing
import pickle
import select
import signal
import socket
import struct
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import count
from typing import Any
from weakref import WeakKeyDictionary

from .. import tuning
from ..hulls.entry import hull_kernel
from ..kernel.entry import kernel

Block = Any
"""A network's block or a cluster. A process keeps it for as long as the caller does."""

Job = tuple[Any, ...]
"""A block, then the function's other arguments."""

Chore = Callable[[Callable[[], None]], None]
"""Work of the caller's own. It is given a function to call every millisecond or so, which feeds the workers."""

_LENGTH = struct.Struct("Q")
_FIRST, _END, _BEGUN = range(3)
"""The shared serial numbers: the range of jobs that the caller still wants, and the last one begun."""

_keys = count()


def _frame(message: object) -> bytes:
    data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return _LENGTH.pack(len(data)) + data


def _serve(
    line: socket.socket, wanted: Any, blocks: dict[int, Block], inherited: list[socket.socket]
) -> None:
    """Run the jobs whose serial numbers are still in the `wanted` range, until the caller is gone."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for other in inherited:
        other.close()
    kernel()
    hull_kernel()
    # A job's own fault ends the process quietly. It recurs, with its traceback, when the caller runs the job.
    with suppress(Exception), line.makefile("rb") as stream:
        line.sendall(_frame({}))
        while head := stream.read(_LENGTH.size):
            function, dropped, added, jobs = pickle.loads(stream.read(*_LENGTH.unpack(head)))
            for key in dropped:
                del blocks[key]
            blocks |= added
            answers: dict[int, Any] = {}
            due = time.monotonic() + tuning.ANSWER_EVERY
            for serial, key, arguments in jobs:
                if answers and time.monotonic() > due:
                    line.sendall(_frame(answers))
                    answers, due = {}, time.monotonic() + tuning.ANSWER_EVERY
                if wanted[_FIRST] <= serial < wanted[_END]:
                    wanted[_BEGUN] = serial
                    answers[serial] = function(blocks[key], *arguments)
            line.sendall(_frame(answers))


class _Helper:
    """The caller's side of one process."""

    def __init__(self, context: Any, blocks: dict[int, Block], inherited: list[socket.socket] | None) -> None:
        self.line, theirs = socket.socketpair()
        self.wanted, self.held = context.RawArray("q", 3), set(blocks)
        self.ready = inherited is not None
        arguments = theirs, self.wanted, blocks, [] if inherited is None else [*inherited, self.line]
        self.process = context.Process(target=_serve, args=arguments, daemon=True)
        self.process.start()
        theirs.close()
        self.line.setblocking(False)
        self.queue: deque[tuple[int, int]] = deque()
        """Unanswered jobs, in order: the serial number, and the place among the caller's jobs."""
        self.serials = count()
        self.outbox, self._inbox = bytearray(), bytearray()

    def exchange(self, results: dict[int, Any]) -> None:
        with suppress(BlockingIOError):
            while self.outbox:
                del self.outbox[: self.line.send(self.outbox)]
        with suppress(BlockingIOError):
            while data := self.line.recv(1 << 16):
                self._inbox += data
            raise ConnectionError("a worker process ended")
        inbox, start = self._inbox, _LENGTH.size
        while len(inbox) >= start and len(inbox) >= (end := start + _LENGTH.unpack_from(inbox)[0]):
            answers = pickle.loads(inbox[start:end])
            del inbox[:end]
            self.ready = True
            while self.queue and self.queue[0][0] in answers:
                serial, place = self.queue.popleft()
                results[place] = answers[serial]

    @property
    def spare(self) -> int:
        """How many jobs the caller could take back. The first is left, so that a hung process shows."""
        return self.queue[-1][0] - max(self.queue[0][0], int(self.wanted[_BEGUN])) if self.queue else -1


class Pool:
    def __init__(self, helpers: int, blocks: Sequence[Block]) -> None:
        # A fork starts in milliseconds and already holds the blocks, but is safe only without other threads.
        fork = sys.platform == "linux" and threading.active_count() == 1
        context = multiprocessing.get_context("fork" if fork else "spawn")
        self._keys: WeakKeyDictionary[Block, int] = WeakKeyDictionary()
        self._helpers: list[_Helper] = []
        self._started = time.monotonic()
        known = {self._key(block): block for block in blocks if fork}
        try:
            for _ in range(helpers):
                lines = [helper.line for helper in self._helpers]
                self._helpers.append(_Helper(context, known, lines if fork else None))
        except OSError:
            self.close()
            raise

    def _key(self, block: Block) -> int:
        return self._keys.setdefault(block, next(_keys))

    def _send(self, helper: _Helper, function: Callable[..., Any], jobs: dict[int, Job]) -> None:
        dropped = helper.held.difference(self._keys.values())
        added, sent = {}, []
        for place, job in jobs.items():
            serial, key = next(helper.serials), self._key(job[0])
            if key not in helper.held:
                added[key] = job[0]
            helper.queue.append((serial, place))
            sent.append((serial, key, job[1:]))
        helper.held = helper.held - dropped | added.keys()
        helper.wanted[_END] = serial + 1
        helper.outbox += _frame((function, dropped, added, sent))

    def run(
        self,
        function: Callable[..., Any],
        jobs: Sequence[Job],
        results: dict[int, Any],
        patience: float,
        meanwhile: Chore | None,
    ) -> None:
        """Fill in `results` by each job's place. Raises `OSError` if a process is lost or hung."""
        helpers, waiting = self._helpers, deque(range(len(jobs)))
        for helper in helpers:
            if not helper.ready and time.monotonic() > self._started + tuning.START_LIMIT:
                raise TimeoutError("a worker process did not start")
            helper.queue.clear()
            helper.wanted[_FIRST] = next(helper.serials)

        def feed() -> None:
            for helper in helpers:
                helper.exchange(results)
                # A few jobs at first, so that it starts soon; then enough to outlast a long job of the caller's.
                share = (len(waiting) + len(helper.queue)) // (len(helpers) + 1) - len(helper.queue)
                if helper.ready and share > 0 and len(helper.queue) <= max(share, 2):
                    places = [waiting.popleft() for _ in range(min(share, 8 + 3 * len(helper.queue)))]
                    self._send(helper, function, {place: jobs[place] for place in places})
                    helper.exchange(results)

        if meanwhile:
            meanwhile(feed)
        while True:
            feed()
            busiest = max(helpers, key=lambda helper: (helper.spare, len(helper.queue)))
            if waiting:
                place = waiting.pop()
            elif busiest.spare > 0:
                busiest.wanted[_END], place = busiest.queue.pop()
            elif not busiest.queue:
                return
            else:
                self._await(busiest, function, jobs, results, patience)
                continue
            results[place] = function(*jobs[place])

    @staticmethod
    def _await(
        helper: _Helper,
        function: Callable[..., Any],
        jobs: Sequence[Job],
        results: dict[int, Any],
        patience: float,
    ) -> None:
        if not any(select.select([helper.line], [helper.line] if helper.outbox else [], [], patience)):
            # The job may just be long. Its process is hung only if it loses this race from far ahead.
            place = helper.queue[0][1]
            results[place] = function(*jobs[place])
            if not select.select([helper.line], [], [], 0)[0]:
                raise TimeoutError(f"a worker gave no answer for {patience:g} s")

    def close(self) -> None:
        for helper in self._helpers:
            helper.process.kill()
            helper.process.join()
            helper.line.close()
