// An edge node on sparkplug-client and a host on sparkplug-payload. Commands come in, and events go out, as JSON lines.
const url = `tcp://127.0.0.1:${process.argv[2]}`;
const codec = require("sparkplug-payload").get("spBv1.0");
const say = (event) => console.log(JSON.stringify(event, (_, v) => (v && v.toNumber ? v.toNumber() : v)));

const node = require("sparkplug-client").newClient({
  serverUrl: url, groupId: "plant", edgeNode: "rtu", clientId: "rtu", version: "spBv1.0",
  username: "rtu", password: "unused",
});
let pressure = 1900;
const birth = () => {
  node.publishNodeBirth({ timestamp: Date.now(), metrics: [{ name: "Gas", alias: 1, type: "Double", value: 90 }] });
  node.publishDeviceBirth("well", { timestamp: Date.now(), metrics: [{ name: "WHP", alias: 2, type: "Int16", value: pressure }] });
};
node.on("birth", birth);
node.on("ncmd", (payload) => {
  say({ verb: "asked", metrics: payload.metrics });
  birth();
});

const host = require("mqtt").connect(url);
host.on("connect", () => host.subscribe(["spBv1.0/advice/#", "spBv1.0/+/DCMD/#"], () => say({ verb: "ready" })));
host.on("message", (topic, data) => say({ verb: topic.split("/")[2], ...codec.decodePayload(data) }));

require("readline").createInterface({ input: process.stdin }).on("line", (line) => {
  const { verb, metric } = JSON.parse(line);
  const payload = { timestamp: Date.now(), metrics: metric ? [metric] : [] };
  if (verb === "NDATA") node.publishNodeData(payload);
  if (verb === "DDATA") node.publishDeviceData("well", payload);
  if (verb === "DDEATH") node.publishDeviceDeath("well", payload);
  if (verb === "skip") node.seq += 3;
  if (verb === "NCMD") host.publish("spBv1.0/advice/NCMD/gaslift", Buffer.from(codec.encodePayload(payload)));
}).on("close", () => process.exit());
