"""A table and the roles of its columns in, a Sample out."""
