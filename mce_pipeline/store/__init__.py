"""Internal. Immutable revisions, their publication, and the views over them."""
