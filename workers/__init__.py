"""The life of a job: its record in Redis, the Celery tasks, recovery and webhooks."""
