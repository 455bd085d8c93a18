"""A job for the worker pool, in a module that a spawned process can import."""

import os
import time


def whose(block, number, fails=False):
    time.sleep(0.002)
    if fails:
        raise ArithmeticError("a fault of the job's own")
    return number, len(block.wells), os.getpid()
