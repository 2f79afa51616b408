"""More than one machine: writing the configuration, the Celery worker, and checking that all agree."""
