"""The `gaslift` command: parse, call, print."""
