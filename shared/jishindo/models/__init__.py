"""One module for each published method, named after its authors."""
