"""Earthquake catalogues, and the other tables that hazard takes."""
