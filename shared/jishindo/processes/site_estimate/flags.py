"""The pages' way to the flags' wording."""

from jishindo.processes.site_estimate.warnings import FLAGS, Flag

__all__ = ["FLAGS", "Flag"]
