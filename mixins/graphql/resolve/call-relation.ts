import type { FieldDefinitionNode, GraphQLField, GraphQLFieldResolver } from "graphql";
import type { PublicError } from "../../../core/errors/public-error.ts";
import { stringify } from "../../../schema/digits.ts";
import { oncePer } from "../../../schema/once-per.ts";
import { type Fields, isPlainObject } from "../../../schema/plain-object.ts";
import type { ActionOnNode } from "../../gateway/protocol.ts";
import { peers } from "../peers.ts";
import { rootFields } from "../schema/declarations.ts";
import { ROOT_TYPES } from "../schema/parts.ts";
import type { Relation } from "../schema/relation.ts";
import type { Operation } from "./operation.ts";
import { type Binding, bind, bindingsOf, convertIds, plainArguments, valueAt } from "./params.ts";

export type Resolve = GraphQLFieldResolver<unknown, { operation: Operation }, Fields>;

/** These say that the answer is cut short, which a quiet `null` would hide. */
const NEVER_NULL = ["RATE_LIMIT_EXCEEDED", "GRAPHQL_LIMIT_EXCEEDED"];

/** The resolver that calls a relation's action. */
export function callRelation(relation: Relation, type: string, field: GraphQLField<unknown, unknown>): Resolve {
  const { action, rootParams, metaParams, derived } = relation;
  const fixed = bindingsOf(relation.params);
  const hasParent = rootParams.length > 0 && !ROOT_TYPES.includes(type);

  function resolve(parent: unknown, args: Fields, operation: Operation): Promise<unknown> | null {
    if (derived) {
      return operation.call({
        action,
        accepts: (onNode) => derived.takes(onNode, args),
        params: () => derived.toParams(plainArguments(args) as Fields),
      });
    }
    const fromParent = rootParams.map(([from, to]): Binding => [to, valueAt(parent, from)]);
    const fromMeta = metaParams.map(([from, to]): Binding => [to, valueAt(operation.req.$ctx.meta, from)]);
    // Called without its key, an action that lists would answer with everything.
    if (hasParent && fromParent.every(([, value]) => value == null)) return null;

    const accepts = (onNode: ActionOnNode) => !relation.declared || takes(onNode, `${type}.${field.name}`, args);
    function call(bound: Binding[]): Promise<unknown> {
      const given = (onNode: ActionOnNode) => convertIds(plainArguments(args) as Fields, field.args, onNode);
      return operation.call({
        action,
        accepts,
        params: (onNode) => bind(given(onNode), [...fixed, ...bound, ...fromMeta]),
      });
    }
    if (!relation.dataLoader) return call(fromParent);

    const [[to, key], ...others] = fromParent as [Binding, ...Binding[]];
    const identity = [to, args, fixed, others, metaParams];
    return loadBatched(operation, { action, identity, send: (keys) => call([[to, keys], ...others]) }, key);
  }

  return (parent, args, { operation }) => {
    // Mutations run one after another, and each may change what the one before it has loaded.
    if (type === "Mutation") operation.loaders.clear();
    const result = resolve(parent, args, operation);
    return relation.nullIfError ? result?.catch(toNull) : result;
  };
}

function toNull(error: PublicError): null {
  if (NEVER_NULL.includes(error.type)) throw error;
  return null;
}

/** Whether the action declares the field with these arguments on this node. An older version would ignore new ones. */
function takes(onNode: ActionOnNode, field: string, args: Fields): boolean {
  const known = declaredFields(onNode).get(field);
  return (
    known !== undefined && Object.keys(args).every((name) => known.arguments?.some((each) => each.name.value === name))
  );
}

/** The root fields that an action declares on one node, by names such as `Query.todos`. */
const declaredFields = oncePer(({ definition, name }: ActionOnNode) => {
  const found = new Map<string, FieldDefinitionNode>();
  try {
    for (const { name: type, fields = [] } of rootFields({ ...definition.graphql }, name, name)) {
      for (const field of fields) found.set(`${type.value}.${field.name.value}`, field);
    }
  } catch {
    // This declaration is left out of the schema, and the log already says why.
  }
  return found;
});

interface Batch {
  action: string;
  /** All that the call holds beside the keys. Loads that differ in it are not sent together. */
  identity: unknown;
  send: (keys: readonly unknown[]) => Promise<unknown>;
}

/** The result for a key, or for each of a list of keys, from one call for all that are asked for at the same time. */
function loadBatched(operation: Operation, batch: Batch, key: unknown): Promise<unknown> {
  const name = stringify([batch.action, batch.identity]);
  const loader = operation.loaders.get(name) ?? createLoader(operation, batch);
  operation.loaders.set(name, loader);
  const load = async (each: unknown) => (each == null ? null : loader.load(each));
  if (!Array.isArray(key)) return load(key);
  // Count the keys now. When the results arrive it is too late, as every parent has asked for its keys by then.
  return operation.count(key.length) ?? Promise.all(key.map(load));
}

function createLoader({ gateway, req }: Operation, { action, send }: Batch) {
  const sizes = (gateway.catalog.actions().get(action) ?? [])
    .map(({ definition }) => valueAt(definition, ["graphql", "dataLoaderOptions", "maxBatchSize"]))
    .filter((size): size is number => typeof size === "number" && size >= 1);

  async function loadAll(keys: readonly unknown[]): Promise<unknown[]> {
    const results = await send(keys);
    if (Array.isArray(results) && results.length === keys.length) return results;
    if (isPlainObject(results)) return keys.map(String).map((id) => (Object.hasOwn(results, id) ? results[id] : null));
    const advice = "Return one result for each key, in their order, or an object with the results by key.";
    const given = Array.isArray(results) ? `a list of ${results.length}` : "no list";
    throw gateway.publicError(new Error(`${action} answered ${keys.length} keys with ${given}. ${advice}`), req.$ctx);
  }

  return new (peers().DataLoader)<unknown, unknown, unknown>(loadAll, {
    maxBatchSize: Math.min(...sizes),
    cacheKeyFn: stringify,
  });
}
