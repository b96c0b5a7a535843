import type { Context, Service } from "moleculer";
import { type AccessDeclaration, CONTRACT, writeContract } from "../../../core/action/contract.ts";
import { warnOnce } from "../../../core/action/mistakes.ts";
import { PREFLIGHT_OF } from "../../../core/authorization/mark.ts";
import type { Check, JsonSchema } from "../../../schema/types.ts";
import { isUpload, sparingFileKeys } from "../check/uploads.ts";
import { type CompiledSchema, type Compiler, type Definition, faultIn, messageOf } from "./compiler.ts";
import { definitionsIn, originalOf } from "./originals.ts";

/** An action as a middleware gets it. */
export type Action = Definition & AccessDeclaration & { name: string; rawName: string; service: Service };

export interface ActionChecks {
  params?: Check;
  returns?: Check;
}

/** Compiles an action's schemas, and adds its contract to its definition. Throws if the definition is faulty. */
export function prepareAction(action: Action, compiler: Compiler): ActionChecks {
  const original = originalOf(action.service, "actions", action.rawName);
  const params = compiler.take(action.name, "params", action, original);
  const returns = compiler.take(action.name, "returns", action, original);

  const isPreflightAction = PREFLIGHT_OF in action;
  const failures: string[] = [];
  const described = { params: describe(params, "params", failures), returns: describe(returns, "returns", failures) };
  if (failures.length > 0 && !isPreflightAction) {
    const message = `${action.name}: ${failures.join(" ")} It is still validated, but gateways cannot document it or convert text for it.`;
    warnOnce(action.service.broker, [{ message }]);
  }

  try {
    const converts = described.params && params?.conversions?.(described.params);
    action[CONTRACT] = writeContract(action, isPreflightAction ? {} : { ...described, converts });
  } catch (error) {
    throw faultIn(action.name, messageOf(error));
  }
  return { params: params && withUploads(params.check, described.params), returns: returns?.check };
}

export function describe(
  schema: CompiledSchema | undefined,
  key: string,
  failures: string[] = [],
): JsonSchema | undefined {
  try {
    return schema?.describe();
  } catch (error) {
    failures.push(`${key} cannot be described as JSON Schema (${messageOf(error)}).`);
    return undefined;
  }
}

function withUploads(check: Check, described: JsonSchema | undefined): Check {
  const checkUpload = sparingFileKeys(check, described);
  return (params, ctx) => (isUpload(ctx as Context) ? checkUpload(params, ctx) : check(params, ctx));
}

/** Without the mixin nothing would run a `preflight` or answer for an authorizer, so such a service must not start. */
export function requirePreflightMixin(schema: Definition): void {
  if (schema.$preflight === true) return;
  const service = String(schema.name);
  const advice = "but the service lacks the mixin for it. Add PreflightMixin() to its mixins.";
  for (const [name, action] of definitionsIn(schema.actions)) {
    if (action.preflight) throw faultIn(`${service}.${name}`, `"preflight" is set, ${advice}`);
  }
  if (schema.authorizers) throw faultIn(service, `"authorizers" is set, ${advice}`);
}
