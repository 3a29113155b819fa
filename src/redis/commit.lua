-- Appends a batch if the head is the expected one and no other writer is due. Otherwise, or with batch
-- number 0, puts the writer in the queue. Returns the outcome, a number that goes with it, and the writer
-- who is still to be woken.
local number, expected, new_head = ARGV[7], ARGV[8], ARGV[9]
local cap, lease, lines = tonumber(ARGV[10]), ARGV[11], ARGV[12]
local COMMITTED, YOUR_TURN, WAIT, FULL = 0, 1, 2, 3
-- In ms: a queued writer asks again every POLL, and is taken for dead after GONE plus twice its lease.
local POLL, GONE = 200, 600
-- Bytes of the cap set aside for the keys themselves, and for the part of a stream node that trimming leaves.
local RESERVE = 65536

if number ~= '0' and tonumber(number) <= integer(spent) then
  return redis.error_reply('STALE this batch number is spent')
end

-- The first in the queue has the turn until `ends`.
local queue, place, ends = {}, nil, 0
if stored[5] and stored[5] ~= '' then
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
  -- Redis checks its memory limit only at a script's first write, and a deletion always passes.
  if outcome == COMMITTED then call('hset', state, my_field, my_record()) end
  held, acks = held - acknowledge(call), ''
  if outcome ~= WAIT and held > 0 and held + size > cap / 2 then outcome = FULL end
end

local offset = stored[4] or '0'
if outcome == COMMITTED then
  -- A script that fails halfway is not undone, so after this write only XADD may fail, and it cleans up.
  local name = string.format('%s:%s:%d', me, number, #lines)
  call('hset', pending, name, lines)
  held = math.max(0, held - acknowledge(redis.pcall)) + size

  -- A stream id is the running total of charge() before it, so that trimming by id is trimming by size.
  local function is_id(text)
    return #text == 16 and text:find('^[1-7]%d+$')
  end
  local function append(id)
    local next_id = tonumber(id) + size
    offset = string.format('%.0f', next_id)
    local oldest = string.format('%.0f', math.max(0, next_id - (cap - RESERVE - held)))
    return select(2, try('xadd', log, 'MINID', '~', oldest, id .. '-0', 'lines', lines))
  end
  local why = not is_id(offset) and 'no offset' or append(offset)
  if why == 'no offset' or why and (why:find('equal or smaller') or why:find('exhausted the last')) then
    -- Goes on after the last item. A new stream starts from the clock, above the ids of one that was lost.
    local last = try('xrevrange', log, '+', '-', 'COUNT', '1')[1]
    local id = last and last[1]:match('^%d+') or ''
    why = append(string.format('%.0f', is_id(id) and tonumber(id) + charge(#last[2][2]) or now * 1000))
    if why and (why:find('equal or smaller') or why:find('exhausted the last')) then
      redis.pcall('del', log)
      why = append(now_text .. '000')
    end
  end
  if why then
    redis.pcall('hdel', pending, name)
    check('xadd', nil, why)
  end
  spent, landed = number, number
end

if outcome == COMMITTED or outcome == FULL then
  if place then table.remove(queue, 1) end
  ends = 0
elseif not place then
  queue[#queue + 1] = { me, lease, now_text }
  -- It may have been woken for an earlier turn without listening.
  if outcome == WAIT and KEYS[4] then redis.pcall('del', KEYS[4]) end
end

local first, waiting, ends_text, due = queue[1], '', '0', nil
if first then
  if first[1] == me or ends == 0 then
    ends = now + math.min(integer(first[2]), 5000)
    -- A lease with a leading zero is that of a writer that polls.
    due = first[1] ~= me and first[2]:sub(1, 1) ~= '0' and first[1]
  end
  for _, waiter in ipairs(queue) do waiting = waiting .. table.concat(waiter, ' ') .. ',' end
  ends_text = string.format('%.0f', ends)
end

-- This is the write that commits.
local next_head = outcome == COMMITTED and new_head or head
held = string.format('%d', math.max(0, held))
if has_time and not first and stored[5] == '' then
  call('hset', state, 'head', next_head, my_field, my_record(), 'held', held, 'offset', offset)
else
  call('hset', state, 'head', next_head, my_field, my_record(), 'held', held, 'offset', offset,
    'queue', waiting, 'until', ends_text, 'clock', now_text)
end
if due and wake(due, next_head) then due = nil end
return reply(outcome, outcome == WAIT and math.max(1, math.min(ends - now, POLL)) or #queue, due or '')
