#!lua flags=allow-oom,no-cluster
-- Take webhook calls that are due. Each falls due again after the lease, should its sender die.
-- ARGV: the lease, the most calls at once for an owner, and as JSON those that each has under way.

local lease_ms, most, under_way = ARGV[1], ARGV[2], cjson.decode(ARGV[3])
local calls = {}
for _, owner in ipairs(redis.call('SMEMBERS', CALLERS)) do
  for _, name in ipairs(due(WEBHOOKS .. owner, most - (under_way[owner] or 0))) do
    local url = get(PREFIX .. name, 'webhook_url')
    if url then
      call_at(NOW + lease_ms, owner, name)
      local attempt = redis.call('HINCRBY', PREFIX .. name, 'webhook_attempts', 1)
      table.insert(calls, { owner, name, url, attempt })
    else
      redis.call('ZREM', WEBHOOKS .. owner, name)
    end
  end
  if redis.call('EXISTS', WEBHOOKS .. owner) == 0 then redis.call('SREM', CALLERS, owner) end
end
return calls
