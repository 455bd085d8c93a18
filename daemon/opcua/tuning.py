"""The numbers that decide how the daemon treats OPC UA. Times are in seconds."""

ANSWER_WITHIN = 10.0
"""For any request. A server that is slower is taken as lost."""
RETRY = 2.0
"""Before connecting again. A session costs a server more than a TCP connection costs a broker."""
RETRY_NODES = 30.0
"""Between tries of nodes that the server refused. One that is still starting may lack them."""
NODES_AT_ONCE = 500
"""In one request, unless the server allows fewer."""
LOOK_EVERY = 1.0
"""Between looks at the server and its subscriptions."""
KEEP_ALIVE = 1.0
"""A server is asked to say this often that a subscription has nothing new, or at each interval if that is longer."""
OVERDUE = 4.0
"""Past a keep-alive's time. Then the subscription is taken as lost."""
QUEUE = 4
"""Changes that the server keeps for a node between two reports, so that a trip and its recovery both arrive."""
OLDEST_CHANGE = 60.0
"""A change whose source time is further than this from the server's is dated as it arrives: a clock is wrong."""
POLL = 0.2
"""Between looks at the advice."""
