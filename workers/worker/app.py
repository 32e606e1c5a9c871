"""For Celery's own tools: celery -A workers.worker.app inspect active"""

from workers.settings import Settings
from workers.store.broker import create_celery

app = create_celery(Settings().redis_url)
