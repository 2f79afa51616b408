"""What is not read: the text around a table, and its other columns. It may not change what the rows mean."""
