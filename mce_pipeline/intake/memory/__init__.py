"""A day whose tables are replaced by data frames, and checked again only where they have changed."""
