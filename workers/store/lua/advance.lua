#!lua flags=allow-oom,no-cluster
-- Store a job's outcome if the worker still holds its lease, then start the first of some jobs
-- that still waits: one round trip and one disk write for each job. Safe to repeat.
-- ARGV: the holder, the length of a lease, the ids to try, the fields to return; then the outcome.

local holder, lease_ms, candidates, wanted, id, status, field, value, compute, compute_bucket,
  wait, wait_bucket = unpack(ARGV)
local held = id ~= nil and holds(holder, id)
if held then
  conclude(id, status, field, value, 'compute_seconds', compute)
  if status == 'succeeded' then redis.call('HSET', JOB .. id, 'progress', 1) end
  redis.call('HINCRBYFLOAT', TOTALS, 'compute:sum', compute)
  redis.call('HINCRBYFLOAT', TOTALS, 'wait:sum', wait)
  count('compute:' .. compute_bucket)
  count('wait:' .. wait_bucket)
end

for _, job in ipairs(cjson.decode(candidates)) do
  if get(JOB .. job, 'status') == 'queued' then
    set_status(job, 'running', 'holder', holder, 'started_at', NOW)
    redis.call('HINCRBY', JOB .. job, 'attempts', 1)
  end
  if holds(holder, job) then
    redis.call('ZADD', LEASES, NOW + lease_ms, job)
    return { held, { get(JOB .. job, unpack(cjson.decode(wanted))) } }
  end
end
return { held, false }
