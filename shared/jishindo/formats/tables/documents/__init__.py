"""Workbooks and web pages, read cell by cell.

Libraries that load a sheet fill the whole rectangle round its cells, so one far cell in a 5 kB file costs
gigabytes, and they don't tell which cells are struck out.
"""
