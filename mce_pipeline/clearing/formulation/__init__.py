"""One module for each section of D.15 to D.21. `model.formulate` is the contents page."""
