#!lua flags=no-writes
-- The state of the whole service, as a flat list of names and numbers.

local totals = redis.call('HGETALL', TOTALS)
local workers, slots = live_workers()
for name, value in pairs({
  workers = #workers,
  slots = slots,
  queued = redis.call('ZCARD', QUEUE),
  running = redis.call('ZCARD', LEASES),
  webhooks_pending = redis.call('ZCARD', WEBHOOKS),
}) do
  table.insert(totals, name)
  table.insert(totals, value)
end
return totals
