-- The start of every script that writes. docs/format.md describes the keys.
-- Anyone may have written to them, so nothing that is read here is trusted to be well formed.
-- Printing a number costs Redis as much as a command does, so numbers stay text where they can.
local state, pending, log = KEYS[1], KEYS[2], KEYS[3]
local me, acks = ARGV[1], ARGV[2]
local clock = redis.call('TIME')
local now_text = clock[1] .. ('00000' .. clock[2]):sub(-6, -4)
local now = tonumber(now_text)

-- As redis.call, but replaces a key that is of no use.
local function call(command, key, ...)
  local reply = redis.pcall(command, key, ...)
  if type(reply) ~= 'table' or not reply.err then return reply end
  if reply.err:find('WRONGTYPE') or reply.err:find('^ERR The ') then redis.call('DEL', key) end
  return redis.call(command, key, ...)
end

local function integer(text)
  local number = tonumber(text) or 0
  return number >= 0 and number < 8e15 and number - number % 1 or 0
end

-- A writer's record: its highest spent batch number, its last that landed, its last sign of life, and its first.
local RECORD = '^(%d+) (%d+) (%d+) (%d+)$'
local my_field = 'w:' .. me
local stored = call('HMGET', state, 'head', my_field, 'held', 'offset', 'queue', 'until')
local head = stored[1] or ''
if #head > 256 then head = 'too long' end
local fence, landed, seen, born = (stored[2] or ''):match(RECORD)
if not fence then fence, landed, seen, born = '0', '0', '0', now_text end
if ARGV[3] == '1' then seen = now_text end
local landed_before = integer(landed)

local function my_record()
  return fence .. ' ' .. landed .. ' ' .. seen .. ' ' .. born
end

-- What a batch costs Redis, with the allocator's rounding.
local function charge(size)
  return math.ceil(size * 1.25) + 200
end

-- Lets go of the batches that this writer has written, and returns their charge. Redis checks its memory
-- limit only at a script's first write, and a deletion always passes, so this must not come first.
local function acknowledge()
  local freed = 0
  for name, size in acks:gmatch('([^ ]+:(%d+))') do
    freed = freed + call('HDEL', pending, name) * charge(size)
  end
  return freed
end
