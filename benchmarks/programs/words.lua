-- Counts the words of a text, builds a Markov chain and a search tree from them, and prints what it found.
local file = assert(io.open(arg[1]))
local text = file:read("a")
file:close()

local counts, followers, previous = {}, {}, ""
for word in text:gmatch("%a+") do
  word = word:lower()
  counts[word] = (counts[word] or 0) + 1
  followers[previous] = followers[previous] or {}
  table.insert(followers[previous], word)
  previous = word
end

local words = {}
for word in pairs(counts) do words[#words + 1] = word end
table.sort(words, function(a, b) return counts[a] > counts[b] or (counts[a] == counts[b] and a < b) end)
for rank = 1, 20 do print(string.format("%3d %-16s %d", rank, words[rank], counts[words[rank]])) end

local function insert(node, key)
  if not node then return { key = key } end
  if key < node.key then node.left = insert(node.left, key) elseif key > node.key then node.right = insert(node.right, key) end
  return node
end
local function height(node) return node and 1 + math.max(height(node.left), height(node.right)) or 0 end

local tree, seed, word, sentence = nil, 1, words[1], {}
for step = 1, 20000 do
  seed = (seed * 1103515245 + 12345) % 2147483648
  local choices = followers[word] or words
  word = choices[seed // 256 % #choices + 1]
  sentence[#sentence + 1] = word
  tree = insert(tree, word .. step % 7)
end
print(table.concat(sentence, " ", 1, 50))
print("height", height(tree))
