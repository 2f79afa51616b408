"""What-if: a small file of changes, laid over the inputs in force."""

SCENARIO_FILE = "scenario.toml"  # its name among a revision's raw files
