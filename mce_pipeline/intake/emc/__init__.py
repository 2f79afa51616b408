"""The files that the Energy Market Company publishes, read as they are downloaded."""
