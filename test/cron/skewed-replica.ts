// A replica whose clock is behind by the given milliseconds. It reports the second of each tick that it runs.
import { ServiceBroker } from "moleculer";
import { CronMixin } from "../../mixins/cron/index.ts";

const [redis, namespace, behind] = process.argv.slice(2);
const { now } = Date;
Date.now = () => now() - Number(behind);

const onTick = () => process.send(Math.floor(Date.now() / 1000));
const broker = new ServiceBroker({ namespace, logger: false });
broker.createService({
  name: "reports",
  mixins: [CronMixin({ redis })],
  crons: [{ name: "job", cronTime: "* * * * * *", onTick }],
});
await broker.start();
process.send("ready");
