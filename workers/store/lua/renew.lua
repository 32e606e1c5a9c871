#!lua flags=allow-oom,no-cluster
-- Extend a lease and note the progress. False if the job was cancelled or given to another.

local holder, id, lease_ms, progress = unpack(ARGV)
if not holds(holder, id) then return false end
redis.call('ZADD', LEASES, NOW + lease_ms, id)
redis.call('HSET', JOB .. id, 'progress', progress)
return true
