-- Wireshark dissectors for what it lacks of Roamcast's messages: MAODV, ODMRP, ADMR and SRMP.
-- Load it with "-X lua_script:roamcast.lua", or copy it to Wireshark's personal plugin folder.

-- A protocol, whose fields are given by kind as lists of names.
local function protocol(name, title, kinds)
	local proto, fields = Proto(name, title), {}
	for kind, names in pairs(kinds) do
		for field in names:gmatch("%S+") do
			local label = field:gsub("_", " "):gsub("^.", string.upper)
			fields[field] = ProtoField[kind](name .. "." .. field, label)
		end
	end
	proto.fields = fields
	return proto, fields
end

-- Adds the fields of a layout such as "hops:1 -:2 child:4*", in which "-" is skipped and "*"
-- repeats to the end. Returns the bytes that it took.
local function add_layout(tree, fields, range, layout)
	local at = 0
	for name, size, repeats in layout:gmatch("(%S+):(%d+)(%*?)") do
		size = tonumber(size)
		while at + size <= range:len() do
			if name ~= "-" then
				tree:add(fields[name], range(at, size))
			end
			at = at + size
			if repeats == "" then
				break
			end
		end
	end
	return at
end

-- Adds type-length-value items, each by its name and layout. Returns the first one's name.
local function add_options(tree, fields, range, options, pad1)
	local at, first = 0, nil
	while at + 2 <= range:len() do
		local type, length = range(at, 1):uint(), range(at + 1, 1):uint()
		if type == pad1 then
			at = at + 1
		elseif at + 2 + length > range:len() then
			tree:add_expert_info(PI_MALFORMED, PI_ERROR, "An option is cut short")
			break
		else
			local option = options[type] or { "Type " .. type, "" }
			local item = tree:add(fields.option, range(at, 2 + length), option[1])
			if length > 0 then
				add_layout(item, fields, range(at + 2, length), option[2])
			end
			first = first or option[1]
			at = at + 2 + length
		end
	end
	return first
end

local function add_flags(tree, fields, range, names)
	local set, weight = {}, 128
	for name in names:gmatch("%S+") do
		if math.floor(range:uint() / weight) % 2 == 1 then
			set[#set + 1] = name
		end
		weight = weight / 2
	end
	tree:add(fields.flags, range, table.concat(set, " "))
end

local SEAL = { "Signature", "sender_index:8 counter:8" }

-- MAODV. Wireshark's own dissector keeps the base of RREQ, RREP and RERR.

local maodv, maodv_fields = protocol("maodv", "Multicast AODV", {
	string = "type flags option",
	uint32 = "hop_count sequence leader_hops state_flags cost rank cost_limit worst_cost branch_cost miss waited_ms",
	ipv4 = "group sender leader previous_hop upstream child called",
	bytes = "sender_index counter key_id",
})
local MAODV_MESSAGES = {
	[4] = { "MACT", "-:3 hop_count:1 group:4 sender:4 sequence:4", "join prune leader update reboot" },
	[5] = { "GRPH", "-:3 hop_count:1 leader:4 group:4 sequence:4", "update off-tree" },
}
local MAODV_EXTENSIONS = {
	[3] = { "Group Leader", "leader:4 previous_hop:4" },
	[4] = { "Group Rebuild", "leader_hops:2" },
	[5] = { "Group Information", "leader_hops:2 leader:4" },
	[64] = { "Tree State",
		"group:4 leader:4 sequence:4 upstream:4 leader_hops:1 state_flags:1 child:4*" },
	[65] = { "Originator's Signature", "key_id:4" },
	[66] = { "Cost", "cost:2 rank:2 cost_limit:2" },
	[67] = { "Tree Cost", "cost:2 worst_cost:2 rank:2 branch_cost:2 miss:1" },
	[68] = { "Call", "called:4" },
	[69] = { "Waited", "waited_ms:2" },
	[96] = SEAL,
}
local aodv = DissectorTable.get("udp.port"):get_dissector(654)

local function aodv_base_size(tvb)
	local type = tvb(0, 1):uint()
	if type == 4 and (tvb:len() == 2 or tvb(2, 1):uint() == 96) then
		return 2
	end
	return type == 3 and 4 + 8 * tvb(3, 1):uint() or ({ 24, 20, 0, 16, 16 })[type]
end

function maodv.dissector(tvb, pinfo, root)
	local size = tvb:len() >= 2 and tvb:len() ~= 3 and aodv_base_size(tvb)
	if not size or size > tvb:len() then
		return aodv:call(tvb, pinfo, root)
	end
	local message = size == 16 and MAODV_MESSAGES[tvb(0, 1):uint()]
	if not message then
		aodv:call(tvb(0, size):tvb(), pinfo, root)
	end
	local tree = (message or size < tvb:len()) and root:add(maodv, tvb())
	if message then
		pinfo.cols.protocol, pinfo.cols.info = "MAODV", message[1]
		tree:add(maodv_fields.type, tvb(0, 1), message[1])
		add_flags(tree, maodv_fields, tvb(1, 1), message[3])
		add_layout(tree, maodv_fields, tvb(), message[2])
	end
	if size < tvb:len() then
		add_options(tree, maodv_fields, tvb(size), MAODV_EXTENSIONS)
	end
	return tvb:len()
end

DissectorTable.get("udp.port"):add(654, maodv)

-- ODMRP, from the fields that Wireshark's RFC 5444 dissector has found.

local odmrp, odmrp_fields = protocol("odmrp", "On-Demand Multicast Routing Protocol", {
	string = "type source group last_address next_hop",
	uint32 = "sequence",
	bool = "ack_required",
})
local ODMRP_TYPES = { [224] = "Join Query", [225] = "Join Reply" }
local found = {}
for name in ("msg msg.type msg.origaddr4 msg.origaddr6 msg.seqnum msg.addr.value4 " ..
	"msg.addr.value6 msgtlv.type"):gmatch("%S+") do
	found[name] = Field.new("packetbb." .. name)
end

local function each_within(message, names, action)
	for name in names:gmatch("%S+") do
		for _, field in ipairs({ found[name]() }) do
			if field.offset >= message.offset and field.offset < message.offset + message.len then
				action(field)
			end
		end
	end
end

local function add_odmrp(root, message, name)
	local tree = root:add(odmrp, message.range)
	tree:add(odmrp_fields.type, message.range, name)
	each_within(message, "msg.origaddr4 msg.origaddr6", function(field)
		tree:add(odmrp_fields.source, field.range, tostring(field.value))
	end)
	each_within(message, "msg.seqnum", function(field)
		tree:add(odmrp_fields.sequence, field.range)
	end)
	each_within(message, "msgtlv.type", function(field)
		if field.value == 128 then
			tree:add(odmrp_fields.ack_required, field.range, true)
		end
	end)
	each_within(message, "msg.addr.value4 msg.addr.value6", function(field)
		local text = tostring(field.value)
		local is_group = text:match("^ff%x%x:") or (tonumber(text:match("^(%d+)%.")) or 0) >= 224
		local other = name == "Join Query" and "last_address" or "next_hop"
		tree:add(odmrp_fields[is_group and "group" or other], field.range, text)
	end)
end

function odmrp.dissector(_, pinfo, root)
	for _, message in ipairs({ found.msg() }) do
		each_within(message, "msg.type", function(type)
			if ODMRP_TYPES[type.value] then
				pinfo.cols.protocol, pinfo.cols.info = "ODMRP", ODMRP_TYPES[type.value]
				add_odmrp(root, message, ODMRP_TYPES[type.value])
			end
		end)
	end
end

register_postdissector(odmrp)

-- ADMR and SRMP: a header of options between IP and the transport.

local function options_protocol(name, title, number, pad1, options)
	local proto, fields = protocol(name, title, {
		string = "option",
		uint32 = "next_header id hop_count flags pace battery link_kind",
		ipv4 = "group sender parent originator destination forwarder address",
		ether = "previous_hop",
		bytes = "sender_index counter key_id",
	})
	options[96], options[pad1 + 1] = SEAL, { "PadN", "" }
	options[128] = { "Ends", "originator:4 destination:4" }
	options[129] = { "Originator's Signature", "key_id:4" }

	function proto.dissector(tvb, pinfo, root)
		if tvb:len() <= 4 or 4 + tvb(2, 2):uint() > tvb:len() then
			return 0
		end
		local next_header = tvb(0, 1):uint()
		local size = next_header == 59 and tvb:len() or 4 + tvb(2, 2):uint()
		local tree = root:add(proto, tvb(0, size))
		tree:add(fields.next_header, tvb(0, 1))
		pinfo.cols.protocol = name:upper()
		pinfo.cols.info = add_options(tree, fields, tvb(4, size - 4), options, pad1) or ""
		if size < tvb:len() then
			DissectorTable.get("ip.proto"):try(next_header, tvb(size):tvb(), pinfo, root)
		end
		return tvb:len()
	end

	DissectorTable.get("ip.proto"):add(number, proto)
end

options_protocol("admr", "Adaptive Demand-Driven Multicast Routing", 253, 0, {
	[2] = { "Source Information", "id:2 hop_count:1 pace:3 -:1 previous_hop:6" },
	[3] = { "Receiver Join", "id:2 group:4 flags:1" },
	[4] = { "Multicast Solicitation", "id:2 group:4 hop_count:1" },
	[5] = { "Repair Notification", "id:2 sender:4 parent:4" },
	[6] = { "Reconnect", "id:2 group:4 sender:4 hop_count:1" },
	[7] = { "Reconnect Reply", "id:2 group:4" },
	[8] = { "Multicast Group", "-:2 group:4" },
	[9] = { "Multicast Sender", "-:2 sender:4" },
})

options_protocol("srmp", "Source Routing-based Multicast Protocol", 254, 5, {
	[1] = { "Join Request", "id:2 group:4" },
	[2] = { "Join Reply", "id:2 forwarder:4 address:4*" },
	[3] = { "Multicast Route Error", "link_kind:1 -:1 group:4 address:4*" },
	[4] = { "Leave Group", "id:2 group:4 address:4 forwarder:4" },
	[7] = { "Beacon", "battery:1 -:1 address:4*" },
	[8] = { "Data", "id:2 flags:2 forwarder:4*" },
	[9] = { "Group", "group:4" },
})
