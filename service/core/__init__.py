"""The science: one folder per model family. Nothing here knows HTTP, SQL or Celery."""
