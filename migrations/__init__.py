"""Alembic migrations. They ship in the wheel; `wildcast migrate` applies them."""
