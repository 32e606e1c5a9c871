#!lua flags=allow-oom
-- Take webhook calls that are due. Each falls due again after the lease, should its sender die.

local limit, lease_ms = unpack(ARGV)
local calls = {}
for _, name in ipairs(due(WEBHOOKS, limit)) do
  local kind, id = string.match(name, '(%a+):(.+)')
  local url = redis.call('HGET', PREFIX .. name, 'webhook_url')
  if url then
    redis.call('ZADD', WEBHOOKS, NOW + lease_ms, name)
    local attempt = redis.call('HINCRBY', PREFIX .. name, 'webhook_attempts', 1)
    table.insert(calls, { kind, url, attempt, views[kind](id, false) })
  else
    redis.call('ZREM', WEBHOOKS, name)
  end
end
return calls
