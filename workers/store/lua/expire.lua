#!lua flags=allow-oom,no-cluster
-- Erase what has been kept long enough. Only what has ended has an expiry time.

local budget = tonumber(ARGV[1])
redis.call('ZREMRANGEBYSCORE', WORKERS, '-inf', NOW)
for _, name in ipairs(due(EXPIRY, budget)) do
  local kind, id = string.match(name, '(%a+):(.+)')
  budget = budget - 1 - redis.call('ZCARD', members(id))
  erase(kind, id)
  if budget <= 0 then break end
end
