"""Job records in Redis, and files in the data folder."""
