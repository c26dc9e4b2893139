"""The service's list of earthquakes, which it draws from the shaking-map jobs, and the watchers that feed it."""
