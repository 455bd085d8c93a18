"""The numbers that decide how the daemon treats a broker. Times are in seconds."""

# Connecting

CONNECT_WITHIN = 10.0
"""For a broker's answer to CONNECT. Later answers may queue behind data, and get two keepalives."""
FIRST_RETRY, LAST_RETRY = 0.25, 4.0
"""The wait before connecting again doubles between these. A restarted broker is found soon, a dead one spared."""
GOODBYE_WITHIN = 5.0
"""For saying `offline` at a stop: half of the ten seconds that Docker allows."""
FILTERS_AT_ONCE = 8
"""In one SUBSCRIBE. AWS IoT refuses more."""
RETRY_REFUSED = 10.0
"""Between tries of a refused subscription or publication, so that a mended ACL is noticed soon."""
READING_SLICE = 0.03
"""Of reading packets, before the event loop's other work gets a turn."""

# Publishing

FIRST_WINDOW, LARGEST_WINDOW = 10, 1_000
"""Messages in flight. The first is below any usual broker's limit, and the last fills a fast link."""
WINDOW_TIME = 1.0
"""The window is sized to cross the link in about this long, so that urgent advice waits no longer."""
SLOW_LINK = 2.0
"""A link on which one message takes longer than this has no room for reading the advice back."""
LARGE = 1_024
"""Bytes. A larger message goes alone, so that if the broker hangs up on it, the cause is plain."""
RETRY_FATAL = (60.0, 600.0, 3_600.0)
"""Between tries of a message on which the broker hangs up. Each try costs a connection."""
ECHO_WITHIN = 2.0
"""For a broker to pass our own message back, after it has acknowledged it."""
PLAN_FIRST_FOR = 10.0
"""A new plan goes ahead of waiting setpoints until one has waited this long, so that plans cannot starve them."""
LATE = 30.0
"""A setpoint that has waited this long makes the status degraded. 10,000 take under ten seconds."""
REPEAT_STATUS = 10.0
"""Its coming back shows that messages reach us. On a broker that retains nothing, it also tells new subscribers."""
STALLED_AFTER = 5.0
"""From a status that the broker has taken, without any message at QoS 1. A busy broker needs far less."""
RECONNECT_STALLED = 60.0
"""Between new connections for a stall that lasts. Each shows as `offline` for a moment."""

# Queues

MOST_READINGS = 50_000
"""Waiting, before they shrink to each source's newest: about five seconds of the largest field."""
MOST_DURABLE = 10_000
"""Tests, overrides, prices and limits waiting, before the daemon stops reading from the broker."""
MOST_NOTES = 2_000
"""Verdicts and rejections waiting for a broker that is away. Later ones are only counted."""

POLL = 0.2
"""Between looks at timers and at the advice."""
PLAN_HEAD_START = 0.3  # s; after a trip the solve waits no longer than this for the ready plan to leave
