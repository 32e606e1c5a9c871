#!lua flags=allow-oom
-- Requeue the jobs whose lease ran out, or fail them at the attempt cap. Returns the ids of both.

local max_attempts, problem, limit = unpack(ARGV)
local requeued, failed = {}, {}
for _, id in ipairs(due(LEASES, limit)) do
  if redis.call('EXISTS', job_key(id)) == 0 then
    redis.call('ZREM', LEASES, id)
  elseif redis.call('HGET', job_key(id), 'status') == 'queued'
    or redis.call('HINCRBY', job_key(id), 'losses', 1) < tonumber(max_attempts) then
    -- Any of a process's reserved jobs may have killed it. None is blamed, but from now on each
    -- runs alone, where its attempts count.
    redis.call('HSET', job_key(id), 'alone', 1)
    requeue(id)
    count('retries')
    table.insert(requeued, id)
  else
    conclude(id, 'failed', 'error', problem)
    table.insert(failed, id)
  end
end
return { requeued, failed }
