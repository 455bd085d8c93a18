"""The long-running advisor: messages in, plant state, drift, advice out."""
