"""Telling decline from stability by the sex and age of the harvest (Harris 1984)."""
