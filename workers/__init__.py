"""The processes that work behind the API."""
