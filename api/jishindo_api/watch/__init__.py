"""`jishindo watch`: a client of the service, which follows sources of reports and has each earthquake mapped."""
