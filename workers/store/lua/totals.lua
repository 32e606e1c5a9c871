#!lua flags=no-writes
-- The state of the whole service, as a flat list of names and numbers.

local totals = redis.call('HGETALL', TOTALS)
local workers, slots = live_workers()
local reserved = 0
for _, id in ipairs(redis.call('ZRANGE', LEASES, 0, -1)) do
  if redis.call('HGET', job_key(id), 'status') == 'queued' then reserved = reserved + 1 end
end
for name, value in pairs({
  workers = #workers,
  slots = slots,
  queued = redis.call('ZCARD', QUEUE) + reserved,
  running = redis.call('ZCARD', LEASES) - reserved,
  webhooks_pending = redis.call('ZCARD', WEBHOOKS),
}) do
  table.insert(totals, name)
  table.insert(totals, value)
end
return totals
