#!lua flags=allow-oom
-- Store the outcomes of reserved jobs, give back those not reached, and reserve some more: one
-- write to disk for them all. A reserved job has a lease but still counts as queued, so nothing
-- shows if it is given back.
-- ARGV: the holder, the length of the lease, how many to reserve; then the outcomes, each as the
-- time at which it was started and the arguments of `record`.
-- Returns the ids that were stored, the time, and the reserved jobs.

local holder, lease_ms, wanted = unpack(ARGV, 1, 3)
local WIDTH = 9
-- Larger inputs than this are not quick.
local MOST_BYTES = 200000

local stored = {}
for first = 4, #ARGV, WIDTH do
  local started_at, id = ARGV[first], ARGV[first + 1]
  if holds(holder, id) then
    start(id, started_at)
    record(unpack(ARGV, first + 1, first + WIDTH - 1))
    table.insert(stored, id)
  end
end
for _, id in ipairs(held_by(holder)) do requeue(id) end

local reserved = {}
while #reserved < tonumber(wanted) do
  local id = redis.call('ZRANGE', QUEUE, 0, 0)[1]
  if not id then break end
  local batch, alone, bytes =
    unpack(redis.call('HMGET', job_key(id), 'batch_id', 'alone', 'input_bytes'))
  if not batch or alone or tonumber(bytes) > MOST_BYTES then break end
  redis.call('ZREM', QUEUE, id)
  table.insert(reserved, lease(id, holder, lease_ms))
end
return { stored, NOW, reserved }
