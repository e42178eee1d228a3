"""SQL tables and the queries on them. Functions take a connection and never commit."""
