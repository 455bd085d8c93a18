// node-opcua as the plant's server, or as a client of ours. Its settings are one JSON argument; it answers in JSON lines.
const ua = require("node-opcua");
const settings = JSON.parse(process.argv[2]);
const say = (data) => console.log(JSON.stringify(data));
const manager = () => new ua.OPCUACertificateManager({ rootFolder: settings.folder, automaticallyAcceptUnknownCertificate: true });
const identity = settings.tls ? { certificateFile: settings.tls.cert_file, privateKeyFile: settings.tls.key_file } : {};
const [mode, policy] = settings.tls ? ["SignAndEncrypt", "Basic256Sha256"] : ["None", "None"];

async function serve() {
  const server = new ua.OPCUAServer({
    ...identity,
    port: settings.port, host: "127.0.0.1", hostname: "localhost",
    serverInfo: { applicationUri: "urn:test:peer" },
    serverCertificateManager: manager(), userCertificateManager: manager(),
    securityModes: [ua.MessageSecurityMode[mode]], securityPolicies: [ua.SecurityPolicy[policy]],
    allowAnonymous: !settings.tls,
    userManager: { isValidUser: (name, password) => name === "gaslift" && password === "sesame" },
  });
  await server.initialize();
  const space = server.engine.addressSpace, nodes = {};
  for (const uri of settings.namespaces) space.registerNamespace(uri);
  const set = (name, value, status = "Good", age = 0) =>
    nodes[name].setValueFromSource({ dataType: "Double", value }, ua.StatusCodes[status], new Date(Date.now() - age));
  for (const [name, value] of Object.entries(settings.values)) {
    const node = { organizedBy: space.rootFolder.objects, browseName: name, nodeId: `s=${name}`, dataType: "Double" };
    nodes[name] = space.getNamespace("urn:plant").addVariable(node);
    set(name, value, "Good", 86_400_000); // it has not changed for a day
  }
  await server.start();
  say("ready");
  require("readline").createInterface({ input: process.stdin }).on("line", (line) => set(...JSON.parse(line))).on("close", () => process.exit());
}

async function read() {
  const client = ua.OPCUAClient.create({
    ...identity,
    applicationUri: "urn:test:peer", clientCertificateManager: manager(), endpointMustExist: false,
    securityMode: ua.MessageSecurityMode[mode], securityPolicy: ua.SecurityPolicy[policy], connectionStrategy: { maxRetry: 0 },
  });
  await client.connect(`opc.tcp://127.0.0.1:${settings.port}`);
  const login = settings.tls && { type: ua.UserTokenType.UserName, userName: "gaslift", password: "sesame" };
  const session = await client.createSession(login || undefined);
  const found = await session.read(settings.names.map((name) => ({ nodeId: `ns=2;s=${name}`, attributeId: ua.AttributeIds.Value })));
  const value = { value: { dataType: "Double", value: 1 } };
  const written = await session.write({ nodeId: `ns=2;s=${settings.names[0]}`, attributeId: ua.AttributeIds.Value, value });
  say({ values: found.map((each) => each.value.value), statuses: found.map((each) => each.statusCode.name), written: written.name });
  await session.close();
  await client.disconnect();
  process.exit();
}

(settings.names ? read : serve)().catch((error) => (console.error(error), process.exit(1)));
