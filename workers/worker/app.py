"""For Celery's own tools: celery -A workers.worker.app inspect active"""

from workers.settings import ENV_PREFIX, Settings
from workers.store.broker import create_celery

_url = Settings().redis_url
if not _url:
    raise SystemExit(f"Set {ENV_PREFIX}REDIS_URL. Under `serve` it is unix://DATA_DIR/redis.sock.")
app = create_celery(_url)
