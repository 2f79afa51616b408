"""Runs a trading day: its stages, and the lock, draft, publication and re-pricing around them. No Dagster."""
