#!lua flags=allow-oom
-- Store a job's result or error, if the worker still holds its lease.

local holder, id, status, field, value, compute, compute_bucket, wait, wait_bucket = unpack(ARGV)
if not holds(holder, id) then return false end
redis.call('HSET', job_key(id), 'compute_seconds', compute)
conclude(id, status, field, value)
redis.call('HINCRBYFLOAT', TOTALS, 'compute:sum', compute)
redis.call('HINCRBYFLOAT', TOTALS, 'wait:sum', wait)
count('compute:' .. compute_bucket)
count('wait:' .. wait_bucket)
return true
