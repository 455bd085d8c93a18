"""What outlives the process: typed records, and the database that holds them."""
