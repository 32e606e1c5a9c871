#!lua flags=no-writes
-- A page of an owner's jobs, newest first, and the cursor of the next page if there is one.

local owner, status, cursor, limit = unpack(ARGV)
local found = redis.call('ZRANGE', index_key(owner, status), '(' .. cursor, '-inf',
  'BYSCORE', 'REV', 'LIMIT', 0, limit + 1)
local jobs = {}
for index = 1, math.min(#found, limit) do jobs[index] = job_view(found[index], false) end
return { jobs, #found > #jobs and redis.call('HGET', job_key(found[#jobs]), 'serial') }
