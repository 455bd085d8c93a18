"""The numbers that decide how edge nodes are read, in seconds."""

REORDER_WINDOW = 2.0
"""For a message that a later one has overtaken. A clustered broker swaps messages by milliseconds."""
REBIRTH_EVERY = 5.0
"""At most, since a birth can be large and a node's link slow."""
CLOCK_ERROR = 120.0
"""A node's clock that is further off than this is logged. A slow link delays a message by less."""
