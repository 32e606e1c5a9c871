-- Put in front of every script: the names of the keys, and the steps in a job's life.
-- Times are milliseconds on Redis's clock, so the machines' clocks need not agree.

local PREFIX = 'curveband:'
local QUEUE = PREFIX .. 'queue'       -- ids of waiting jobs, by turn
local LEASES = PREFIX .. 'leases'     -- ids of running and reserved jobs, by the end of their lease
local EXPIRY = PREFIX .. 'expiry'     -- 'job:ID' and 'batch:ID', by when they are erased
local WEBHOOKS = PREFIX .. 'webhooks' -- 'job:ID' and 'batch:ID', by when a call is due
local WORKERS = PREFIX .. 'workers'   -- 'NAME:SLOTS', by when it counts as gone
local TOTALS = PREFIX .. 'totals'     -- stored bytes, and the counters behind /metrics
local ENDED = PREFIX .. 'ended'       -- a channel: the id of each job and batch as it ends

local clock = redis.call('TIME')
local NOW = clock[1] * 1000 + math.floor(clock[2] / 1000)

local function job_key(id) return PREFIX .. 'job:' .. id end
local function batch_key(id) return PREFIX .. 'batch:' .. id end
local function members_key(id) return batch_key(id) .. ':jobs' end

-- An owner's job ids, oldest first: those with one status, or 'all'.
local function index_key(owner, status) return PREFIX .. 'index:' .. owner .. ':' .. status end

local function count(name, amount) redis.call('HINCRBY', TOTALS, name, amount or 1) end

local function owns(owner, key) return redis.call('HGET', key, 'owner') == owner end

local function holds(holder, id) return redis.call('HGET', job_key(id), 'holder') == holder end

local function is_open(status) return status == 'queued' or status == 'running' end

-- Up to `limit` members of a sorted set whose time has come.
local function due(key, limit)
  return redis.call('ZRANGE', key, '-inf', NOW, 'BYSCORE', 'LIMIT', 0, limit)
end

-- The named fields of a hash that are set, as a flat list of names and values.
local function fields(key, names)
  local found = {}
  for index, value in ipairs(redis.call('HMGET', key, unpack(names))) do
    if value then
      table.insert(found, names[index])
      table.insert(found, value)
    end
  end
  return found
end

local function job_view(id, with_result)
  local names = {
    'id', 'status', 'label', 'progress', 'attempts', 'batch_id', 'created_at', 'started_at',
    'finished_at', 'expires_at', 'compute_seconds', 'error',
  }
  if with_result then table.insert(names, 'result') end
  local view = fields(job_key(id), names)
  -- A batch's jobs expire with it, so that a long batch never loses its first results.
  local batch = redis.call('HGET', job_key(id), 'batch_id')
  local expires_at = batch and redis.call('HGET', batch_key(batch), 'expires_at')
  if expires_at then
    table.insert(view, 'expires_at')
    table.insert(view, expires_at)
  end
  return view
end

local function batch_view(id, with_jobs)
  local view = fields(batch_key(id), {
    'id', 'label', 'created_at', 'finished_at', 'expires_at',
    'queued', 'running', 'succeeded', 'failed', 'cancelled',
  })
  if with_jobs then
    table.insert(view, 'job_ids')
    table.insert(view, table.concat(redis.call('ZRANGE', members_key(id), 0, -1), ' '))
  end
  return view
end

local views = { job = job_view, batch = batch_view }

local function set_status(id, status)
  local key = job_key(id)
  local owner, old, serial, batch =
    unpack(redis.call('HMGET', key, 'owner', 'status', 'serial', 'batch_id'))
  redis.call('HSET', key, 'status', status)
  redis.call('ZREM', index_key(owner, old), id)
  redis.call('ZADD', index_key(owner, status), serial, id)
  if batch then
    redis.call('HINCRBY', batch_key(batch), old, -1)
    redis.call('HINCRBY', batch_key(batch), status, 1)
  end
end

-- Make `bytes` the record's share of the stored total.
local function charge(key, bytes)
  local change = bytes - (redis.call('HGET', key, 'bytes') or 0)
  redis.call('HSET', key, 'bytes', bytes)
  count('stored_bytes', change)
end

local function held_by(holder)
  local held = {}
  for _, id in ipairs(redis.call('ZRANGE', LEASES, 0, -1)) do
    if holds(holder, id) then table.insert(held, id) end
  end
  return held
end

local function start(id, time)
  set_status(id, 'running')
  redis.call('HSET', job_key(id), 'started_at', time)
  redis.call('HINCRBY', job_key(id), 'attempts', 1)
end

-- Returns what is needed to run the job.
local function lease(id, holder, lease_ms)
  redis.call('HSET', job_key(id), 'holder', holder)
  redis.call('ZADD', LEASES, NOW + lease_ms, id)
  return fields(job_key(id), {
    'format', 'id', 'request_id', 'attempts', 'created_at', 'started_at', 'spec', 'arrays',
  })
end

-- Start the job whose turn it is, under a lease.
local function claim(holder, lease_ms)
  local id = redis.call('ZPOPMIN', QUEUE)[1]
  -- A record that was removed by hand must not block the jobs behind it.
  while id and redis.call('EXISTS', job_key(id)) == 0 do id = redis.call('ZPOPMIN', QUEUE)[1] end
  if not id then return false end
  start(id, NOW)
  return lease(id, holder, lease_ms)
end

local function release(id)
  redis.call('ZREM', LEASES, id)
  redis.call('HDEL', job_key(id), 'holder')
end

local function requeue(id)
  release(id)
  set_status(id, 'queued')
  redis.call('HSET', job_key(id), 'progress', 0)
  redis.call('ZADD', QUEUE, redis.call('HGET', job_key(id), 'turn'), id)
end

-- What follows the end of a job or a batch: expiry, the webhook, and waking those who wait.
local function announce(kind, id)
  local name = kind .. ':' .. id
  local key = PREFIX .. name
  local keep_ms, webhook_url = unpack(redis.call('HMGET', key, 'keep_ms', 'webhook_url'))
  redis.call('HSET', key, 'finished_at', NOW)
  if keep_ms then
    redis.call('HSET', key, 'expires_at', NOW + keep_ms)
    redis.call('ZADD', EXPIRY, NOW + keep_ms, name)
  end
  if webhook_url then redis.call('ZADD', WEBHOOKS, NOW, name) end
  redis.call('PUBLISH', ENDED, id)
end

-- The only way in which a job ends. It drops the lease, so no worker can end the job again.
local function conclude(id, status, field, value)
  local key = job_key(id)
  release(id)
  redis.call('ZREM', QUEUE, id)
  set_status(id, status)
  if field then redis.call('HSET', key, field, value) end
  if status == 'succeeded' then redis.call('HSET', key, 'progress', 1) end
  charge(key, redis.call('HGET', key, 'input_bytes') + #(value or ''))
  count('ended:' .. status)
  announce('job', id)

  local batch = redis.call('HGET', key, 'batch_id')
  if batch then
    local open = redis.call('HMGET', batch_key(batch), 'queued', 'running')
    if open[1] + open[2] == 0 then announce('batch', batch) end
  end
end

-- End a job with what a worker computed, and count its times.
local function record(id, status, field, value, compute, compute_bucket, wait, wait_bucket)
  redis.call('HSET', job_key(id), 'compute_seconds', compute)
  conclude(id, status, field, value)
  redis.call('HINCRBYFLOAT', TOTALS, 'compute:sum', compute)
  redis.call('HINCRBYFLOAT', TOTALS, 'wait:sum', wait)
  count('compute:' .. compute_bucket)
  count('wait:' .. wait_bucket)
end

local function cancel_job(id)
  if is_open(redis.call('HGET', job_key(id), 'status')) then conclude(id, 'cancelled') end
end

local function each_member(batch, action)
  for _, id in ipairs(redis.call('ZRANGE', members_key(batch), 0, -1)) do action(id) end
end

local cancel = { job = cancel_job, batch = function(id) each_member(id, cancel_job) end }

local function forget(kind, id)
  local name = kind .. ':' .. id
  local key = PREFIX .. name
  local idempotency_key = redis.call('HGET', key, 'idempotency_key')
  if idempotency_key then redis.call('DEL', idempotency_key) end
  charge(key, 0)
  redis.call('ZREM', EXPIRY, name)
  redis.call('ZREM', WEBHOOKS, name)
  redis.call('UNLINK', key)
end

local function erase_job(id)
  cancel_job(id)
  local owner, status, batch =
    unpack(redis.call('HMGET', job_key(id), 'owner', 'status', 'batch_id'))
  if owner then
    redis.call('ZREM', index_key(owner, 'all'), id)
    redis.call('ZREM', index_key(owner, status), id)
  end
  if batch then
    redis.call('ZREM', members_key(batch), id)
    redis.call('HINCRBY', batch_key(batch), status, -1)
  end
  forget('job', id)
end

local erase = {
  job = erase_job,
  batch = function(id)
    each_member(id, erase_job)
    redis.call('DEL', members_key(id))
    forget('batch', id)
  end,
}

-- The workers that are alive, and how many jobs they can run at once.
local function live_workers()
  local workers, slots = redis.call('ZRANGE', WORKERS, NOW, '+inf', 'BYSCORE'), 0
  for _, worker in ipairs(workers) do slots = slots + string.match(worker, '%d+$') end
  return workers, slots
end
