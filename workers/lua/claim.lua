#!lua flags=allow-oom
-- Take the job whose turn it is, under a lease. Returns what is needed to run it.

local holder, lease_ms = unpack(ARGV)
local id = redis.call('ZPOPMIN', QUEUE)[1]
-- A record that was removed by hand must not block the jobs behind it.
while id and redis.call('EXISTS', job_key(id)) == 0 do id = redis.call('ZPOPMIN', QUEUE)[1] end
if not id then return false end

local key = job_key(id)
set_status(id, 'running')
redis.call('HSET', key, 'holder', holder, 'started_at', NOW)
redis.call('HINCRBY', key, 'attempts', 1)
redis.call('ZADD', LEASES, NOW + lease_ms, id)
return fields(key, {
  'format', 'id', 'request_id', 'attempts', 'created_at', 'started_at', 'spec', 'arrays',
})
