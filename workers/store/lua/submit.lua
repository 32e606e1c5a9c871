#!lua flags=no-cluster
-- Store one job, or a batch, whole or not at all. Without allow-oom, a full Redis refuses the
-- script before it starts.
-- ARGV: a JSON header, then for each job: id, label, webhook URL, spec, arrays, the bytes of its
-- input, and those with room for its result. Label and URL are JSON text, or empty.

local header = cjson.decode(ARGV[1])
local WIDTH = 7
local owner, total, is_batch = header.owner, (#ARGV - 1) / WIDTH, header.kind == 'batch'

local key = header.idempotency_key
if key then
  local id, fingerprint = get(key, 'id', 'fingerprint')
  if id and fingerprint ~= header.fingerprint then return { 'key_reused', id, fingerprint } end
  if id and redis.call('EXISTS', PREFIX .. header.kind .. ':' .. id) == 1 then
    return { 'known', id }
  end
end

-- See Room in shares.py.
local function fits(room, own, all)
  own, all = (own or 0) + room.wanted, (all or 0) + room.wanted
  return all <= room.limit and (own <= room.share or all <= room.common)
end
if not fits(header.jobs, redis.call('ZCARD', index(owner, 'queued')), redis.call('ZCARD', WAITING))
then return { 'queue_full' } end
if not fits(header.bytes, get(USAGE, owner), get(TOTALS, 'stored_bytes')) then
  return { 'storage_full' }
end

local function create(record, id, label, webhook_url, ...)
  redis.call('HSET', record, 'format', header.format, 'id', id, 'owner', owner,
    'created_at', NOW, 'request_id', header.request_id, ...)
  if label ~= '' then redis.call('HSET', record, 'label', label) end
  if webhook_url ~= '' then redis.call('HSET', record, 'webhook_url', webhook_url) end
end

-- Serials order the listing. They follow the clock, so a cursor tells nothing of others' jobs.
local serial = math.max(get(TOTALS, 'serial') or 0, NOW * 1000)
local queue, place = choose_queue(owner, is_batch)
tidy(queue)
for first = 2, #ARGV, WIDTH do
  local id, label, webhook_url, spec, arrays, input_bytes, bytes =
    unpack(ARGV, first, first + WIDTH - 1)
  serial = serial + 1
  create(JOB .. id, id, label, webhook_url, 'status', 'queued', 'progress', 0, 'attempts', 0,
    'serial', serial, 'spec', spec, 'arrays', arrays, 'input_bytes', input_bytes)
  charge(JOB .. id, bytes)
  redis.call('ZADD', index(owner, 'all'), serial, id)
  redis.call('ZADD', index(owner, 'queued'), serial, id)
  place = line_up(id, queue)
  if is_batch then
    redis.call('HSET', JOB .. id, 'batch_id', header.id)
    redis.call('ZADD', members(header.id), serial, id)
  end
end
if is_batch then
  create(BATCH .. header.id, header.id, header.label, header.webhook_url,
    'queued', total, 'running', 0)
  redis.call('SADD', OPEN_BATCHES, header.id)
end
redis.call('HSET', TOTALS, 'serial', serial)
count('submitted', total)

local record = PREFIX .. header.kind .. ':' .. header.id
redis.call('HSET', record, 'keep_ms', header.keep_ms)
if key then
  redis.call('HSET', key, 'id', header.id, 'fingerprint', header.fingerprint)
  redis.call('HSET', record, 'idempotency_key', key)
end
return { 'stored', NOW, place - total + 1 }
