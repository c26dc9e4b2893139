"""Every way in: HTTP routes, the command line and the launcher."""
