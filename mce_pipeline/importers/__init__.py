"""Internal. Market folders made from other formats."""
