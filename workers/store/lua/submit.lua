#!lua
-- Store one job, or a batch, whole or not at all. Without allow-oom, a full Redis refuses the
-- script before it starts.
-- ARGV: a JSON header, then for each job: id, label, webhook URL, spec, arrays, bytes to reserve.
-- Label and URL are JSON text, or empty.

local header = cjson.decode(ARGV[1])
local WIDTH = 6
local total = (#ARGV - 1) / WIDTH
local is_batch = header.kind == 'batch'

local idempotency_key = header.idempotency_key
  and PREFIX .. 'idempotency:' .. header.owner .. ':' .. header.idempotency_key
if idempotency_key then
  local id, fingerprint = unpack(redis.call('HMGET', idempotency_key, 'id', 'fingerprint'))
  if id and fingerprint ~= header.fingerprint then return { 'key_reused' } end
  if id then return { 'accepted', views[header.kind](id, true) } end
end
if redis.call('ZCARD', QUEUE) + total > header.max_queued then return { 'queue_full' } end
if (redis.call('HGET', TOTALS, 'stored_bytes') or 0) + header.bytes > header.max_bytes then
  return { 'storage_full' }
end

local function create(key, id, label, webhook_url)
  redis.call('HSET', key, 'format', header.format, 'id', id, 'owner', header.owner,
    'created_at', NOW, 'request_id', header.request_id)
  if label ~= '' then redis.call('HSET', key, 'label', label) end
  if webhook_url ~= '' then redis.call('HSET', key, 'webhook_url', webhook_url) end
end

-- Serials order the listing. They follow the clock, so a cursor tells nothing of others' jobs.
local last_serial = tonumber(redis.call('HGET', TOTALS, 'serial') or 0)
local first_serial = math.max(last_serial + 1, NOW * 1000)
redis.call('HSET', TOTALS, 'serial', first_serial + total - 1)

-- Single jobs take negative turns, in order of arrival, and so go before every batch. A batch's
-- turns start at the front of the batch work, so that batches share the workers.
local first_turn = first_serial - 2 ^ 53
if is_batch then
  local front = redis.call('ZRANGE', QUEUE, 0, '+inf', 'BYSCORE', 'LIMIT', 0, 1, 'WITHSCORES')
  first_turn = (front[2] or 0) + 1
  create(batch_key(header.id), header.id, header.label, header.webhook_url)
  redis.call('HSET', batch_key(header.id), 'queued', total, 'running', 0)
end

for index = 0, total - 1 do
  local id, label, webhook_url, spec, arrays, reserve =
    unpack(ARGV, 2 + index * WIDTH, 1 + (index + 1) * WIDTH)
  local key, serial, turn = job_key(id), first_serial + index, first_turn + index
  local input_bytes = header.record_bytes + #label + #webhook_url + #spec + #arrays
  create(key, id, label, webhook_url)
  redis.call('HSET', key, 'status', 'queued', 'progress', 0, 'attempts', 0, 'serial', serial,
    'turn', turn, 'spec', spec, 'arrays', arrays, 'input_bytes', input_bytes)
  charge(key, input_bytes + reserve)
  redis.call('ZADD', index_key(header.owner, 'all'), serial, id)
  redis.call('ZADD', index_key(header.owner, 'queued'), serial, id)
  redis.call('ZADD', QUEUE, turn, id)
  if is_batch then
    redis.call('HSET', key, 'batch_id', header.id)
    redis.call('ZADD', members_key(header.id), index, id)
  end
end
count('submitted', total)

local key = PREFIX .. header.kind .. ':' .. header.id
redis.call('HSET', key, 'keep_ms', header.keep_ms)
if idempotency_key then
  redis.call('HSET', idempotency_key, 'id', header.id, 'fingerprint', header.fingerprint)
  redis.call('HSET', key, 'idempotency_key', idempotency_key)
end
return { 'accepted', views[header.kind](header.id, true) }
