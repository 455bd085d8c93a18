"""OPC UA: reading the plant's server, and serving the advice from our own. It needs the `opcua` extra."""
