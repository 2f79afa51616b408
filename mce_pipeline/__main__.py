"""`python -m mce_pipeline` is the `mce` command."""

from mce_pipeline.cli.main import main

if __name__ == "__main__":
    main(prog_name="mce")
