"""Sets of waves, and the tables that the wave jobs take."""
