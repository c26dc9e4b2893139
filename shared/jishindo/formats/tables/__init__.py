"""Tables as people save them, in, and tables for spreadsheets and maps, out."""
