"""The daemon's own way of failing."""


class StartError(Exception):
    """The daemon cannot start, for a reason that is not in its files: a port or the state is in use, say."""
