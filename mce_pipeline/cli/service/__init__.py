"""What only `mce ui` needs: Dagster's servers, and the one port in front of them."""
