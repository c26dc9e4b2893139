-- Every change to a job, each one atomic and on the server's clock.
-- ARGV: key prefix, operation, its arguments. The answer is JSON: {value, send}, where `send`
-- lists the steps that have just been queued and that the caller must hand to the broker.
local prefix = ARGV[1]
local clock = redis.call('TIME')
local now = clock[1] + clock[2] / 1e6
-- A worker of format 1 brings its own script, which checks no build. So the work lies where it doesn't look.
local QUEUED, LEASES, REAPED = prefix .. '2:queued', prefix .. '2:leases', prefix .. '2:reaped'
local JOBS, COUNTS, LAST_TRIES = prefix .. 'jobs', prefix .. 'counts', prefix .. 'last-tries'
local MOST_LOSSES = 3
local send = {}

local function job_key(id) return prefix .. 'job:' .. id end
local function get(id, field) return redis.call('HGET', job_key(id), field) end
local function set(id, ...) redis.call('HSET', job_key(id), 'updated', now, ...) end
local function steps_key(id) return prefix .. 'steps:' .. id end
local function split(member) return string.match(member, '^(.-)/(.*)$') end
local function is_render(name) return string.sub(name, 1, 7) == 'render-' end
local function is_open(id) local status = get(id, 'status'); return status == 'accepted' or status == 'running' end

local function count(name, by) redis.call('HINCRBYFLOAT', COUNTS, name, by or 1) end
local function open_key(queue) return prefix .. 'open:' .. queue end
local function own_key(kind, owner) return prefix .. 'own:' .. kind .. ':' .. owner end
local function is_our_build(build) return (redis.call('HGET', prefix .. 'store', 'build') or build) == build end

-- A token's stored bytes are the sum of its items: uploads, results, and what open jobs expect to write.
local function charged(owner, item) return tonumber(redis.call('HGET', prefix .. 'charges:' .. owner, item) or 0) end
local function charge(owner, item, bytes)
  local key, change = prefix .. 'charges:' .. owner, bytes - charged(owner, item)
  if owner == '' or change == 0 then return end
  redis.call('HINCRBY', prefix .. 'stored', owner, string.format('%d', change))
  if bytes > 0 then redis.call('HSET', key, item, string.format('%d', bytes)) else redis.call('HDEL', key, item) end
end
local function owner_of(id) return get(id, 'owner') or '' end

local function load(id, name)
  local text = redis.call('HGET', steps_key(id), name)
  return text and cjson.decode(text)
end
local function save(id, name, step) redis.call('HSET', steps_key(id), name, cjson.encode(step)) end

local function forget(id, name)
  redis.call('ZREM', QUEUED, id .. '/' .. name)
  redis.call('ZREM', LEASES, id .. '/' .. name)
end

local function queue_of(id, name) return (load(id, name) or {}).queue or get(id, 'queue') end
local function resend(id, name) table.insert(send, {id, name, queue_of(id, name)}) end

local function enqueue(id, name)
  local step = load(id, name) or {attempt = 0, losses = 0}
  step.state, step.error, step.alone = 'queued', nil, nil
  save(id, name, step)
  forget(id, name)
  redis.call('ZADD', QUEUED, now, id .. '/' .. name)
  resend(id, name)
end

local function drop_steps(id)
  for _, name in ipairs(redis.call('HKEYS', steps_key(id))) do forget(id, name) end
  redis.call('DEL', steps_key(id))
  -- The housekeeper deletes what a dead worker or API left of its files.
  redis.call('ZADD', prefix .. 'untidy', now, id)
end

local function finish(id, status, message)
  set(id, 'status', status, 'message', message, 'finished', now)
  drop_steps(id)
  redis.call('SREM', open_key('urgent'), id)
  redis.call('SREM', open_key('bulk'), id)
  redis.call('SREM', own_key('urgent', owner_of(id)), id)
  redis.call('SREM', own_key('bulk', owner_of(id)), id)
  redis.call('HDEL', prefix .. 'booked', id)
  charge(owner_of(id), 'job:' .. id, 0)
  count('jobs ' .. get(id, 'process') .. ' ' .. status)
  if get(id, 'subscriber') then redis.call('ZADD', prefix .. 'callbacks', now, id) end
end

local function fail(id, name, step, err)
  if is_render(name) then
    step.state, step.error, step.losses, step.outages = 'failed', err, 0, 0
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

-- Tries the step again, or fails it. A last try counts only if it had its worker to itself: another
-- job's step may be what killed them both.
local function lose(id, name, step, err)
  count('losses')
  if step.losses < MOST_LOSSES - 1 or step.alone then step.losses = step.losses + 1 end
  save(id, name, step)
  if step.losses < MOST_LOSSES then enqueue(id, name) else fail(id, name, step, err) end
end

local function is_cleared_for_a_last_try(worker)
  local member = redis.call('HGET', LAST_TRIES, worker)
  local step = member and load(split(member))
  if step and step.state == 'running' and step.worker == worker then return true end
  redis.call('HDEL', LAST_TRIES, worker)
  return false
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

-- The job that an idempotency key already has, or `mismatch`.
function operations.earlier(key, request)
  local id = key ~= '' and redis.call('HGET', prefix .. 'keys', key)
  return id and (get(id, 'request') == request and id or 'mismatch')
end

-- Answers with the job's id, or as `earlier` does, or with `quota` or `full`.
function operations.create(id, queue, terms, key, request, ...)
  local earlier = get(id, 'status') and id or operations.earlier(key, request)
  if earlier then return earlier end
  terms = cjson.decode(terms)
  local has_token, own = terms.owner ~= '', own_key(terms.kind, terms.owner)
  local is_over = has_token and redis.call('SCARD', own) >= terms.most_own
  local is_full = not (has_token and terms.kind == 'urgent') and redis.call('SCARD', open_key(queue)) >= terms.most_open
  if is_over or is_full then
    count('refused')
    return is_over and 'quota' or 'full'
  end
  if has_token then
    redis.call('SADD', own, id)
    redis.call('HSET', prefix .. 'booked', id, string.format('%d', terms.needed_bytes))
    charge(terms.owner, 'job:' .. id, terms.needed_bytes)
  end
  set(id, 'status', 'accepted', 'progress', 0, 'message', 'Waiting for a worker', 'created', now, 'queue', queue, ...)
  if key ~= '' then
    redis.call('HSET', prefix .. 'keys', key, id)
    set(id, 'key', key, 'request', request)
  end
  redis.call('ZADD', JOBS, now, id)
  redis.call('SADD', open_key(queue), id)
  enqueue(id, 'plan')
  return id
end

-- A step that is refused here stays queued, and the sweep sends it again.
function operations.claim(id, name, worker, build, lease_s, ticket)
  local step = load(id, name)
  -- The same call again, whose answer was lost.
  if step and step.state == 'running' and step.ticket == ticket then return step.attempt end
  if not step or step.state ~= 'queued' then return false end
  if not is_our_build(build) then return false end
  if is_cleared_for_a_last_try(worker) then
    if queue_of(id, name) == 'urgent' then resend(id, name) end
    return false
  end
  step.state, step.attempt, step.worker, step.ticket = 'running', step.attempt + 1, worker, ticket
  save(id, name, step)
  forget(id, name)
  redis.call('ZADD', LEASES, now + lease_s, id .. '/' .. name)
  if step.losses == MOST_LOSSES - 1 then redis.call('HSET', LAST_TRIES, worker, id .. '/' .. name) end
  if name == 'plan' then set(id, 'build', build) end
  if get(id, 'status') == 'accepted' then set(id, 'status', 'running', 'started', now, 'message', 'Started') end
  return step.attempt
end

-- False while a last try must wait for its worker's other steps to end.
function operations.may_start(id, name, attempt)
  local step = held(id, name, attempt)
  if not step or step.losses < MOST_LOSSES - 1 then return true end
  for _, member in ipairs(redis.call('ZRANGE', LEASES, 0, -1)) do
    if member ~= id .. '/' .. name and load(split(member)).worker == step.worker then return false end
  end
  step.alone = true
  save(id, name, step)
  return true
end

function operations.heartbeat(id, name, attempt, lease_s, progress, message)
  if not held(id, name, attempt) then return false end
  redis.call('ZADD', LEASES, now + lease_s, id .. '/' .. name)
  if message ~= '' and is_open(id) then advance(id, progress, message) end
  return true
end

-- `parts` is what a plan leaves to do; `message` is set by the step that wrote the outputs.
function operations.commit(id, name, attempt, seconds, parts, window, bytes, message, message_ja)
  local step = held(id, name, attempt)
  if not step then return false end
  step.state, step.seconds = 'done', tonumber(seconds)
  save(id, name, step)
  forget(id, name)
  local kind = get(id, 'process') .. ' ' .. string.match(name, '^%a+')
  count('steps ' .. kind)
  count('seconds ' .. kind, seconds)
  local owner, item = owner_of(id), 'job:' .. id
  if is_render(name) then
    charge(owner, item, charged(owner, item) + bytes)
    return true
  end
  if message ~= '' then
    set(id, 'progress', 100, 'result_step', name, 'result_attempt', attempt, 'message_ja', message_ja)
    finish(id, 'successful', message)
    charge(owner, item, tonumber(bytes))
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

function operations.lose(id, name, attempt, err)
  local step = held(id, name, attempt)
  if step then lose(id, name, step, err) end
  return step and true or false
end

-- The file store was out of reach, which is not the step's doing.
function operations.postpone(id, name, attempt, most_outages, err)
  local step = held(id, name, attempt)
  if not step then return false end
  step.outages = (step.outages or 0) + 1
  save(id, name, step)
  if step.outages < tonumber(most_outages) then enqueue(id, name) else fail(id, name, step, err) end
  return true
end

function operations.render(id, name, queue)
  if get(id, 'status') ~= 'successful' then return false end
  local step = load(id, name)
  if not step and queue ~= '' then save(id, name, {attempt = 0, losses = 0, queue = queue}) end
  if not step or step.state == 'failed' then enqueue(id, name) end
  return true
end

function operations.cancel(id)
  if not is_open(id) then return false end
  finish(id, 'dismissed', 'Cancelled')
  return true
end

function operations.remove(id, unless_kept)
  if not get(id, 'status') or is_open(id) or (unless_kept == '1' and get(id, 'kept') == '1') then return false end
  drop_steps(id)
  charge(owner_of(id), 'job:' .. id, 0)
  if get(id, 'key') then redis.call('HDEL', prefix .. 'keys', get(id, 'key')) end
  redis.call('DEL', job_key(id))
  redis.call('ZREM', JOBS, id)
  return true
end

function operations.charge(owner, item, bytes)
  local id = string.match(item, '^job:(.*)')
  if not id or get(id, 'status') then charge(owner, item, tonumber(bytes)) end
  return true
end

function operations.mark(id, field, value)
  if get(id, 'status') then redis.call('HSET', job_key(id), field, value) end
  return true
end

-- From now on only this build works here. A job that another one began starts over, in new attempts' folders.
function operations.adopt(build)
  redis.call('HSET', prefix .. 'store', 'build', build)
  redis.call('ZUNIONSTORE', QUEUED, 2, QUEUED, prefix .. 'queued', 'AGGREGATE', 'MIN')
  redis.call('ZUNIONSTORE', LEASES, 2, LEASES, prefix .. 'leases', 'AGGREGATE', 'MIN')
  redis.call('DEL', prefix .. 'queued', prefix .. 'leases', prefix .. 'broker:urgent', prefix .. 'broker:bulk')
  local seen = {}
  for _, key in ipairs({QUEUED, LEASES}) do
    for _, member in ipairs(redis.call('ZRANGE', key, 0, -1)) do
      local id = split(member)
      if not seen[id] and get(id, 'status') == 'running' and get(id, 'build') ~= build then
        for _, name in ipairs(redis.call('HKEYS', steps_key(id))) do
          save(id, name, {state = 'void', attempt = load(id, name).attempt, losses = 0})
          forget(id, name)
        end
        set(id, 'status', 'accepted', 'progress', 0, 'parts', 0, 'message', 'Starting over after an upgrade')
        enqueue(id, 'plan')
      end
      seen[id] = true
    end
  end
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

function operations.reap(lease_s, err)
  local last = tonumber(redis.call('GET', REAPED) or 0)
  redis.call('SET', REAPED, now)
  if now - last > lease_s / 2 then
    -- Redis was away, so nobody could renew a lease. Give everyone the time to.
    for _, member in ipairs(redis.call('ZRANGE', LEASES, 0, -1)) do
      redis.call('ZADD', LEASES, now + lease_s, member)
    end
  end
  local lost = {}
  for _, member in ipairs(redis.call('ZRANGEBYSCORE', LEASES, '-inf', now)) do
    local id, name = split(member)
    local step = load(id, name)
    if step then
      lose(id, name, step, err)
      table.insert(lost, {id, name})
    end
  end
  return lost
end

-- Send again what the records have as queued and the broker doesn't hold.
function operations.sweep(age_s, ...)
  local waiting = redis.call('ZRANGEBYSCORE', QUEUED, '-inf', now - age_s)
  -- It reads the whole queue, so the workers share one turn.
  if #waiting == 0 or now - tonumber(redis.call('GET', prefix .. 'swept') or 0) < age_s / 2 then return true end
  redis.call('SET', prefix .. 'swept', now)
  local in_broker = {}
  for _, list in ipairs({...}) do
    for _, message in ipairs(redis.call('LRANGE', list, 0, -1)) do
      in_broker[cjson.decode(message).headers.id] = true
    end
  end
  for _, member in ipairs(waiting) do
    if not in_broker[member] then resend(split(member)) end
  end
  return true
end

function operations.announce(worker, build, description, life_s)
  if not is_our_build(build) then return false end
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
