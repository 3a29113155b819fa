-- The start of the writer's script. mod.rs defines its terms, and docs/format.md describes the keys.
-- Anyone may have written to them, so nothing that is read here is trusted to be well formed.
-- Printing a number costs Redis as much as a command does, so numbers stay text where they can.
-- After these three keys may come our own turn key, and those of other writers.
local state, pending, log = KEYS[1], KEYS[2], KEYS[3]
local action, me, acks = ARGV[1], ARGV[2], ARGV[3]
local is_alive, own_clock, is_loading = ARGV[4] == '1', ARGV[5], ARGV[6] == '1'

-- As redis.pcall, but gives an error as a second result, and replaces a key of the wrong type.
-- No other error is a reason to delete.
local function try(command, key, ...)
  local reply = redis.pcall(command, key, ...)
  if type(reply) ~= 'table' or not reply.err then return reply end
  if reply.err:find('WRONGTYPE Operation', 1, true) then
    redis.pcall('del', key)
    reply = redis.pcall(command, key, ...)
  end
  return reply, type(reply) == 'table' and reply.err
end

-- Redis does not always say which command it refused.
local function check(command, reply, why)
  if why then error('ERR ' .. command .. ': ' .. why, 0) end
  return reply
end

local function call(command, ...)
  return check(command, try(command, ...))
end

local function integer(text)
  local number = tonumber(text) or 0
  return number >= 0 and number < 8e15 and number - number % 1 or 0
end

local my_field = 'w:' .. me
local stored = call('hmget', state, 'head', my_field, 'held', 'offset', 'queue', 'until', 'epoch', 'clock')
local head = stored[1] or ''
if #head > 256 then head = 'too long' end

-- Where TIME is refused, the writers share a clock: each sends the last time that it was told plus what has
-- passed since, and the latest wins. A system clock's time, marked with ?, is used only to start it.
local time = (own_clock == '' or action == 'hello') and redis.pcall('time')
local has_time, now_text = time and not time.err, nil
if has_time then
  now_text = time[1] .. ('00000' .. time[2]):sub(-6, -4)
elseif own_clock == '' then
  check('time', nil, time.err)
else
  local function consider(text)
    if text and #text == 13 and text:find('^%d+$') and (not now_text or text > now_text) then now_text = text end
  end
  consider(own_clock)
  consider(stored[8])
  -- Writers that do have TIME leave it in the queue and in their records.
  for asked in (stored[5] or ''):gmatch('(%d+),') do consider(asked) end
  for _, field in ipairs(action == 'hello' and call('hkeys', state) or {}) do
    if field:find('^w:') then consider(call('hget', state, field):match('(%d+) %d+$')) end
  end
  now_text = now_text or own_clock:match('%d+')
end
local now = tonumber(now_text)

-- The epoch is the server's run id and a unique word. Where INFO is refused, a restart or a failover shows
-- in the script having to be loaded again.
local epoch, info = stored[7], ''
if not epoch or #epoch > 64 or is_loading or action == 'hello' then
  info = redis.pcall('info', 'server')
  if type(info) ~= 'string' then info = '' end
  local run = info:match('run_id:(%x%x%x%x%x%x%x%x)')
  if not epoch or #epoch > 64 or (run and epoch:sub(1, 8) ~= run) or (not run and is_loading) then
    epoch = (run or '') .. '-' .. me:sub(-8) .. now_text
    call('hset', state, 'epoch', epoch)
  end
end

-- A writer's record: its highest spent batch number, its last that landed, its last sign of life, and its first.
local RECORD = '^(%d+) (%d+) (%d+) (%d+)$'
local spent, landed, seen, born = (stored[2] or ''):match(RECORD)
if not spent then spent, landed, seen, born = '0', '0', '0', now_text end
if is_alive then seen = now_text end
local landed_before = integer(landed)

local function my_record()
  return spent .. ' ' .. landed .. ' ' .. seen .. ' ' .. born
end

-- What a batch costs Redis, with the allocator's rounding.
local function charge(size)
  return math.ceil(size * 1.25) + 200
end

-- Lets go of the batches that this writer has written, and returns their charge.
local function acknowledge(run)
  local freed = 0
  for name, size in acks:gmatch('([^ ]+:(%d+))') do
    if run('hdel', pending, name) == 1 then freed = freed + charge(tonumber(size)) end
  end
  return freed
end

-- Wakes a writer whose turn has come, if the caller declared its key. One that is not woken asks again.
local function wake(id, with_head)
  local key = state .. ':turn:' .. id
  for index = 5, #KEYS do
    if KEYS[index] == key then
      try('rpush', key, with_head)
      if select(2, try('pexpire', key, '5000')) then redis.pcall('del', key) end
      return true
    end
  end
end

-- Every reply starts alike.
local function reply(...)
  return { head, landed_before, epoch, now, ... }
end
