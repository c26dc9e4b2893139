"""Japan's municipalities, and which one a station is in."""
