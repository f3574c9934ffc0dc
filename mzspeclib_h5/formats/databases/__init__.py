"""The libraries that are SQLite databases: blib, dlib and elib, and PQP."""
