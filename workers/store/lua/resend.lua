#!lua flags=allow-oom,no-cluster
-- Give new places to the jobs that wait although their messages are gone. Returns { id, place }s.
-- ARGV: how many at most for each queue; then for each queue the last place that it has passed.

local lost = {}
for queue = 0, QUEUES - 1 do
  tidy(queue)
  local passed = redis.call('ZRANGE', WAITING, queue * QUEUE_SPAN, ARGV[queue + 2],
    'BYSCORE', 'LIMIT', 0, ARGV[1])
  for _, id in ipairs(passed) do
    local status = get(JOB .. id, 'status')
    redis.call('ZREM', WAITING, id)
    if status == 'queued' then table.insert(lost, { id, line_up(id, queue) }) end
    if not status then write_off(id, 'queued') end
  end
end
return lost
