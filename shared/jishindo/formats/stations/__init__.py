"""Tables of intensity by station, JMA's bulletin, and station directories."""
