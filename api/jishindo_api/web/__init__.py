"""The web pages. Their scripts use the same routes as any other client."""
