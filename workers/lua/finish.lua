#!lua flags=allow-oom
-- Store a job's result or error, if the worker still holds its lease. Given the length of a lease,
-- claim the next job too: one round trip and one disk write for each job, not two.

local holder, id, status, field, value = unpack(ARGV)
local compute, compute_bucket, wait, wait_bucket, next_lease_ms = unpack(ARGV, 6)
local held = holds(holder, id)
if held then
  redis.call('HSET', job_key(id), 'compute_seconds', compute)
  conclude(id, status, field, value)
  redis.call('HINCRBYFLOAT', TOTALS, 'compute:sum', compute)
  redis.call('HINCRBYFLOAT', TOTALS, 'wait:sum', wait)
  count('compute:' .. compute_bucket)
  count('wait:' .. wait_bucket)
end
return { held, next_lease_ms ~= '0' and claim(holder, next_lease_ms) }
