#!lua flags=allow-oom,no-cluster
-- Take over up to ARGV[1] of the waiting jobs and webhook calls that format 1 kept elsewhere. The
-- sweep then finds these jobs without messages, and the leases of its other jobs run out.

local jobs = redis.call('ZPOPMIN', PREFIX .. 'queue', ARGV[1])
for at = 1, #jobs, 2 do
  local owner, batch = get(JOB .. jobs[at], 'owner', 'batch_id')
  if owner then line_up(jobs[at], choose_queue(owner, batch)) end
end
local calls = redis.call('ZPOPMIN', PREFIX .. 'webhooks', ARGV[1])
for at = 1, #calls, 2 do
  local owner = get(PREFIX .. calls[at], 'owner')
  if owner then call_at(calls[at + 1], owner, calls[at]) end
end
redis.call('UNLINK', PREFIX .. 'messages')
