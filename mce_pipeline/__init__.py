"""An open market clearing engine for Singapore's wholesale electricity market."""
