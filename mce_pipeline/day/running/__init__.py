"""How a day is run into a store, alone or with others."""
