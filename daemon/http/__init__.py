"""The read-only HTTP server: health, metrics and the status page."""
