"""Measures of an accelerogram. Arrays in, arrays out."""
