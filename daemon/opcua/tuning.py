"""The numbers that decide how the daemon treats OPC UA. Times are in seconds."""

ANSWER_WITHIN = 10.0
"""For any request. A server that is slower is taken as lost."""
RETRY = 2.0
"""Before connecting again. A session costs a server more than a TCP connection costs a broker."""
RETRY_NODES = 30.0
"""Between tries of nodes that the server refused. One that is still starting may lack them."""
NODES_AT_ONCE = 500
"""In one request, which is below the usual MaxMonitoredItemsPerCall of 1,000."""
QUEUE = 4
"""Changes that the server keeps for a node between two reports, so that a trip and its recovery both arrive."""
OLDEST_CHANGE = 60.0
"""A change whose source time is further than this from the server's is dated as it arrives: a clock is wrong."""
POLL = 0.2
"""Between looks at the advice."""
