// A node that never loads this package: it passes calls on, over the transporter and through stock moleculer-web.
const { ServiceBroker } = require("moleculer");
const Web = require("moleculer-web");

const broker = new ServiceBroker({ nodeID: "plain", transporter: process.argv[2], logger: false });
const api = broker.createService({ mixins: [Web], settings: { ip: "127.0.0.1", port: 0, routes: [{ path: "/" }] } });
broker.createService({
  name: "relay",
  actions: {
    call: (ctx) => ctx.call(ctx.params.action),
    stack: (ctx) => ctx.call(ctx.params.action).catch((error) => error.stack),
  },
});
void broker.start().then(() => process.send(api.server.address().port));
