"""Internal. A seeded, made-up market of Singapore's shape."""
