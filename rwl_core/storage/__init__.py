"""The files that users keep: their schemas and migrations."""
