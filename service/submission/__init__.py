"""From a request to a stored job. The API and the scheduler both come this way."""
