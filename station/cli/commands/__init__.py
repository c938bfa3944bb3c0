"""Commands. Each module has a `register(app)` and imports its work lazily."""
