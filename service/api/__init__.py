"""The HTTP service: one module for each resource, and what they share."""
