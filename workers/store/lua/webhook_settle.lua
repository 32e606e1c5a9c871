#!lua flags=allow-oom
-- Note how a webhook call went: 'delivered', 'abandoned', or 'retried' after a delay.

local name, outcome, delay_ms = unpack(ARGV)
if outcome == 'retried' then
  redis.call('ZADD', WEBHOOKS, 'XX', NOW + delay_ms, name)
else
  redis.call('ZREM', WEBHOOKS, name)
end
count('webhooks:' .. outcome)
