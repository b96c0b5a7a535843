import type { BrokerOptions, Context, ServiceBroker, ServiceSchema } from "moleculer";
import { z } from "zod";
import { callback, parseOptions } from "../core/options.ts";
import { isPlainObject } from "../schema/plain-object.ts";

export type ServiceFactory = (broker: ServiceBroker) => ServiceSchema | Promise<ServiceSchema>;

/** Moleculer's options, whose own type leaves out the URLs that it accepts. */
type AnyBrokerOptions = Omit<BrokerOptions, "transporter" | "cacher"> & {
  transporter?: BrokerOptions["transporter"] | (string & {});
  cacher?: BrokerOptions["cacher"] | (string & {});
};

export interface ManagedBrokerOptions<Result = unknown, Payload = unknown> {
  /** The broker's options, under the fetched settings. They must name a `transporter`. */
  broker: AnyBrokerOptions;
  /** Functions that each make a service's schema, called again for each new broker. */
  services?: ServiceFactory[];
  settings: {
    /** The action, on another node, that returns broker options. */
    action: string;
    params?: unknown;
    /** Makes broker options of the action's result. If it throws, the result is refused. */
    parse?: (result: Result) => AnyBrokerOptions | Promise<AnyBrokerOptions>;
  };
  /** Options that win over the fetched settings. */
  override?: AnyBrokerOptions;
  /** Without it, the broker is never restarted. */
  reload?: {
    /** The event that says that the settings may have changed. */
    event: string;
    /**
     * The restart comes at a random moment within this many milliseconds.
     * @default 10000
     */
    window?: number;
    /** Whether an event is meant for this node. By default each is. */
    when?: (ctx: Context<Payload>) => boolean | Promise<boolean>;
  };
}

const brokerOptions = z.custom<BrokerOptions>(isPlainObject, "must be an object of broker options");

const schema = z.strictObject({
  broker: brokerOptions,
  services: z.array(callback<ServiceFactory>()).default([]),
  settings: z.strictObject({
    action: z.string().min(1),
    params: z.unknown().optional(),
    parse: callback<(result: unknown) => unknown>().optional(),
  }),
  override: brokerOptions.default({}),
  reload: z
    .strictObject({
      event: z.string().min(1),
      window: z.number().min(0).max(86_400_000).default(10_000),
      when: callback<(ctx: Context) => unknown>().optional(),
    })
    .optional(),
});

export type Options = z.output<typeof schema>;

export function readOptions(given: unknown): Options {
  const options = parseOptions("startManagedBroker", schema, given);
  const { transporter } = { ...options.broker, ...options.override };
  if (!transporter || !(typeof transporter === "string" || isPlainObject(transporter))) {
    throw new TypeError(
      'startManagedBroker: option "broker.transporter" must be a URL, a name or { type, options }. ' +
        "The settings come from another node, and an instance cannot serve two brokers.",
    );
  }
  return options;
}
