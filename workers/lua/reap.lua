#!lua flags=allow-oom
-- Requeue the jobs whose lease ran out, or fail them at the attempt cap. Returns the ids of both.

local max_attempts, problem, limit = unpack(ARGV)
local requeued, failed = {}, {}
for _, id in ipairs(due(LEASES, limit)) do
  if redis.call('EXISTS', job_key(id)) == 0 then
    redis.call('ZREM', LEASES, id)
  elseif redis.call('HINCRBY', job_key(id), 'losses', 1) < tonumber(max_attempts) then
    requeue(id)
    count('retries')
    table.insert(requeued, id)
  else
    conclude(id, 'failed', 'error', problem)
    table.insert(failed, id)
  end
end
return { requeued, failed }
