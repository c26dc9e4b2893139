"""The Celery worker: runs steps, keeps their leases alive, and recovers lost work."""
