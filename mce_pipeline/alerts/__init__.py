"""Internal. What is said to operators, and how it reaches them."""
