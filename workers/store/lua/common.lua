-- Put in front of every script, after the constants of names.py: the steps in a job's life.
-- Times are milliseconds on Redis's clock, so the machines' clocks need not agree.

local clock = redis.call('TIME')
local NOW = clock[1] * 1000 + math.floor(clock[2] / 1000)

local function get(key, ...) return unpack(redis.call('HMGET', key, ...)) end
local function index(owner, status) return INDEX .. owner .. ':' .. status end
local function members(batch) return BATCH .. batch .. ':jobs' end
local function count(name, amount) return redis.call('HINCRBY', TOTALS, name, amount or 1) end
local function holds(holder, id) return get(JOB .. id, 'holder') == holder end

-- Up to `limit` members of a sorted set whose time has come.
local function due(key, limit)
  return redis.call('ZRANGE', key, '-inf', NOW, 'BYSCORE', 'LIMIT', 0, limit)
end

local function waiting_in(queue, queues)
  return redis.call('ZCOUNT', WAITING, queue * QUEUE_SPAN, (queue + queues) * QUEUE_SPAN - 1)
end

-- Where an owner's new work goes. It keeps its lane while it has jobs waiting, and else moves only
-- to an emptier one. A batch gets the lane's shortest queue for batches.
local function choose_queue(owner, is_batch)
  local function emptiest(best, first, last, width)
    for queue = first, last, width do
      if waiting_in(queue, width) < waiting_in(best, width) then best = queue end
    end
    return best
  end
  local lane = get(LAST_LANE, owner) or redis.call('HLEN', LAST_LANE) % LANES + 1
  local queue = lane * LANE_QUEUES
  if redis.call('EXISTS', index(owner, 'queued')) == 0 and waiting_in(queue, LANE_QUEUES) > 0 then
    queue = emptiest(queue, LANE_QUEUES, QUEUES - 1, LANE_QUEUES)
  end
  redis.call('HSET', LAST_LANE, owner, queue / LANE_QUEUES)
  return is_batch and emptiest(queue + 1, queue + 2, queue + LANE_QUEUES - 1, 1) or queue
end

-- With no job waiting in a queue, its messages name only jobs that were cancelled or have run.
local function tidy(queue)
  if waiting_in(queue, 1) == 0 then redis.call('UNLINK', CELERY .. QUEUE .. queue) end
end

-- Give a job the last place in a queue, and return that. A message has yet to be sent.
local function line_up(id, queue)
  local place = queue * QUEUE_SPAN + count('tickets')
  redis.call('ZADD', WAITING, place, id)
  return place
end

-- Make `bytes` the record's part of the stored total. Format 1 kept no total for each owner.
local function charge(key, bytes)
  local before, owner, format = get(key, 'bytes', 'owner', 'format')
  local change = bytes - (before or 0)
  redis.call('HSET', key, 'bytes', bytes)
  count('stored_bytes', change)
  if owner and format ~= '1' then redis.call('HINCRBY', USAGE, owner, change) end
end

local function call_at(time, owner, name)
  redis.call('ZADD', WEBHOOKS .. owner, time, name)
  redis.call('SADD', CALLERS, owner)
end

-- What follows the end of a job or a batch: expiry, the webhook, and waking those who wait.
local function announce(kind, id)
  local name = kind .. ':' .. id
  local owner, keep_ms, webhook_url = get(PREFIX .. name, 'owner', 'keep_ms', 'webhook_url')
  redis.call('HSET', PREFIX .. name, 'finished_at', NOW)
  if keep_ms then
    redis.call('HSET', PREFIX .. name, 'expires_at', NOW + keep_ms)
    redis.call('ZADD', EXPIRY, NOW + keep_ms, name)
  end
  if webhook_url then call_at(NOW, owner, name) end
  redis.call('PUBLISH', ENDED, id)
end

-- Move one of a batch's jobs from one count to another, or to none. The last to end finishes it.
local function recount(batch, from, to)
  if not batch or redis.call('EXISTS', BATCH .. batch) == 0 then return end
  redis.call('HINCRBY', BATCH .. batch, from, -1)
  if to then redis.call('HINCRBY', BATCH .. batch, to, 1) end
  local queued, running, finished = get(BATCH .. batch, 'queued', 'running', 'finished_at')
  if queued + running == 0 and not finished then
    redis.call('SREM', OPEN_BATCHES, batch)
    announce('batch', batch)
  end
end

-- Every change of status gives up the job's place and lease, so nobody can act on the old one.
local function set_status(id, status, ...)
  local owner, old, serial, batch = get(JOB .. id, 'owner', 'status', 'serial', 'batch_id')
  redis.call('ZREM', WAITING, id)
  redis.call('ZREM', LEASES, id)
  redis.call('HDEL', JOB .. id, 'holder')
  redis.call('HSET', JOB .. id, 'status', status, ...)
  redis.call('ZREM', index(owner, old), id)
  redis.call('ZADD', index(owner, status), serial, id)
  recount(batch, old, status)
end

-- Place 0 is before every message, so the next sweep sends one.
local function requeue(id)
  set_status(id, 'queued', 'progress', 0)
  redis.call('ZADD', WAITING, 0, id)
  count('retries')
end

-- The only way in which a job ends. The further arguments are fields to set.
local function conclude(id, status, ...)
  set_status(id, status, ...)
  local bytes = redis.call('HSTRLEN', JOB .. id, status == 'failed' and 'error' or 'result')
  charge(JOB .. id, get(JOB .. id, 'input_bytes') + bytes)
  count('ended:' .. status)
  announce('job', id)
end

-- Stop waiting for a job whose record was evicted, or removed by hand.
local function write_off(id, status)
  redis.call('ZREM', LEASES, id)
  for _, owner in ipairs(redis.call('HKEYS', LAST_LANE)) do
    redis.call('ZREM', index(owner, status), id)
  end
  for _, batch in ipairs(redis.call('SMEMBERS', OPEN_BATCHES)) do
    if redis.call('ZREM', members(batch), id) == 1 then recount(batch, status) end
  end
end

local function jobs_of(kind, id)
  return kind == 'job' and { id } or redis.call('ZRANGE', members(id), 0, -1)
end

local function cancel(kind, id)
  for _, job in ipairs(jobs_of(kind, id)) do
    local status = get(JOB .. job, 'status')
    if status == 'queued' or status == 'running' then conclude(job, 'cancelled') end
  end
end

local function erase(kind, id)
  cancel(kind, id)
  local name = kind .. ':' .. id
  local owner, status, batch, key =
    get(PREFIX .. name, 'owner', 'status', 'batch_id', 'idempotency_key')
  if kind == 'batch' then
    for _, job in ipairs(jobs_of(kind, id)) do erase('job', job) end
    redis.call('SREM', OPEN_BATCHES, id)
    redis.call('UNLINK', members(id))
  elseif owner then
    redis.call('ZREM', index(owner, 'all'), id)
    redis.call('ZREM', index(owner, status), id)
    if batch then redis.call('ZREM', members(batch), id) end
    recount(batch, status)
  end
  if key then redis.call('DEL', key) end
  if owner then redis.call('ZREM', WEBHOOKS .. owner, name) end
  charge(PREFIX .. name, 0)
  redis.call('ZREM', EXPIRY, name)
  redis.call('UNLINK', PREFIX .. name)
end
