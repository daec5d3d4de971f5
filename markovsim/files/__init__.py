"""Reading text as people save it, reading diagram files, and writing files whole."""
