"""One module a command. Each offers `command`, and imports anything slow only when it runs."""
