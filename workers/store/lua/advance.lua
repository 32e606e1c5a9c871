#!lua flags=allow-oom,no-cluster
-- Store a worker's outcomes, and take or renew the lease on the job that it is computing, in one
-- write to disk. Returns the ids of those jobs that were the worker's. Safe to repeat.
-- ARGV: the holder and the length of a lease; then for each job its id, when it was started, its
-- progress, and its outcome as JSON, which is followed by the result or error itself.

local holder, lease_ms = unpack(ARGV)
local held = {}
for first = 3, #ARGV, 5 do
  local id, started_at, progress, outcome, value = unpack(ARGV, first, first + 4)
  if get(JOB .. id, 'status') == 'queued' then
    set_status(id, 'running', 'holder', holder, 'started_at', started_at)
    redis.call('HINCRBY', JOB .. id, 'attempts', 1)
  end
  if holds(holder, id) then
    table.insert(held, id)
    redis.call('HSET', JOB .. id, 'progress', progress)
    if outcome == '' then
      redis.call('ZADD', LEASES, NOW + lease_ms, id)
    else
      outcome = cjson.decode(outcome)
      conclude(id, outcome.status, outcome.field, value, 'compute_seconds', outcome.seconds)
      for name, amount in pairs(outcome.totals) do
        redis.call('HINCRBYFLOAT', TOTALS, name, amount)
      end
    end
  end
end
return held
