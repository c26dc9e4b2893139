"""The job types. Routes, the OpenAPI document and the command line all follow from this registry."""

from jishindo.processes import site_estimate

PROCESSES = {process.id: process for process in (site_estimate.PROCESS,)}
