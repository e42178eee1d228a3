"""Trends from counts and deaths (Eberhardt and others 1986; Dennis and others 1991)."""
