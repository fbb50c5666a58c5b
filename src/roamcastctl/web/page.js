// Asks for a survey of the mesh while the page is in view, and shows it. All that the mesh says
// enters the page as text nodes, never as markup.
import {MeshMap} from "./map.js";

const PAUSE_MS = 2100, PATIENCE_MS = 20000, MEMORY_MS = 120000;
const FAIR_PERCENT = 10, POOR_PERCENT = 30, SHORT_SHARE = 0.8, OTHER = "other";
const byId = id => document.getElementById(id);
const plural = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
const percent = share => share === null ? "not measured" : `${Math.round(100 * share)}% arrive`;
const rateText = rate => rate >= 10 || !rate ? String(Math.round(rate)) : rate.toFixed(1);
const linkId = (a, b) => [a, b].sort().join(" ");
const total = (flows, key) => flows.reduce((sum, flow) => sum + (flow[key] ?? 0), 0);

// The nodes and links of the last two minutes, so that what has vanished is shown as such.
const seen = {nodes: new Map(), links: new Map()};
const map = new MeshMap(byId("map"), showDetail);
let survey = null, group = null, timer = 0, asking = null;

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// Leaves equal content alone, so that an open menu or selected text survives a refresh.
function fill(id, ...children) {
  const draft = element("div", {}, ...children);
  if (draft.innerHTML !== byId(id).innerHTML) byId(id).replaceChildren(...draft.childNodes);
}

function remember(memory, entries) {
  const now = performance.now();
  for (const [id, entry] of memory) {
    entry.gone = true;
    if (now - entry.at > MEMORY_MS) memory.delete(id);
  }
  for (const [id, entry] of entries) memory.set(id, {...entry, at: now, gone: false});
}

// The fewest last parts of the addresses that tell all nodes apart.
function shortNames(addresses) {
  for (let parts = 1; parts < 4; parts++) {
    const names = addresses.map(address => address.split(/(?=[.:])/).slice(-parts).join("").replace(/^[.:]/, ""));
    if (new Set(names).size === names.length) return names;
  }
  return addresses;
}

function flowsOf(node) {
  const source = byId("source").value;
  return node.gone ? [] : (node.flows ?? []).filter(flow => !source || flow.source === source);
}

function nodeKind(node, relays) {
  if (node.gone || node.state === "silent") return "silent";
  if (node.state === "old") return "old";
  if (flowsOf(node).some(flow => flow.local)) return "source";
  return node.member ? "member" : relays ? "relay" : "idle";
}

function linkKind(link) {
  const measured = [link.quality_ab, link.quality_ba].filter(share => share !== null);
  if (link.gone) return "lost";
  if (!measured.length) return "unmeasured";
  const loss = Math.round(100 * (1 - Math.min(...measured)));
  return loss >= POOR_PERCENT ? "poor" : loss >= FAIR_PERCENT ? "fair" : "good";
}

// The links that bring a stream to the members, without those on which it is only overheard. If
// some member lacks the stream, all count, to show how far it gets.
function streamHops() {
  const hops = new Map(), members = survey.nodes.filter(node => node.member && node.state === "answered");
  const has = (node, source) => flowsOf(node).some(flow => flow.source === source && flow.rate);
  for (const source of new Set(survey.nodes.flatMap(flowsOf).map(flow => flow.source)))
    for (const end of members.every(member => has(member, source)) ? members : survey.nodes)
      for (let node = end; node;) {
        const flow = flowsOf(node).find(each => each.source === source), id = `${source} ${node.address}`;
        if (!flow?.rate || !seen.nodes.has(flow.from) || hops.has(id)) break;
        hops.set(id, {...flow, to: node.address, flowing: true});
        node = seen.nodes.get(flow.from);
      }
  return [...hops.values()];
}

// The protocol's own tree, where no data shows the way.
function quietHops(hops) {
  const used = new Set(hops.map(hop => linkId(hop.from, hop.to)));
  return survey.nodes.filter(node => !flowsOf(node).some(flow => flow.rate)).flatMap(node =>
    (node.upstreams ?? []).filter(from => seen.nodes.has(from) && !used.has(linkId(from, node.address)))
      .map(from => ({from, to: node.address, flowing: false})));
}

function buildScene(hops) {
  const streams = [...new Map([...quietHops(hops), ...hops].map(hop => [`${hop.from} ${hop.to}`, hop])).values()];
  const addresses = [...seen.nodes.keys()], names = shortNames(addresses);
  const sent = total(survey.nodes.flatMap(flowsOf).filter(flow => flow.local), "rate");
  const nodes = [...seen.nodes.values()].map((node, i) => {
    const kind = nodeKind(node, streams.some(hop => hop.from === node.address));
    const rate = total(flowsOf(node), "rate"), rated = sent > 0 && ["source", "member", "relay"].includes(kind);
    return {id: node.address, name: names[i], kind, here: node.address === survey.asker,
      note: rated ? `${rateText(rate)}/s` : "",
      short: rated && kind === "member" && rate < SHORT_SHARE * sent,
      faulty: survey.findings.some(finding => finding.node === node.address)};
  });
  const links = [...seen.links].filter(([, {a, b}]) => seen.nodes.has(a) && seen.nodes.has(b)).map(([id, link]) => {
    const carried = hops.filter(hop => linkId(hop.from, hop.to) === id);
    const loss = Math.max(0, ...carried.map(hop => hop.link_loss_percent ?? 0));
    return {id, a: link.a, b: link.b, kind: linkKind(link), used: carried.length > 0,
      badge: link.gone ? "×" : loss >= FAIR_PERCENT ? `${Math.round(loss)}%` : "",
      badgeKind: link.gone || loss >= POOR_PERCENT ? "" : "fair"};
  });
  return {nodes, links, streams};
}

function describeNode(node) {
  if (node.gone) return ["It is no longer in reach."];
  if (node.state === "silent") return ["A neighbor hears it, but it did not answer."];
  const part = [node.protocol, node.role, node.member && node.role !== "member" && "member",
    node.address === survey.asker ? "serves this page" : node.hops !== null && `${plural(node.hops, "hop")} away`];
  return [part.filter(Boolean).join(", "),
    ...node.state === "old" ? ["It runs an old release, which reports no links or rates."] : [],
    ...node.state === "partial" ? ["A part of its answer was lost."] : [],
    ...flowsOf(node).map(flow => `${rateText(flow.rate)} datagrams/s, ${flow.kbps} kbit/s from ${flow.source}` +
      (flow.from && flow.from !== flow.source ? ` via ${flow.from}` : "")),
    ...Object.entries(node.drops ?? {}).map(([name, count]) => `${name}: ${count}`),
    ...survey.findings.filter(finding => finding.node === node.address).map(finding => finding.finding)];
}

function describeLink(link) {
  if (link.gone) return [`Last reported ${Math.round((performance.now() - link.at) / 1000)} s ago.`];
  return [`To ${link.b}: ${percent(link.quality_ab)}`, `To ${link.a}: ${percent(link.quality_ba)}`];
}

function showDetail(id, above) {
  const node = seen.nodes.get(id), link = seen.links.get(id);
  byId("detail").hidden = !node && !link;
  byId("detail").classList.toggle("above", above);
  if (node || link)
    fill("detail", element("b", {}, node ? id : `${link.a} – ${link.b}`),
      ...(node ? describeNode(node) : describeLink(link)).map(text => element("p", {}, text)));
}

function showVerdict(kind, title, text) {
  byId("verdict").className = kind;
  fill("verdict", element("span", {}, element("b", {}, title), " ", text));
}

function showFindings(scene) {
  const {findings} = survey, silent = scene.nodes.filter(node => node.kind === "silent").length;
  const broken = scene.links.filter(link => link.kind === "lost").length;
  const short = scene.nodes.filter(node => node.short).length;
  const changes = [short && `${plural(short, "member")} got too little of the stream.`,
    silent && `${plural(silent, "node")} did not answer.`,
    broken && `${plural(broken, "link")} broke lately.`].filter(Boolean).join(" ");
  if (findings.length)
    showVerdict("alarm", `${findings.length > 1 ? `1 of ${findings.length}, ` : ""}${findings[0].node ?? "The mesh"}:`,
      findings[0].finding);
  else
    showVerdict(changes ? "" : "calm", changes ? "No finding." : "The doctor finds nothing wrong.",
      changes || (group ? "" : "Choose a group to see its stream."));
  fill("findings", ...findings.length ? [element("h2", {}, "Findings")] : [], ...findings.map(finding =>
    element("article", {}, element("b", {}, `${finding.node ?? "The mesh"} · ${finding.check}`),
      element("p", {}, finding.finding), element("p", {className: "cure"}, finding.cure))));
}

function showHops(hops, scene) {
  const name = address => scene.nodes.find(node => node.id === address)?.name ?? address;
  const several = new Set(hops.map(hop => hop.source)).size > 1;
  const row = (tag, texts, properties = {}) => element("tr", properties, ...texts.map(text => element(tag, {}, text)));
  const depth = hop => seen.nodes.get(hop.to).hops ?? 0;
  const rows = [...hops].sort((a, b) => b.lost - a.lost || b.link_loss_percent - a.link_loss_percent || depth(a) - depth(b))
    .map(hop => row("td", [`${name(hop.from)} → ${name(hop.to)}${several ? ` (of ${name(hop.source)})` : ""}`,
      `${rateText(hop.rate)}/s`, hop.link_loss_percent === null ? "–" : `${Math.round(hop.link_loss_percent)}%`,
      hop.repaired ?? "–", hop.lost ?? "–"], {
      className: hop.link_loss_percent >= FAIR_PERCENT ? "lossy" : "",
      onclick() {
        map.choose(linkId(hop.from, hop.to));
        scrollTo({top: 0, behavior: "smooth"});
      }}));
  if (!group) return fill("hops");
  fill("hops", element("h2", {}, `The hops of ${group}, worst first`), !rows.length
    ? element("p", {}, "No stream reaches a member on another node.")
    : element("table", {}, element("thead", {}, row("th", ["Hop", "Rate", "Link loss", "Repaired", "Lost"])),
      element("tbody", {}, ...rows)));
}

function offer(id, choices, value) {
  fill(id, ...choices.map(([choice, text]) => new Option(text, choice)));
  byId(id).value = choices.some(([choice]) => choice === value) ? value : "";
}

function show() {
  const sources = [...new Set(survey.nodes.flatMap(node => node.flows ?? []).map(flow => flow.source))].sort();
  offer("source", [["", "All sources"], ...sources.map(source => [source, source])], byId("source").value);
  byId("source").hidden = sources.length < 2;
  const hops = streamHops(), scene = buildScene(hops);
  map.show(scene);
  showFindings(scene);
  showHops(hops, scene);
  fill("census", `${plural(scene.nodes.length, "node")}, ${new Date().toLocaleTimeString([], {hour12: false})}`);
}

async function get(path, signal) {
  const response = await fetch(path, {signal});
  if (!response.ok) throw new RangeError(await response.text());
  return response.json();
}

// Offers the groups that this node knows. The page opens on the busiest.
function offerGroups({groups, flows}) {
  const known = groups.map(row => row.group).filter(address => /^(22[4-9]|23\d)\.|^ff/.test(address));
  const rate = address => total(flows.filter(flow => flow.group === address), "rate");
  group ??= [...known].sort((a, b) => rate(b) - rate(a))[0] ?? "";
  const all = [...new Set([...known, group])].filter(Boolean).sort((a, b) => a.localeCompare(b, "en", {numeric: true}));
  offer("group", [["", "Links only"], ...all.map(address => [address, address]), [OTHER, "Other group…"]], group);
}

async function refresh() {
  clearTimeout(timer);
  asking?.abort();
  if (document.hidden) return;
  const own = asking = new AbortController();
  timer = setTimeout(() => own.abort(), PATIENCE_MS);
  try {
    offerGroups(await get("groups", own.signal));
    survey = await get(group ? `survey?group=${encodeURIComponent(group)}` : "survey", own.signal);
    remember(seen.nodes, survey.nodes.map(node => [node.address, node]));
    remember(seen.links, survey.links.map(link => [linkId(link.a, link.b), link]));
    show();
    document.body.classList.remove("stale");
  } catch (error) {
    if (own.signal.aborted && (asking !== own || document.hidden)) return;
    document.body.classList.add("stale");
    showVerdict("alarm", "No news:", error instanceof RangeError ? error.message : "this node is out of reach.");
  }
  clearTimeout(timer);
  timer = setTimeout(refresh, PAUSE_MS);
}

function followAddress() {
  group = location.href.includes("#") ? location.hash.slice(1) : null;
  showVerdict("", "Asking the mesh…", "");
  refresh();
}

byId("group").onchange = ({target}) => {
  const chosen = target.value === OTHER ? prompt("The group's address") : target.value;
  if (chosen === null) target.value = group;
  else location.href = `#${chosen.trim()}`;
};
byId("source").onchange = show;
byId("verdict").onclick = () => byId("findings").scrollIntoView({behavior: "smooth"});
byId("zoom-in").onclick = () => map.zoomBy(1.6);
byId("zoom-out").onclick = () => map.zoomBy(1 / 1.6);
byId("arrange").onclick = () => {
  for (const memory of Object.values(seen))
    for (const [id, entry] of memory)
      if (entry.gone) memory.delete(id);
  if (survey) show();
  map.arrange();
};
document.onvisibilitychange = refresh;
onhashchange = followAddress;
followAddress();
