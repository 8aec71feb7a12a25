"""The REST API, the pages and the database."""
