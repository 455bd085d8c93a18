"""Eclipse decks: their keywords, their lift tables, and the wells and network that they describe."""
