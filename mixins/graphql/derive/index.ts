import { isDeepStrictEqual } from "node:util";
import { Utils } from "moleculer";
import type { Pause } from "../../../core/rebuilding.ts";
import { type ActionOnNode, type Gateway, isOpen, routesOf, takesOnlyFiles } from "../../gateway/protocol.ts";
import type { Contribution } from "../schema/parts.ts";
import type { Report } from "../schema/report.ts";
import { deriveField, fieldName, sourceOf, wantsField } from "./field.ts";

/** A field, and all that it was made from. */
interface Derived {
  name: string;
  /** Compared as text: a node that announces itself again has new definitions, which mostly say the same. */
  sources: string[];
  /** The names that it asked about, and whether each was taken. */
  asked: Map<string, boolean>;
  field: Contribution;
}

/** Whether an action is given to GraphQL on purpose. A glob is not enough: it also covers the action that comes later. */
export const isNamed = ({ name, definition }: ActionOnNode, actions: string[]) =>
  Boolean(definition.graphql) || actions.includes(name);

export const isSelected = (onNode: ActionOnNode, actions: string[]) =>
  wantsField(onNode) && actions.some((pattern) => Utils.match(onNode.name, pattern));

/** Gives a function that lists the fields of the `actions`. It makes a field anew only if something about it changed. */
export function followFields(gateway: Gateway, actions: string[]) {
  let known = new Map<string, Derived>();

  return async (written: ReadonlySet<string>, json: string, report: Report, pause: Pause): Promise<Contribution[]> => {
    const [before, owners] = [known, new Map<string, string>()];
    known = new Map();
    // Listed before the first pause, in which the registry may change.
    const listed = [...listActions(gateway, actions, report)];
    for (const { action, onNodes, root } of listed) {
      await pause();
      const old = before.get(action);
      const name = old?.name ?? fieldName(action);
      if (written.has(`${root}.${name}`)) continue;
      try {
        if (name === "") throw new Error("its name has no letter that GraphQL allows");
        if (owners.has(name)) throw new Error(`${owners.get(name)} has the name ${name} too`);
        const sources = [root, json, ...new Set(onNodes.map(sourceOf).sort())];
        if (old && isCurrent(old, sources, written)) known.set(action, old);
        else {
          const asked = new Map<string, boolean>();
          const isTaken = (each: string) => asked.set(each, written.has(each)).get(each) === true;
          known.set(action, { name, sources, asked, field: deriveField(onNodes, root, { json, isTaken }) });
        }
        owners.set(name, action);
      } catch (error) {
        report.leaveOut(`The field of ${action}`, (error as Error).message, true);
      }
    }
    return [...known.values()].map(({ field }) => field);
  };
}

const isCurrent = (old: Derived, sources: string[], written: ReadonlySet<string>) =>
  isDeepStrictEqual(old.sources, sources) && [...old.asked].every(([name, taken]) => written.has(name) === taken);

/** The actions that get a field. The log tells of those that the routes keep out, and of those that only GraphQL opens. */
function* listActions(gateway: Gateway, actions: string[], report: Report) {
  const [unlisted, open]: [string[], string[]] = [[], []];
  for (const [action, all] of gateway.catalog.actions()) {
    const selected = all.filter((onNode) => isSelected(onNode, actions));
    const routes = routesOf(gateway, action, selected);
    if (selected.length === 0 || takesOnlyFiles(routes)) continue;

    const exposure = gateway.exposure(action);
    const onNodes = selected.filter((onNode) => exposure !== "unlisted" || isNamed(onNode, actions));
    if (exposure === "unrouted" && onNodes.some((onNode) => isOpen(onNode) && !isNamed(onNode, actions)))
      open.push(action);
    if (onNodes.length === 0) unlisted.push(action);
    else yield { action, onNodes, root: routes.some(({ method }) => method === "GET") ? "Query" : "Mutation" };
  }

  const remedy = "name it in full in the actions of GraphqlMixin";
  if (unlisted.length > 0) {
    const text = `These actions have no GraphQL field, as no route's whitelist has them. To offer one, ${remedy}`;
    report.log("info", `${text}: ${unlisted.join(", ")}.`);
  }
  if (open.length > 0) {
    const text = `These actions have no REST route, but have GraphQL fields that anyone may call. Give each an access rule or graphql: false, or ${remedy}`;
    report.log("warn", `${text}: ${open.join(", ")}.`);
  }
}
