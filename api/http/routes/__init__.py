"""The routes under /api/v1. Each module has a `blueprint`."""
