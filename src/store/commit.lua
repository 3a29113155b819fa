-- Appends a batch if the head is the expected one and no other writer is due. Otherwise, or with batch
-- number 0, puts the writer in the queue. Returns the old head, the writer's last batch, and the outcome.
local number, expected, new_head = ARGV[4], ARGV[5], ARGV[6]
local cap, lease, lines = tonumber(ARGV[7]), ARGV[8], ARGV[9]
local COMMITTED, YOUR_TURN, WAIT, FULL = 0, 1, 2, 3
-- Waiters ask again this often, so one that has been silent for much longer is dead.
local POLL, GONE = 200, 600
-- For the keys themselves, and the part of a stream node that trimming leaves.
local RESERVE = 65536

if number ~= '0' and tonumber(number) <= integer(fence) then
  return redis.error_reply('STALE this batch number is spent')
end

-- The first in the queue has the turn until `ends`.
local queue, place, ends = {}, nil, 0
local had_queue = stored[5] and stored[5] ~= ''
if had_queue then
  local first = true
  ends = integer(stored[6])
  for id, wish, asked in stored[5]:gmatch('(%x+) (%d+) (%d+),') do
    local turn = math.min(integer(wish), 5000)
    local expired = first and (ends <= now or ends > now + turn)
    if id == me then
      place = #queue + 1
      queue[place] = { id, lease, now_text }
    elseif not expired and math.abs(now - integer(asked)) < GONE + 2 * turn then
      queue[#queue + 1] = { id, wish, asked }
    elseif first then
      ends = 0
    end
    first = false
  end
end

local held, size = integer(stored[3]), charge(#lines)
local outcome = (#queue == 0 or place == 1) and YOUR_TURN or WAIT
if outcome == YOUR_TURN and number ~= '0' and head == expected then outcome = COMMITTED end

-- Unwritten lines are never trimmed. They get half the cap, and past that nothing is committed.
if outcome ~= COMMITTED or held + size > cap / 2 then
  call('HSET', state, my_field, my_record())
  held, acks = held - acknowledge(), ''
  if outcome ~= WAIT and held > 0 and held + size > cap / 2 then outcome = FULL end
end

local offset = stored[4] or '0'
if outcome == COMMITTED then
  call('HSET', pending, string.format('%s:%s:%d', me, number, #lines), lines)
  held = math.max(0, held - acknowledge()) + size
  -- An id is the sum of the charges before it, so that trimming by id is trimming by size. A new stream
  -- starts from the clock, which keeps its ids above those of one that was lost.
  local id = offset:find('^[1-7]%d+$') and #offset == 16 and offset or now_text .. '000'
  local next_id = tonumber(id) + size
  local oldest = math.max(0, next_id - (cap - RESERVE - held))
  call('XADD', log, 'MINID', '~', string.format('%.0f', oldest), id .. '-0', 'lines', lines)
  offset, fence, landed = string.format('%.0f', next_id), number, number
end

if outcome == COMMITTED or outcome == FULL then
  if place then table.remove(queue, 1) end
  ends = 0
elseif not place then
  queue[#queue + 1] = { me, lease, now_text }
  redis.call('DEL', state .. ':turn:' .. me)
end

local next_head = outcome == COMMITTED and new_head or head
if had_queue or #queue > 0 then
  local first = queue[1]
  if first and (first[1] == me or ends == 0) then
    ends = now + math.min(integer(first[2]), 5000)
    if first[1] ~= me then
      call('RPUSH', state .. ':turn:' .. first[1], next_head)
      redis.call('PEXPIRE', state .. ':turn:' .. first[1], '5000')
    end
  end
  local waiting = {}
  for index, waiter in ipairs(queue) do waiting[index] = table.concat(waiter, ' ') .. ',' end
  redis.call('HSET', state, 'queue', table.concat(waiting), 'until', string.format('%.0f', ends))
end

-- The head goes last: a script that fails halfway is not undone.
held = string.format('%d', math.max(0, held))
redis.call('HSET', state, 'head', next_head, my_field, my_record(), 'held', held, 'offset', offset)
return { head, landed_before, outcome, outcome == WAIT and math.max(1, math.min(ends - now, POLL)) or #queue }
