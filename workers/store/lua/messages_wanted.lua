#!lua flags=no-writes
-- How many Celery messages are missing: one per waiting job, but no more than can run at once.
-- ARGV: the list that holds Celery's messages.

local _, slots = live_workers()
return math.min(redis.call('ZCARD', QUEUE), math.max(slots, 1)) - redis.call('LLEN', ARGV[1])
