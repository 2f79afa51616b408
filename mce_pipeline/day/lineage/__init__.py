"""What each column holds, and which columns it comes from."""
