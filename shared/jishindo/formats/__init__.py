"""Readers and writers. Bytes in, checked values out; a format is known by its content."""
