"""Finding the files that a path or URL names, and getting at their bytes."""
