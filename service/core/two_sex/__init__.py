"""The two-sex harvest models of Gould (2009)."""
