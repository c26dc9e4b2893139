"""The job types. Routes, the OpenAPI document and the command line all follow from this registry."""

from jishindo.processes import (
    green_function_fit,
    green_synthesis,
    hazard_grid,
    record_analysis,
    shaking_map,
    site_estimate,
    site_model_fit,
    station_terms_fit,
    wave_library,
    wave_model_fit,
    wave_prediction,
    wave_simulation,
)

PROCESSES = {
    process.id: process
    for process in (
        shaking_map.PROCESS,
        site_estimate.PROCESS,
        record_analysis.PROCESS,
        station_terms_fit.PROCESS,
        site_model_fit.PROCESS,
        wave_simulation.PROCESS,
        wave_model_fit.PROCESS,
        hazard_grid.PROCESS,
        wave_library.PROCESS,
        wave_prediction.PROCESS,
        green_function_fit.PROCESS,
        green_synthesis.PROCESS,
    )
}
