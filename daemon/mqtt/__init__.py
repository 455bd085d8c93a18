"""The broker's side: the client, the standing link, its queues, the embedded broker and Sparkplug."""
