"""Starts, watches and stops the store, the API and the workers."""
