"""The constraints of D.15 to D.21, as the rules print them with the switches fixed."""
