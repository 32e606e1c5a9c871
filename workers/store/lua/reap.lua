#!lua flags=allow-oom,no-cluster
-- Requeue the jobs whose lease ran out, or fail them at the attempt cap. Returns the ids of both.

local max_attempts, problem, limit = unpack(ARGV)
local requeued, failed = {}, {}
for _, id in ipairs(due(LEASES, limit)) do
  local status = get(JOB .. id, 'status')
  if not status then
    write_off(id, 'running')
  -- Format 1 also leased jobs that had not started. They are not blamed.
  elseif status == 'queued' or redis.call('HINCRBY', JOB .. id, 'losses', 1) < max_attempts + 0 then
    requeue(id)
    table.insert(requeued, id)
  else
    conclude(id, 'failed', 'error', problem)
    table.insert(failed, id)
  end
end
return { requeued, failed }
