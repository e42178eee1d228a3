"""One module for each process, and what several of them share."""
