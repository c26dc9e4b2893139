"""Zip, tar and gzip, nested in any order."""
