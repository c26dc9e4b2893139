-- Every change to a job, each one atomic and on the server's clock.
-- ARGV: key prefix, operation, its arguments. The answer is JSON: {value, send}, where `send`
-- lists the steps that have just been queued and that the caller must hand to the broker.
local prefix = ARGV[1]
local clock = redis.call('TIME')
local now = clock[1] + clock[2] / 1e6
local JOBS, QUEUED, LEASES = prefix .. 'jobs', prefix .. 'queued', prefix .. 'leases'
local send = {}

local function job_key(id) return prefix .. 'job:' .. id end
local function get(id, field) return redis.call('HGET', job_key(id), field) end
local function set(id, ...) redis.call('HSET', job_key(id), 'updated', now, ...) end
local function steps_key(id) return prefix .. 'steps:' .. id end
local function split(member) return string.match(member, '^(.-)/(.*)$') end
local function is_render(name) return string.sub(name, 1, 7) == 'render-' end
local function is_open(id) local status = get(id, 'status'); return status == 'accepted' or status == 'running' end

local function load(id, name)
  local text = redis.call('HGET', steps_key(id), name)
  return text and cjson.decode(text)
end
local function save(id, name, step) redis.call('HSET', steps_key(id), name, cjson.encode(step)) end

local function forget(id, name)
  redis.call('ZREM', QUEUED, id .. '/' .. name)
  redis.call('ZREM', LEASES, id .. '/' .. name)
end

local function enqueue(id, name)
  local step = load(id, name) or {attempt = 0, losses = 0}
  step.state, step.error = 'queued', nil
  save(id, name, step)
  forget(id, name)
  redis.call('ZADD', QUEUED, now, id .. '/' .. name)
  table.insert(send, {id, name, get(id, 'queue')})
end

local function finish(id, status, message)
  set(id, 'status', status, 'message', message, 'finished', now)
  for _, name in ipairs(redis.call('HKEYS', steps_key(id))) do forget(id, name) end
  redis.call('DEL', steps_key(id))
end

local function fail(id, name, step, err)
  if is_render(name) then
    step.state, step.error, step.losses = 'failed', err, 0
    save(id, name, step)
    forget(id, name)
  else
    set(id, 'error', err)
    finish(id, 'failed', cjson.decode(err).en)
  end
end

-- The step, if this attempt still holds it.
local function held(id, name, attempt)
  local step = load(id, name)
  return step and step.state == 'running' and step.attempt == tonumber(attempt) and step
end

local function advance(id, progress, message)
  if tonumber(progress) >= tonumber(get(id, 'progress')) then set(id, 'progress', progress, 'message', message) end
end

-- Only a few of a job's parts wait in the broker at a time, so that jobs take turns.
local function release_parts(id, window)
  local parts, done = tonumber(get(id, 'parts')), tonumber(get(id, 'parts_done'))
  local released = tonumber(get(id, 'parts_released'))
  while released < parts and released - done < tonumber(window) do
    enqueue(id, 'part-' .. released)
    released = released + 1
  end
  set(id, 'parts_released', released)
  advance(id, 10 + math.floor(80 * done / parts), done .. ' of ' .. parts .. ' parts done')
  if done == parts then enqueue(id, 'merge') end
end

local operations = {}

function operations.create(id, ...)
  set(id, 'status', 'accepted', 'progress', 0, 'message', 'Waiting for a worker', 'created', now, ...)
  redis.call('ZADD', JOBS, now, id)
  enqueue(id, 'plan')
  return true
end

function operations.claim(id, name, worker, lease_s)
  local step = load(id, name)
  if not step or step.state ~= 'queued' then return false end
  step.state, step.attempt, step.worker = 'running', step.attempt + 1, worker
  save(id, name, step)
  forget(id, name)
  redis.call('ZADD', LEASES, now + lease_s, id .. '/' .. name)
  if get(id, 'status') == 'accepted' then set(id, 'status', 'running', 'started', now, 'message', 'Started') end
  return step.attempt
end

function operations.heartbeat(id, name, attempt, lease_s, progress, message)
  if not held(id, name, attempt) then return false end
  redis.call('ZADD', LEASES, now + lease_s, id .. '/' .. name)
  if message ~= '' and is_open(id) then advance(id, progress, message) end
  return true
end

-- `parts` is what a plan leaves to do; `message` is set by the step that wrote the outputs.
function operations.commit(id, name, attempt, seconds, parts, window, message, message_ja)
  local step = held(id, name, attempt)
  if not step then return false end
  step.state, step.seconds = 'done', tonumber(seconds)
  save(id, name, step)
  forget(id, name)
  if is_render(name) then return true end
  if message ~= '' then
    set(id, 'progress', 100, 'result_step', name, 'result_attempt', attempt, 'message_ja', message_ja)
    finish(id, 'successful', message)
    return true
  end
  if name == 'plan' then
    -- A job that needs splitting is not a small one, and must not hold up those that are.
    set(id, 'parts', parts, 'parts_done', 0, 'parts_released', 0, 'queue', 'bulk')
  else
    redis.call('HINCRBY', job_key(id), 'parts_done', 1)
  end
  release_parts(id, window)
  return true
end

function operations.fail(id, name, attempt, err)
  local step = held(id, name, attempt)
  if step then fail(id, name, step, err) end
  return step and true or false
end

function operations.render(id, name)
  if get(id, 'status') ~= 'successful' then return false end
  local step = load(id, name)
  if not step or step.state == 'failed' then enqueue(id, name) end
  return true
end

function operations.cancel(id)
  if not is_open(id) then return false end
  finish(id, 'dismissed', 'Cancelled')
  return true
end

function operations.remove(id)
  if not get(id, 'status') or is_open(id) then return false end
  finish(id, 'dismissed', 'Removed')
  redis.call('DEL', job_key(id))
  redis.call('ZREM', JOBS, id)
  return true
end

-- A worker that stops on purpose hands its steps back, and that is not counted against them.
function operations.hand_back(worker)
  for _, member in ipairs(redis.call('ZRANGE', LEASES, 0, -1)) do
    local id, name = split(member)
    if load(id, name).worker == worker then enqueue(id, name) end
  end
  return true
end

function operations.reap(lease_s, most_losses, err)
  local last = tonumber(redis.call('GET', prefix .. 'reaped') or 0)
  redis.call('SET', prefix .. 'reaped', now)
  if now - last > lease_s / 2 then
    -- Redis was away, so nobody could renew a lease. Give everyone the time to.
    for _, member in ipairs(redis.call('ZRANGE', LEASES, 0, -1)) do
      redis.call('ZADD', LEASES, now + lease_s, member)
    end
  end
  local failed = {}
  for _, member in ipairs(redis.call('ZRANGEBYSCORE', LEASES, '-inf', now)) do
    local id, name = split(member)
    local step = load(id, name)
    if step then
      step.losses = step.losses + 1
      save(id, name, step)
      if step.losses < tonumber(most_losses) then
        enqueue(id, name)
      else
        fail(id, name, step, err)
        if not is_render(name) then table.insert(failed, id) end
      end
    end
  end
  return failed
end

-- Send again what the records have as queued and the broker doesn't hold.
function operations.sweep(age_s, ...)
  local waiting = redis.call('ZRANGEBYSCORE', QUEUED, '-inf', now - age_s)
  if #waiting == 0 then return true end
  local in_broker = {}
  for _, list in ipairs({...}) do
    for _, message in ipairs(redis.call('LRANGE', list, 0, -1)) do
      in_broker[cjson.decode(message).headers.id] = true
    end
  end
  for _, member in ipairs(waiting) do
    if not in_broker[member] then enqueue(split(member)) end
  end
  return true
end

function operations.announce(worker, description, life_s)
  redis.call('HSET', prefix .. 'workers', worker, cjson.encode({now + life_s, description}))
  return true
end

function operations.workers()
  local alive, entries = {}, redis.call('HGETALL', prefix .. 'workers')
  for i = 1, #entries, 2 do
    local entry = cjson.decode(entries[i + 1])
    if entry[1] > now then table.insert(alive, entry[2]) else redis.call('HDEL', prefix .. 'workers', entries[i]) end
  end
  return alive
end

local value = operations[ARGV[2]](unpack(ARGV, 3))
return cjson.encode({value = value, send = send})
