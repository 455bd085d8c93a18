"""From bytes to typed messages: topics, payloads and the plant's own tags."""
